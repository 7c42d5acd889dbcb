/* report_curves.c - the discharges and the charge that the tables were taken from. */
#include <math.h>

#include "analysis/report/report_page.h"

static const struct trace_point *last_point(const struct trace *trace)
{
    return &trace->points[trace->count - 1];
}

/* The one nearest to the middle temperature; NULL if there is none. */
static const struct curves *middle_discharge(const struct findings *findings)
{
    const struct curves *chosen = NULL;

    for (int i = 0; i < findings->curves_count; i++)
        if (findings->curves[i].discharge.count > 1 && (!chosen || i <= findings->curves_count / 2))
            chosen = &findings->curves[i];
    return chosen;
}

static double peak_current(const struct trace *trace)
{
    double peak = 0;

    for (int i = 0; i < trace->count; i++)
        peak = fmax(peak, fabs(trace->points[i].current));
    return peak;
}

struct view {
    const struct curves *curves;
    double from;
    int width;
    bool stepped;
};

static struct plot_axis time_axis(const struct view *view, const char *name, double *factor)
{
    double end = last_point(&view->curves->discharge)->time;
    struct readable_unit unit = readable_time_unit(end);

    *factor = unit.factor;
    return (struct plot_axis){ name, unit.name, .from = view->from * unit.factor,
                               .to = end * unit.factor };
}

static void plot_voltage(FILE *out, const struct view *view)
{
    const struct trace *trace = &view->curves->discharge;
    const struct trace_point *active = NULL;
    double factor;
    struct plot plot = { .title = "Voltage during the discharge",
                         .width = view->width,
                         .height = 140,
                         .x = time_axis(view, NULL, &factor),
                         .y = { "Voltage", "V", .least_span = 0.02 } };

    plot_series(&plot, PLOT_LINE, "");
    for (const struct trace_point *at = trace->points; at <= last_point(trace); at++) {
        if (at->time >= view->from)
            plot_point(&plot, at->time * factor, at->voltage);
        if (at->time <= view->curves->active_time && at->current < 0)
            active = at;
    }
    plot_series(&plot, PLOT_SPOT, "Active empty");
    if (active)
        plot_point(&plot, active->time * factor, active->voltage);
    plot_series(&plot, PLOT_SPOT, "Standby empty");
    if (view->stepped)
        plot_point(&plot, last_point(trace)->time * factor, last_point(trace)->voltage);
    plot_finish(&plot, out);
}

static void plot_load(FILE *out, const struct view *view)
{
    const struct trace *trace = &view->curves->discharge;
    struct readable_unit unit = readable_current_unit(peak_current(trace));
    double factor;
    struct plot plot = { .title = "Current during the discharge",
                         .width = view->width,
                         .height = 90,
                         .x = time_axis(view, "Time", &factor),
                         .y = { "Load", unit.name, .to = peak_current(trace) * unit.factor } };

    plot_series(&plot, PLOT_LINE, "");
    for (const struct trace_point *at = trace->points; at <= last_point(trace); at++)
        if (at->time >= view->from)
            plot_point(&plot, at->time * factor, fabs(at->current) * unit.factor);
    plot_finish(&plot, out);
}

static void write_discharge(struct page *page, const struct curves *curves)
{
    const struct findings *findings = page->report->findings;
    long column = curves - findings->curves;
    double steps = last_point(&curves->discharge)->time - curves->active_time;
    bool stepped = steps > 0 && column < findings->tables.count &&
                   !isnan(findings->tables.value[ROW_STANDBY_EMPTY][column]);
    /* The steps get a view of their own unless they take up most of the time anyway. */
    size_t count = stepped && steps < curves->active_time ? 2 : 1;
    const struct view views[] = {
        { curves, 0, count == 2 ? PLOT_HALF : PLOT_FULL, stepped },
        { curves, curves->active_time - steps / 10, PLOT_HALF, stepped },
    };

    page_figure(page, "discharge");
    for (size_t i = 0; i < count; i++)
        plot_voltage(page->out, &views[i]);
    for (size_t i = 0; i < count; i++)
        plot_load(page->out, &views[i]);
    page_caption(page, "Voltage and load during the %sdischarge%s%s.",
                 stepped ? "stepped-down " : "", page_at(curves->temperature).text,
                 count == 2 ? ": all of it on the left, and its steps enlarged on the right" : "");
}

