/* report_record.c - where the data came from, and what happened on the way. */
#include <math.h>
#include <string.h>

#include "analysis/export/history_text.h"
#include "analysis/report/report_page.h"
#include "lib/alloc.h"
#include "lib/event.h"

static bool is_kind(const json_t *event, enum event_kind kind)
{
    return strcmp(string_in(event, "kind"), event_kind_name(kind)) == 0;
}

bool report_is_interruption(const json_t *event)
{
    return is_kind(event, EVENT_INTERRUPTED) || is_kind(event, EVENT_PAUSED) ||
           is_kind(event, EVENT_TRIPPED) || is_kind(event, EVENT_FAILED);
}

static bool says_the_same(const json_t *a, const json_t *b)
{
    return json_equal(json_object_get(a, "kind"), json_object_get(b, "kind")) &&
           json_equal(json_object_get(a, "message"), json_object_get(b, "message"));
}

static void write_event(FILE *out, const json_t *event, size_t times, const json_t *last)
{
    bool grave = report_is_interruption(event) || is_kind(event, EVENT_ALARM) ||
                 is_kind(event, EVENT_BATTERY_WARNING);

    fputs(grave ? "<tr class='incident'>" : "<tr>", out);
    html_element(out, "td class='short'", "%s",
                 readable_date(number_in(event, "unix_time_s")).text);
    html_element(out, "td", "%s", readable_number(number_in(event, "time_s") / 3600, 2).text);
    html_element(out, "td class='short'", "%s", string_in(event, "kind"));
    fputs("<td>", out);
    html_sentence(out, "p", string_in(event, "message"));
    html_sentence(out, "p class='note'", string_in(event, "remedy"));
    if (times > 1)
        html_element(out, "p class='note'", "%zu times, until %s.", times,
                     readable_date(number_in(last, "unix_time_s")).text);
    fputs("</td></tr>\n", out);
}

void report_notes(struct page *page)
{
    const json_t *history = json_object_get(page->result, "history");

    if (json_array_size(history) == 0)
        return;
    page_section(page, "notes", "Notes and corrections");
    html_table(page->out, "class='words'", "Time|By|Note");
    for (size_t i = 0; i < json_array_size(history); i++) {
        const json_t *entry = json_array_get(history, i);
        struct text words = { 0 };

        history_describe(&words, entry);
        fputs("<tr>", page->out);
        html_element(page->out, "td class='short'", "%s",
                     readable_date(number_in(entry, "unix_time_s")).text);
        html_element(page->out, "td", "%s", string_in(entry, "by"));
        fputs("<td>", page->out);
        html_text(page->out, words.data);
        fputs("</td></tr>\n", page->out);
        text_free(&words);
    }
    html_table_end(page->out);
    page_section_end(page);
}

void report_events(struct page *page)
{
    const json_t *events = json_object_get(page->result, "events");
    size_t count = json_array_size(events);

    if (count == 0)
        return;
    page_section(page, "events", "Events");
    html_table(page->out, "class='words'", "Time|Hour|Kind|What happened");
    for (size_t i = 0, next = 0; i < count; i = next) {
        const json_t *event = json_array_get(events, i);

        for (next++; next < count && says_the_same(event, json_array_get(events, next));)
            next++;
        write_event(page->out, event, next - i, json_array_get(events, next - 1));
    }
    html_table_end(page->out);
    page_section_end(page);
}

static void write_instruments(FILE *out, const json_t *instruments)
{
    static const char *const keys[] = { "role", "name", "model", "identity" };

    html_table(out, "class='words'", "Role|Name|Model|Identified itself as");
    for (size_t i = 0; i < json_array_size(instruments); i++) {
        fputs("<tr>", out);
        for (size_t n = 0; n < COUNT_OF(keys); n++)
            html_element(out, n + 1 < COUNT_OF(keys) ? "td class='short'" : "td", "%s",
                         string_in(json_array_get(instruments, i), keys[n]));
        fputs("</tr>\n", out);
    }
    html_table_end(out);
}

static void write_bench_check(struct page *page)
{
    const json_t *bench = json_object_get(page->result, "bench"), *line;
    const json_t *lines = json_object_get(bench, "lines"),
                 *advice = json_object_get(bench, "advice");
    size_t i;

    if (json_array_size(lines) + json_array_size(advice) == 0)
        return;
    page_section(page, "bench-check", "Bench check");
    fputs("<ul>\n", page->out);
    json_array_foreach (lines, i, line)
        html_sentence(page->out, "li", json_is_string(line) ? json_string_value(line) : "");
    fputs("</ul>\n", page->out);
    json_array_foreach (advice, i, line)
        if (json_is_string(line))
            page_notice(page->out, "advice", "Advice", json_string_value(line), "");
    page_section_end(page);
}

void report_bench(struct page *page)
{
    const json_t *instruments = json_object_get(page->result, "instruments");
    const json_t *pack = json_object_get(page->result, "pack");
    const json_t *offset = json_object_get(page->result, "offset");
    bool known = json_is_true(json_object_get(pack, "sense_resistor_known"));

    if (!json_object_get(page->result, "run"))
        return;
    write_bench_check(page);
    page_section(page, "bench",
                 json_is_true(json_object_get(page->result, "simulated")) ? "Simulated bench"
                                                                          : "Bench");
    if (json_array_size(instruments) > 0)
        write_instruments(page->out, instruments);
    fputs("<dl class='facts'>\n", page->out);
    page_fact(page, "Monitor's ROM", string_in(pack, "rom"));
    page_fact(page, known ? "Sense resistor" : "Sense resistor, assumed",
              readable_amount(number_in(pack, "sense_resistor_ohm") * 1000, 2, "mΩ").text);
    page_fact(page, "Offset bias (counts)",
              readable_number(number_in(offset, "bias_counts"), 0).text);
    page_fact(page, "Offset left, and corrected for",
              readable_current(number_in(offset, "remainder_a")).text);
    page_fact(page, "Leak with the outputs off",
              readable_current(number_in(page->result, "leak_a")).text);
    page_fact(page, "Run by version", string_in(page->result, "version"));
    fputs("</dl>\n", page->out);
    page_section_end(page);
}

void report_logs(struct page *page)
{
    const json_t *logs = json_object_get(page->result, "logs");

    if (!logs)
        return;
    page_section(page, "logs", "Logs");
    html_table(page->out, "class='words'", "File|Read as|Rows");
    for (size_t i = 0; i < json_array_size(logs); i++) {
        const json_t *log = json_array_get(logs, i);

        fputs("<tr>", page->out);
        html_element(page->out, "td class='path'", "%s", string_in(log, "file"));
        html_element(page->out, "td", "%s", string_in(log, "dialect"));
        html_element(page->out, "td", "%.0f", number_in(log, "rows"));
        fputs("</tr>\n", page->out);
    }
    html_table_end(page->out);
    html_element(page->out, "p class='note'",
                 "A log does not say what bench it came from, or whether that was simulated.");
    page_section_end(page);
}

void report_profile(struct page *page)
{
    if (!page->report->profile_text)
        return;
    page_section(page, "profile", "Profile");
    html_element(page->out, "pre", "%s", page->report->profile_text);
    page_section_end(page);
}
