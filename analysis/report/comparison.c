#include "analysis/report/comparison.h"

#include <stdlib.h>
#include <string.h>

#include "analysis/export/result_lists.h"
#include "analysis/report/report_page.h"
#include "lib/text.h"

/* Up to so many discharges share one plot, whatever their temperatures. */
enum { ONE_PLOT_CURVES = 6, NAME_LENGTH = 24, RUNS_ACROSS = 8 };

struct comparison {
    struct page page;
    const struct compared_run *runs, *end;
    double temperatures[MAX_COMPARED * MAX_TEMPERATURES]; /* of all curves, coldest first */
    int temperature_count, curve_count;
};

static struct readable name_of(const struct compared_run *run)
{
    struct readable name;
    char cell[NAME_LENGTH];

    text_print(cell, sizeof cell, "%s", string_in(run->result, "cell"));
    text_print(name.text, sizeof name.text, "Run %.0f%s%s", number_in(run->result, "run"),
               *cell ? " · " : "", cell);
    return name;
}

static bool same_temperature(double a, double b)
{
    return isnan(a) ? isnan(b) : fabs(a - b) < 0.5;
}

static int colder(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;

    return isnan(a) || isnan(b) ? !!isnan(a) - !!isnan(b) : (a > b) - (a < b);
}

static void list_temperatures(struct comparison *comparison)
{
    for (const struct compared_run *run = comparison->runs; run < comparison->end; run++) {
        for (int i = 0; i < run->findings->curves_count; i++) {
            double temperature = run->findings->curves[i].temperature;
            int at = 0;

            while (at < comparison->temperature_count &&
                   !same_temperature(comparison->temperatures[at], temperature))
                at++;
            if (at == comparison->temperature_count)
                comparison->temperatures[comparison->temperature_count++] = temperature;
            comparison->curve_count += run->findings->curves[i].discharge.count > 1;
        }
    }
    qsort(comparison->temperatures, comparison->temperature_count, sizeof(double), colder);
}

static void write_run(FILE *out, const struct compared_run *run)
{
    const json_t *result = run->result, *cycle = result_last_whole_cycle(result);
    double mah = number_in(cycle, "discharged_mah"), wh = number_in(cycle, "discharged_wh");
    struct readable_unit energy = readable_energy_unit(wh);
    const char *profile = string_in(result, "profile"), *slash = strrchr(profile, '/');

    fputs("<tr>", out);
    html_element(out, "td", "%.0f", number_in(result, "run"));
    html_element(out, "td class='path name'", "%s", string_in(result, "cell"));
    html_element(out, "td class='path name'", "%s", slash ? slash + 1 : profile);
    html_element(out, "td", "%s%s", string_in(result, "state"),
                 json_is_true(json_object_get(result, "simulated")) ? ", simulated" : "");
    html_element(out, "td", "%s", readable_date(number_in(result, "started_unix_s")).text);
    html_element(out, "td", "%zu", spool_count(run->findings->cycles));
    fprintf(out, "<td class='short'>%s%s</td>",
            readable_amount(mah, readable_decimals(mah), "mAh").text,
            json_is_true(json_object_get(cycle, "doubtful")) ? DOUBTFUL_MARK : "");
    html_element(out, "td class='short'", "%s",
                 readable_amount(wh * energy.factor, 3, energy.name).text);
    html_element(out, "td class='short'", "%s",
                 readable_amount(number_in(cycle, "temperature_c"), 1, "°C").text);
    html_element(out, "td class='short'", "%s",
                 readable_amount(100 * number_in(cycle, "retention"), 1, "%").text);
    fputs("</tr>\n", out);
}

