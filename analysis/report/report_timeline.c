/* report_timeline.c - what was measured, against the time of the whole run or log. */
#include <math.h>

#include "analysis/report/report_page.h"
#include "lib/text.h"

/* The axis of time that the panels share. */
struct timeline {
    struct page *page;
    const struct overview *overview;
    struct readable_unit unit;
    double end;
};

static struct timeline timeline_of(struct page *page)
{
    struct timeline timeline = { .page = page, .overview = page->report->overview };
    const json_t *events = json_object_get(page->result, "events");

    for (enum overview_signal signal = 0; signal < OVERVIEW_SIGNALS; signal++)
        timeline.end = fmax(timeline.end, overview_range(timeline.overview, signal).end);
    for (size_t i = 0; i < json_array_size(events); i++)
        if (report_is_interruption(json_array_get(events, i)))
            timeline.end = fmax(timeline.end, number_in(json_array_get(events, i), "time_s"));
    timeline.unit = readable_time_unit(timeline.end);
    return timeline;
}

static struct plot panel(const struct timeline *timeline, struct plot_axis y, bool lowest)
{
    return (struct plot){ .title = y.name,
                          .width = PLOT_FULL,
                          .height = 110,
                          .y = y,
                          .x = { lowest ? "Time" : NULL, timeline->unit.name,
                                 .to = timeline->end * timeline->unit.factor } };
}

static void add_signal(const struct timeline *timeline, struct plot *plot, const char *name,
                       enum overview_signal signal, double factor)
{
    plot_series(plot, signal >= OVERVIEW_OPEN_CIRCUIT ? PLOT_POINTS : PLOT_LINE, name);
    overview_plot(timeline->overview, signal, timeline->unit.factor, factor, plot);
}

static void finish_panel(const struct timeline *timeline, struct plot *plot, bool top)
{
    const json_t *events = json_object_get(timeline->page->result, "events");

    plot_series(plot, PLOT_MOMENT, top ? "Interruption" : "");
    for (size_t i = 0; i < json_array_size(events); i++)
        if (report_is_interruption(json_array_get(events, i)))
            plot_point(plot, number_in(json_array_get(events, i), "time_s") * timeline->unit.factor,
                       0);
    plot_finish(plot, timeline->page->out);
}

static void describe_range(struct text *text, const char *name, struct overview_range range,
                           struct readable_unit unit, int decimals)
{
    if (!isnan(range.lowest))
        text_addf(text, " %s: %s to %s\u00a0%s.", name,
                  readable_number(range.lowest * unit.factor, decimals).text,
                  readable_number(range.highest * unit.factor, decimals).text, unit.name);
}

void report_overview(struct page *page)
{
    struct timeline timeline = timeline_of(page);
    struct overview_range voltage = overview_range(timeline.overview, OVERVIEW_VOLTAGE);
    struct overview_range current = overview_range(timeline.overview, OVERVIEW_CURRENT);
    struct overview_range cell = overview_range(timeline.overview, OVERVIEW_CELL);
    double peak = fmax(-current.lowest, current.highest);
    struct readable_unit unit = readable_current_unit(peak);
    bool thermal = !isnan(fmax(cell.end, overview_range(timeline.overview, OVERVIEW_CHAMBER).end));
    struct text ranges = { 0 };

    if (isnan(voltage.end) && isnan(current.end))
        return;
    page_section(page, "history", "From start to end");
    page_figure(page, "overview");

    struct plot plot = panel(&timeline, (struct plot_axis){ "Voltage", "V", .least_span = 0.02 },
                             isnan(peak) && !thermal);
    add_signal(&timeline, &plot, "", OVERVIEW_VOLTAGE, 1);
    finish_panel(&timeline, &plot, true);

    plot = panel(&timeline, (struct plot_axis){ .name = "Current", .unit = unit.name }, !thermal);
    add_signal(&timeline, &plot, "", OVERVIEW_CURRENT, unit.factor);
    finish_panel(&timeline, &plot, false);

    plot = panel(&timeline, (struct plot_axis){ "Temperature", "°C", .least_span = 4 }, true);
    add_signal(&timeline, &plot, "Cell", OVERVIEW_CELL, 1);
    add_signal(&timeline, &plot, "Chamber", OVERVIEW_CHAMBER, 1);
    finish_panel(&timeline, &plot, false);

    text_addf(&ranges, "Positive current charges the cell. Not every sample is drawn, but the "
                       "highest and lowest values are.");
    describe_range(&ranges, "Voltage", voltage, (struct readable_unit){ 1, "V" }, 3);
    describe_range(&ranges, "Current", current, unit, readable_decimals(peak * unit.factor));
    describe_range(&ranges, "Cell", cell, (struct readable_unit){ 1, "°C" }, 1);
    page_caption(page, "%s", ranges.data);
    text_free(&ranges);
    page_section_end(page);
}

static void plot_tests(struct page *page)
{
    struct timeline timeline = timeline_of(page);
    struct plot plot =
        panel(&timeline, (struct plot_axis){ "Voltage", "V", .least_span = 0.02 }, true);

    plot.height = 160;
    add_signal(&timeline, &plot, "Open circuit", OVERVIEW_OPEN_CIRCUIT, 1);
    add_signal(&timeline, &plot, "Loaded", OVERVIEW_LOADED, 1);
    plot_series(&plot, PLOT_LEVEL, "Warning threshold");
    plot_point(&plot, 0, page->report->warning_voltage);
    page_figure(page, "tests");
    finish_panel(&timeline, &plot, true);
    page_caption(page, "The voltage before and at the end of each test's pulse.");
}

void report_pulses(struct page *page)
{
    const json_t *pulse = json_object_get(page->result, "pulse");
    const json_t *monitor = json_object_get(page->result, "battery_monitor");
    const json_t *first = json_object_get(monitor, "first_warning");

    if (!json_is_object(pulse))
        return;
    page_section(page, "pulses", "Voltage under load");
    fputs("<dl class='facts'>\n", page->out);
    page_fact(page, "Last test, open circuit",
              readable_amount(number_in(pulse, "open_circuit_v"), 4, "V").text);
    page_fact(page, "Last test, loaded",
              readable_amount(number_in(pulse, "loaded_v"), 4, "V").text);
    page_fact(page, "Load", readable_current(number_in(pulse, "current_a")).text);
    page_fact(page, "Resistance", readable_amount(number_in(pulse, "resistance_ohm"), 1, "Ω").text);
    page_fact(page, "Tests", readable_number(number_in(monitor, "tests"), 0).text);
    page_fact(page, "Warning threshold",
              readable_amount(page->report->warning_voltage, 3, "V").text);
    if (json_is_object(monitor))
        page_fact(page, "Battery warning",
                  json_is_true(json_object_get(monitor, "warning")) ? "ON" : "off");
    page_fact(page, "First warning after", readable_duration(number_in(first, "time_s")).text);
    page_fact(page, "Open circuit then",
              readable_amount(number_in(first, "open_circuit_v"), 4, "V").text);
    page_fact(page, "Loaded then", readable_amount(number_in(first, "loaded_v"), 4, "V").text);
    fputs("</dl>\n", page->out);
    if (json_is_object(monitor))
        plot_tests(page);
    page_section_end(page);
}
