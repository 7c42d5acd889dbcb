/* moment.h - the cell at one instant, as the parts of an analysis see it. */
#ifndef ANALYSIS_GAUGE_MOMENT_H
#define ANALYSIS_GAUGE_MOMENT_H

#include <math.h>

#include "analysis/gauge/trace.h"

struct moment {
    double time; /* NAN: there is no such moment */
    double charge, voltage, current;
    double temperature, reading; /* of the cell: smoothed, and as read */
    double running, charging;    /* seconds in which current has flowed, and flowed in */
    double charged, discharged;  /* since the start */
    bool after_gap, doubtful;
};

#define NO_MOMENT                                                                                  \
    ((struct moment){ NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, false, false })

static inline bool moment_known(const struct moment *moment)
{
    return !isnan(moment->time);
}

static inline struct trace_point moment_point(const struct moment *moment)
{
    return (struct trace_point){ moment->time, moment->charge, moment->voltage, moment->current,
                                 moment->running };
}

#endif