static void write_runs(struct comparison *comparison)
{
    struct page *page = &comparison->page;
    const char *profile = string_in(comparison->runs->result, "profile");
    bool alike = true;

    page_section(page, "runs", "Runs");
    html_table(page->out, "class='words dense'",
               "Run|Cell|Profile|State|Started|Cycles|Capacity|Energy|At|Retention");
    for (const struct compared_run *run = comparison->runs; run < comparison->end; run++) {
        write_run(page->out, run);
        alike &= strcmp(string_in(run->result, "profile"), profile) == 0;
    }
    html_table_end(page->out);
    html_element(page->out, "p class='note'",
                 "Capacity, energy, temperature and retention are those of the last whole "
                 "discharge.%s",
                 alike ? "" : " The profiles differ, so the loads and voltages may differ too.");
    page_section_end(page);
}

static void write_warnings(struct comparison *comparison)
{
    struct page *page = &comparison->page;
    bool begun = false;

    for (const struct compared_run *run = comparison->runs; run < comparison->end; run++) {
        for (size_t i = 0; i < run->findings->warnings.count; i++) {
            if (!begun) {
                page_section(page, "warnings", "Warnings");
                fputs("<ul>\n", page->out);
            }
            begun = true;
            html_element(page->out, "li", "%s: %s", name_of(run).text,
                         run->findings->warnings.texts[i]);
        }
    }
    if (begun) {
        fputs("</ul>\n", page->out);
        page_section_end(page);
    }
}

static struct plot discharge_plot(int width)
{
    return (struct plot){ .title = "Voltage against charge delivered",
                          .width = width,
                          .height = width == PLOT_FULL ? 220 : 140,
                          .x = { "Delivered", "mAh" },
                          .y = { "Voltage", "V" } };
}

static void plot_all_discharges(struct comparison *comparison)
{
    struct plot plot = discharge_plot(PLOT_FULL);
    char name[96];

    for (const struct compared_run *run = comparison->runs; run < comparison->end; run++) {
        for (int i = 0; i < run->findings->curves_count; i++) {
            const struct curves *curves = &run->findings->curves[i];

            text_print(name, sizeof name, "%s%s", name_of(run).text,
                       page_at(curves->temperature).text);
            plot_series(&plot, PLOT_LINE, name);
            plot_discharge(&plot, curves);
        }
    }
    plot_finish(&plot, comparison->page.out);
}

/* Every run has a series, with or without points, so that it looks the same in each plot. */
static void plot_discharges_at(struct comparison *comparison, double temperature)
{
    struct plot plot = discharge_plot(PLOT_HALF);
    char axis[96];

    text_print(axis, sizeof axis, "Delivered%s", page_at(temperature).text);
    plot.x.name = axis;
    for (const struct compared_run *run = comparison->runs; run < comparison->end; run++) {
        char name[32];

        snprintf(name, sizeof name, "Run %.0f", number_in(run->result, "run"));
        plot_series(&plot, PLOT_LINE, name);
        for (int i = 0; i < run->findings->curves_count; i++)
            if (same_temperature(run->findings->curves[i].temperature, temperature))
                plot_discharge(&plot, &run->findings->curves[i]);
    }
    plot_finish(&plot, comparison->page.out);
}

static void write_discharges(struct comparison *comparison)
{
    struct page *page = &comparison->page;

    if (comparison->curve_count == 0)
        return;
    page_section(page, "curves", "Voltage against charge");
    page_figure(page, "discharges");
    if (comparison->curve_count <= ONE_PLOT_CURVES ||
        comparison->curve_count <= comparison->end - comparison->runs)
        plot_all_discharges(comparison);
    else
        for (int i = 0; i < comparison->temperature_count; i++)
            plot_discharges_at(comparison, comparison->temperatures[i]);
    page_caption(page, "Each run's last whole discharge at each temperature.");
    page_section_end(page);
}

static bool has_tables(const struct comparison *comparison)
{
    for (const struct compared_run *run = comparison->runs; run < comparison->end; run++)
        if (run->findings->tables.count > 0)
            return true;
    return false;
}

