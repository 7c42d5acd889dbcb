/* report_trends.c - capacity against temperature, through the break-in and from cycle to cycle. */
#include <math.h>

#include "analysis/report/report_page.h"

enum { MOST_CYCLE_ROWS = 40 };

/* Of a capacity: the least that an axis spans, so that a steady cell looks steady. */
static const double LEAST_SPAN = 0.01;
/* Of the second cycle's charge: a first one that is smaller did not begin from empty. */
static const double TOP_UP = 0.9;

static void write_temperatures(struct page *page, const struct tables *tables)
{
    static const char *const names[][2] = {
        [ROW_STANDBY_EMPTY] = { "Standby load", "Standby empty" },
        [ROW_ACTIVE_EMPTY] = { "Active load", "Active empty" },
    };
    struct plot capacity = {
        .title = "Capacity against temperature",
        .width = PLOT_HALF,
        .height = 150,
        .x = { "Temperature", "°C" },
        .y = { "Capacity", "mAh", .least_span = tables->value[ROW_FULL][0] * 1000 * LEAST_SPAN }
    };
    struct plot empty = capacity;

    empty.title = "Empty points against temperature";
    empty.y.name = "Left in the cell";
    for (enum row row = ROW_ACTIVE_EMPTY; row >= ROW_STANDBY_EMPTY; row--) {
        plot_series(&capacity, PLOT_POINTS, names[row][0]);
        plot_series(&empty, PLOT_POINTS, names[row][1]);
        for (int i = 0; i < tables->count; i++) {
            plot_point(&capacity, tables->temperature[i],
                       (tables->value[ROW_FULL][i] - tables->value[row][i]) * 1000);
            plot_point(&empty, tables->temperature[i], tables->value[row][i] * 1000);
        }
    }
    page_figure(page, "temperatures");
    plot_finish(&capacity, page->out);
    plot_finish(&empty, page->out);
    page_caption(page, "What a full cell delivers at each temperature, and what is still in it "
                       "when it reaches the empty voltage.");
}

static void write_break_in(struct page *page, const json_t *cycles)
{
    double span = number_in(json_array_get(cycles, 0), "capacity_mah") * LEAST_SPAN;
    double drift = page->report->findings->offset.drift;
    struct plot capacity = { .title = "Capacity during the break-in",
                             .width = PLOT_HALF,
                             .height = 130,
                             .x = { "Break-in cycle", .whole = true },
                             .y = { "Capacity", "mAh", .least_span = span } };
    struct plot empty = capacity;

    empty.title = "The empty point during the break-in";
    empty.y.name = "Empty point";
    plot_series(&capacity, PLOT_POINTS, "");
    plot_series(&empty, PLOT_POINTS, "");
    for (size_t i = 0; i < json_array_size(cycles); i++) {
        plot_point(&capacity, (double)i + 1, number_in(json_array_get(cycles, i), "capacity_mah"));
        plot_point(&empty, (double)i + 1, number_in(json_array_get(cycles, i), "empty_mah"));
    }
    page_figure(page, "break-in");
    plot_finish(&capacity, page->out);
    plot_finish(&empty, page->out);
    page_caption(page,
                 "The break-in: each cycle's capacity, and its empty point from the first cycle's. "
                 "A current offset would move the empty point steadily%s%s.",
                 isnan(drift) ? "" : "; these cycles show ",
                 isnan(drift) ? "" : readable_current(drift).text);
}

void report_trends(struct page *page)
{
    const struct tables *tables = &page->report->findings->tables;
    const json_t *break_in = json_object_get(page->result, "break_in");

    if (tables->count < 2 && json_array_size(break_in) < 2)
        return;
    page_section(page, "capacity", "Capacity");
    if (tables->count > 1)
        write_temperatures(page, tables);
    if (json_array_size(break_in) > 1)
        write_break_in(page, break_in);
    page_section_end(page);
}

