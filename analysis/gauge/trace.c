#include "analysis/gauge/trace.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

enum { EVEN_POINTS = 256, THINNED_POINTS = TRACE_CAPACITY * 2 / 3 };

/* Of the voltage. Current is noisier and matters less, so it gets CURRENT_SLACK times as much. */
static const double FIRST_TOLERANCE = 0.003;
static const double CURRENT_SLACK = 6;

void trace_clear(struct trace *trace)
{
    trace->count = 0;
    trace->last_is_provisional = false;
    trace->spacing = trace->peak_current = 0;
    trace->tolerance = FIRST_TOLERANCE;
}

static bool differ(const struct trace *trace, const struct trace_point *a,
                   const struct trace_point *b)
{
    return fabs(a->voltage - b->voltage) > trace->tolerance * (fabs(a->voltage) + 0.1) ||
           fabs(a->current - b->current) > trace->tolerance * CURRENT_SLACK * trace->peak_current;
}

/* A provisional point is there only as the latest: the next replaces it, unless that one jumps. */
static void append(struct trace *trace, struct trace_point point)
{
    if (trace->last_is_provisional && !differ(trace, &trace->points[trace->count - 1], &point))
        trace->count--;

    const struct trace_point *kept = trace->count ? &trace->points[trace->count - 1] : NULL;
    trace->last_is_provisional =
        kept && point.time - kept->time <= trace->spacing && !differ(trace, kept, &point);
    trace->points[trace->count++] = point;
}

static void thin(struct trace *trace)
{
    trace->spacing = (trace->points[trace->count - 1].time - trace->points[0].time) / EVEN_POINTS;
    for (int round = 0; trace->count > THINNED_POINTS; round++) {
        int count = trace->count;

        /* Only values that are not finite could get this far. */
        if (round > 64) {
            trace->points[THINNED_POINTS - 1] = trace->points[count - 1];
            trace->count = THINNED_POINTS;
            break;
        }
        if (round > 0)
            trace->tolerance *= 1.5;
        trace->count = 0;
        trace->last_is_provisional = false;
        for (int i = 0; i < count; i++)
            append(trace, trace->points[i]);
    }
}

void trace_add(struct trace *trace, struct trace_point point)
{
    if (fabs(point.current) > trace->peak_current)
        trace->peak_current = fabs(point.current);
    if (trace->count == TRACE_CAPACITY)
        thin(trace);
    append(trace, point);
}

void trace_end_at(struct trace *trace, struct trace_point point)
{
    while (trace->count > 1 && trace->points[trace->count - 1].time >= point.time)
        trace->count--;
    trace->last_is_provisional = false;
    trace_add(trace, point);
}

void trace_copy(struct trace *to, const struct trace *from)
{
    memcpy(to, from, offsetof(struct trace, points) + from->count * sizeof *from->points);
}
