/* report_trends.c - capacity against temperature and through the break-in. */
#include <math.h>

#include "analysis/report/report_page.h"

/* Of a capacity: the least that an axis spans, so that a steady cell looks steady. */
static const double LEAST_SPAN = 0.01;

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

static double break_in_capacity(void *findings, size_t index)
{
    struct break_in_cycle cycle;

    return spool_get(((struct findings *)findings)->break_in, index, &cycle)
               ? (cycle.full - cycle.empty) * 1000
               : NAN;
}

static double break_in_empty(void *ctx, size_t index)
{
    const struct findings *findings = ctx;
    struct break_in_cycle cycle;

    return spool_get(findings->break_in, index, &cycle)
               ? (cycle.empty - findings->first_empty) * 1000
               : NAN;
}

static void write_break_in(struct page *page, size_t count)
{
    void *findings = (void *)page->report->findings;
    double span = break_in_capacity(findings, 0) * LEAST_SPAN;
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
    plot_sequence(&capacity, count, break_in_capacity, findings);
    plot_sequence(&empty, count, break_in_empty, findings);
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
    size_t break_in = spool_count(page->report->findings->break_in);

    if (tables->count < 2 && break_in < 2)
        return;
    page_section(page, "capacity", "Capacity");
    if (tables->count > 1)
        write_temperatures(page, tables);
    if (break_in > 1)
        write_break_in(page, break_in);
    page_section_end(page);
}