static void write_charge_fit(struct page *page)
{
    const struct findings *findings = page->report->findings;
    const struct break_fit *fit = &findings->fit;

    if (fit->source == BREAK_NONE || findings->curves[fit->curves].charge.count < 2)
        return;

    const struct trace *trace = &findings->curves[fit->curves].charge;
    const struct trace_point *first = trace->points, *last = last_point(trace);
    struct plot plot = { .title = "Charge against time, and two lines",
                         .width = PLOT_FULL,
                         .height = 180,
                         .x = { "Time", "min" },
                         .y = { "Charge", "mAh" } };

    plot_series(&plot, PLOT_LINE, "Measured");
    for (const struct trace_point *at = first; at <= last; at++)
        plot_point(&plot, at->time / 60, at->charge * 1000);
    if (!isnan(fit->knee_time)) {
        plot_series(&plot, PLOT_MODEL, "Two lines");
        plot_point(&plot, first->time / 60, first->charge * 1000);
        plot_point(&plot, fit->knee_time / 60, fit->knee_charge * 1000);
        plot_point(&plot, last->time / 60, last->charge * 1000);
        plot_series(&plot, PLOT_SPOT, "Break point");
        plot_point(&plot, fit->knee_time / 60, fit->knee_charge * 1000);
    }
    page_figure(page, "charge-fit");
    plot_finish(&plot, page->out);
    page_caption(page,
                 "The charge%s, and the two lines from which a gauge estimates the time to full. "
                 "Break point (%s): %s below full. RMS error: %s.",
                 page_at(findings->curves[fit->curves].temperature).text,
                 string_in(json_object_get(page->result, "break_fit"), "source"),
                 readable_amount(findings->tables.break_point * 1000, 1, "mAh").text,
                 readable_amount(fit->rms_error * 1000, 1, "mAh").text);
}

void plot_discharge(struct plot *plot, const struct curves *curves)
{
    const struct trace_point *points = curves->discharge.points;

    for (int n = 0; n < curves->discharge.count && !(points[n].time > curves->active_time); n++)
        plot_point(plot, (points[0].charge - points[n].charge) * 1000, points[n].voltage);
}

static void write_all_discharges(struct page *page)
{
    const struct findings *findings = page->report->findings;
    struct plot plot = { .title = "Voltage against charge delivered",
                         .width = PLOT_FULL,
                         .height = 180,
                         .x = { "Delivered", "mAh" },
                         .y = { "Voltage", "V" } };
    int count = 0;

    for (int i = 0; i < findings->curves_count; i++)
        count += findings->curves[i].discharge.count > 1;
    if (count < 2)
        return;
    for (int i = 0; i < findings->curves_count; i++) {
        const struct curves *curves = &findings->curves[i];

        plot_series(&plot, PLOT_LINE, readable_amount(curves->temperature, 1, "°C").text);
        plot_discharge(&plot, curves);
    }
    page_figure(page, "discharges");
    plot_finish(&plot, page->out);
    page_caption(page, "The discharge to active empty at each temperature.");
}

void report_curves(struct page *page)
{
    const struct curves *curves = middle_discharge(page->report->findings);

    if (!curves || json_is_object(json_object_get(page->result, "pulse")) ||
        page->report->findings->ocv_count)
        return;
    page_section(page, "curves", "Discharge and charge");
    write_discharge(page, curves);
    write_charge_fit(page);
    write_all_discharges(page);
    page_section_end(page);
}