static void plot_cycles(struct page *page, const json_t *cycles, double largest)
{
    static const char *const series[][2] = { { "Discharged", "discharged_mah" },
                                             { "Charged", "charged_mah" } };
    struct plot plot = { .title = "Capacity per cycle",
                         .width = PLOT_FULL,
                         .height = 150,
                         .x = { "Cycle", .whole = true },
                         .y = { "Charge", "mAh", .least_span = largest * LEAST_SPAN } };

    for (size_t n = 0; n < 2; n++) {
        plot_series(&plot, PLOT_POINTS, series[n][0]);
        for (size_t i = 0; i < json_array_size(cycles); i++) {
            double mah = number_in(json_array_get(cycles, i), series[n][1]);

            /* These would squeeze the trend of the others into a line. */
            bool top_up = i == 0 && n == 1 &&
                          mah < TOP_UP * number_in(json_array_get(cycles, 1), series[n][1]);

            plot_point(&plot, (double)i + 1, top_up || mah <= largest * LEAST_SPAN ? NAN : mah);
        }
    }
    page_figure(page, "per-cycle");
    plot_finish(&plot, page->out);
    page_caption(
        page,
        "The charge moved in each cycle. A first charge that only topped the cell up, and halves "
        "that moved next to nothing, are left to the table.");
}

static void write_cycle(FILE *out, const json_t *cycle, int decimals, bool with_phase)
{
    double start = number_in(cycle, "start_s");

    fputs("<tr>", out);
    html_element(out, "td", "%.0f", number_in(cycle, "cycle"));
    if (with_phase)
        html_element(out, "td", "%s", string_in(cycle, "phase"));
    html_element(out, "td", "%s", readable_number(start / 3600, 2).text);
    html_element(out, "td", "%s", readable_number(number_in(cycle, "temperature_c"), 1).text);
    html_element(out, "td", "%s", readable_number(number_in(cycle, "charged_mah"), decimals).text);
    html_element(out, "td", "%s",
                 readable_number(number_in(cycle, "discharged_mah"), decimals).text);
    fputs("</tr>\n", out);
}

void report_cycles(struct page *page)
{
    const json_t *cycles = json_object_get(page->result, "cycles");
    size_t count = json_array_size(cycles);
    bool with_phase = *string_in(json_array_get(cycles, 0), "phase");
    double charged = number_in(page->result, "charged_mah");
    double discharged = number_in(page->result, "discharged_mah"), largest = 0;

    if (count == 0 || json_is_object(json_object_get(page->result, "pulse")))
        return;
    for (size_t i = 0; i < count; i++)
        largest = fmax(largest, number_in(json_array_get(cycles, i), "discharged_mah"));

    int decimals = readable_decimals(largest > 0 ? largest : charged);
    page_section(page, "cycles", "Cycles");
    if (count > 1 && page->report->findings->break_in_count < 2)
        plot_cycles(page, cycles, largest);
    html_table(page->out, "class='long'",
               with_phase ? "Cycle|Phase|Start (h)|Cell (°C)|Charged (mAh)|Discharged (mAh)"
                          : "Cycle|Start (h)|Cell (°C)|Charged (mAh)|Discharged (mAh)");
    for (size_t i = 0; i < count; i++) {
        if (count > MOST_CYCLE_ROWS && i == MOST_CYCLE_ROWS / 2) {
            fprintf(page->out, "<tr><td class='note' colspan='%d'>%zu more</td></tr>\n",
                    5 + with_phase, count - MOST_CYCLE_ROWS);
            i = count - MOST_CYCLE_ROWS / 2;
        }
        write_cycle(page->out, json_array_get(cycles, i), decimals, with_phase);
    }
    html_table_end(page->out);
    html_element(page->out, "p class='note'", "In all, %s mAh were charged and %s mAh discharged.",
                 readable_number(charged, decimals).text,
                 readable_number(discharged, decimals).text);
    page_section_end(page);
}
