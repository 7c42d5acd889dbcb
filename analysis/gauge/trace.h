/* trace.h - a curve of any length, thinned as it grows so that it fits in a fixed space. */
#ifndef ANALYSIS_GAUGE_TRACE_H
#define ANALYSIS_GAUGE_TRACE_H

#include <stdbool.h>

enum { TRACE_CAPACITY = 768 };

struct trace_point {
    double time, charge, voltage, current;
    double running; /* the time without its rests */
};

/* The first and the latest point are always there, and both sides of a jump in voltage or current
 * while there is room. Start it with trace_clear(). */
struct trace {
    int count;
    bool last_is_provisional;
    double spacing, tolerance, peak_current;
    struct trace_point points[TRACE_CAPACITY];
};

void trace_clear(struct trace *trace);
void trace_add(struct trace *trace, struct trace_point point);
/* Drops what came at or after that point's time, and ends the curve with it. */
void trace_end_at(struct trace *trace, struct trace_point point);
void trace_copy(struct trace *to, const struct trace *from);

#endif