static void write_cycles(struct comparison *comparison)
{
    struct page *page = &comparison->page;
    struct plot plot = { .title = "Capacity against cycle",
                         .width = PLOT_FULL,
                         .height = 180,
                         .x = { "Cycle", .least_span = 2, .whole = true },
                         .y = { "Discharged", "mAh" } };

    for (const struct compared_run *run = comparison->runs; run < comparison->end; run++)
        plot.y.least_span =
            fmax(plot.y.least_span,
                 number_in(result_last_whole_cycle(run->result), "discharged_mah") / 100);
    if (plot.y.least_span == 0)
        return;
    for (const struct compared_run *run = comparison->runs; run < comparison->end; run++)
        plot_cycles(&plot, name_of(run).text, run->findings, "discharged_mah", 1);
    page_section(page, "cycles", "Capacity against cycle");
    page_figure(page, "per-cycle");
    plot_finish(&plot, page->out);
    page_caption(page, "The charge that each whole discharge delivered.%s",
                 has_tables(comparison)
                     ? " The cycles that gave the tables are at different temperatures."
                     : "");
    page_section_end(page);
}

static bool has_value(const struct comparison *comparison, enum row row, double temperature)
{
    for (const struct compared_run *run = comparison->runs; run < comparison->end; run++) {
        int column = tables_find(&run->findings->tables, temperature);

        if (column >= 0 && !isnan(run->findings->tables.value[row][column]))
            return true;
    }
    return false;
}

static void write_values(FILE *out, const struct compared_run *run, const struct compared_run *end,
                         enum row row, double temperature)
{
    fputs("<tr>", out);
    html_element(out, "th scope='row' class='short'", "%s%s (%s)", row_title(row),
                 page_at(temperature).text, row_unit(row));
    for (; run < end; run++) {
        const struct findings *findings = run->findings;
        int column = tables_find(&findings->tables, temperature);

        if (column < 0)
            html_element(out, "td", "–");
        else
            page_table_value(out, run->result, findings, row, column);
    }
    fputs("</tr>\n", out);
}

static void write_table(struct comparison *comparison, const struct compared_run *first,
                        const struct compared_run *end)
{
    FILE *out = comparison->page.out;
    struct text titles = { 0 };

    text_addf(&titles, "Point");
    for (const struct compared_run *run = first; run < end; run++)
        text_addf(&titles, "|Run %.0f", number_in(run->result, "run"));
    html_table(out, "class='long'", titles.data);
    for (enum row row = 0; row < ROW_COUNT; row++)
        for (int i = 0; i < comparison->temperature_count; i++)
            if (has_value(comparison, row, comparison->temperatures[i]))
                write_values(out, first, end, row, comparison->temperatures[i]);
    html_table_end(out);
    text_free(&titles);
}

static void write_tables(struct comparison *comparison)
{
    const struct compared_run *run, *end = comparison->end;

    if (!has_tables(comparison))
        return;
    page_section(&comparison->page, "tables", "Gauge tables");
    for (const struct compared_run *next = comparison->runs; (run = next) < end;) {
        next = end - run > RUNS_ACROSS ? run + RUNS_ACROSS : end;
        write_table(comparison, run, next);
    }
    html_element(comparison->page.out, "p class='note'",
                 "Each run counts from its own zero, the lowest point at its hottest temperature.");
    page_section_end(&comparison->page);
}

void comparison_write(FILE *out, const struct compared_run *runs, size_t count)
{
    struct comparison comparison = { .page.out = out, .runs = runs, .end = runs + count };
    struct text name = { 0 };
    bool simulated = false;

    for (size_t i = 0; i < count; i++) {
        text_addf(&name, "%s%.0f",
                  i == 0          ? "Runs "
                  : i + 1 < count ? ", "
                                  : " and ",
                  number_in(runs[i].result, "run"));
        simulated |= json_is_true(json_object_get(runs[i].result, "simulated"));
    }
    list_temperatures(&comparison);
    page_begin(&comparison.page, "Comparison", name.data, simulated);
    if (simulated)
        page_notice(out, "simulated", "Simulated bench",
                    "The runs that are marked as simulated measured no real cell.", "");
    write_runs(&comparison);
    write_warnings(&comparison);
    write_discharges(&comparison);
    write_cycles(&comparison);
    write_tables(&comparison);
    page_end(&comparison.page, "");
    text_free(&name);
}
