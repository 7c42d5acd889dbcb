#include "analysis/report/report.h"

#include <math.h>
#include <string.h>

#include "analysis/report/report_page.h"
#include "config.h"
#include "lib/alloc.h"
#include "lib/text.h"

static void (*const sections[])(struct page *page) = {
    report_summary, report_warnings,     report_notes,   report_tables, report_conditions,
    report_eeprom,  report_verification, report_curves,  report_trends, report_ocv,
    report_pulses,  report_overview,     report_cycles,  report_steps,  report_events,
    report_bench,   report_logs,         report_profile,
};

void page_section(struct page *page, const char *id, const char *title)
{
    fprintf(page->out, "<section id='%s'>\n", id);
    html_element(page->out, "h2", "%s", title);
}

void page_section_end(struct page *page)
{
    fputs("</section>\n", page->out);
}

void page_figure(struct page *page, const char *id)
{
    fprintf(page->out, "<figure id='%s'>\n", id);
}

void page_caption(struct page *page, const char *format, ...)
{
    char text[600];
    va_list args;

    va_start(args, format);
    text_vprint(text, sizeof text, format, args);
    va_end(args);
    fprintf(page->out, "<figcaption><b>Figure %d.</b> ", ++page->figures);
    html_text(page->out, text);
    fputs("</figcaption></figure>\n", page->out);
}

void page_fact(struct page *page, const char *name, const char *value)
{
    if (!*value || strcmp(value, readable_number(NAN, 0).text) == 0)
        return;
    fputs("<div>", page->out);
    html_element(page->out, "dt", "%s", name);
    html_element(page->out, "dd", "%s", value);
    fputs("</div>\n", page->out);
}

struct readable page_at(double temperature)
{
    struct readable at = { "" };

    if (!isnan(temperature))
        text_print(at.text, sizeof at.text, " at %s", readable_amount(temperature, 1, "°C").text);
    return at;
}

void page_begin(struct page *page, const char *kind, const char *name, bool simulated)
{
    FILE *out = page->out;

    fputs("<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'/>\n"
          "<meta name='viewport' content='width=device-width, initial-scale=1'/>\n",
          out);
    html_element(out, "title", "%s", name);
    fprintf(out, "<style>\n%s", report_style);

    /* On every sheet, since sheets get separated. */
    if (simulated)
        fputs("@page { @bottom-left { content: 'Simulated bench: no real cell was measured' } }\n",
              out);
    fputs("</style>\n</head>\n<body>\n<main>\n<header>\n", out);
    html_element(out, "p class='kind'", "%s", kind);
    html_element(out, "h1", "%s", name);
    fputs("</header>\n", out);
}

void page_end(struct page *page, const char *source)
{
    html_element(page->out, "footer", "Written by cellbench %s%s.", PACKAGE_VERSION, source);
    fputs("</main>\n</body>\n</html>\n", page->out);
}

static void add_name(struct text *name, const json_t *result)
{
    const json_t *logs = json_object_get(result, "logs");
    const char *path = string_in(json_array_get(logs, 0), "file"), *slash = strrchr(path, '/');
    const char *file = strcmp(path, "-") == 0 ? "Standard input" : slash ? slash + 1 : path;
    const char *cell = string_in(result, "cell");

    if (json_array_size(logs) > 1)
        text_addf(name, "%s and %zu more", file, json_array_size(logs) - 1);
    else if (logs)
        text_addf(name, "%s", file);
    else
        text_addf(name, "Run %.0f%s%s", number_in(result, "run"), *cell ? " · " : "", cell);
}

void report_write(FILE *out, const struct report *report)
{
    struct page page = { .out = out, .report = report, .result = report->result };
    struct text name = { 0 };
    char source[48];

    add_name(&name, page.result);
    page_begin(&page, report->title, name.data,
               json_is_true(json_object_get(page.result, "simulated")));
    for (size_t i = 0; i < COUNT_OF(sections); i++)
        sections[i](&page);
    snprintf(source, sizeof source, " from %lld samples", report->findings->samples);
    page_end(&page, source);
    text_free(&name);
}
