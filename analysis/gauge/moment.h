/* moment.h - the cell at one instant, as the parts of an analysis see it. */
#ifndef ANALYSIS_GAUGE_MOMENT_H
#define ANALYSIS_GAUGE_MOMENT_H

#include <math.h>

#include "analysis/gauge/flow.h"
#include "analysis/gauge/trace.h"
#include "lib/sample.h"

struct moment {
    double time; /* NAN: there is no such moment */
    double charge, voltage, current;
    double temperature, reading; /* of the cell: smoothed, and as read */
    double running, charging;    /* seconds in which current has flowed, and flowed in */
    double charged, discharged;  /* since the start */
    bool after_gap, doubtful;
    double voltage_age, reading_age; /* seconds for which they have been carried on */
    int readings;                    /* rows running that had a temperature, up to that one */
};

#define NO_MOMENT                                                                                  \
    ((struct moment){ NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, false, false, 0, 0, 0 })

static inline bool moment_known(const struct moment *moment)
{
    return !isnan(moment->time);
}

static inline struct trace_point moment_point(const struct moment *moment)
{
    return (struct trace_point){ moment->time, moment->charge, moment->voltage, moment->current,
                                 moment->running };
}

/* Fills in the voltage and the temperatures of a row whose time and after_gap are set. What the
 * sample lacks is carried on from the last row. */
void moment_take_readings(struct moment *row, const struct moment *last,
                          const struct sample *sample);

/* The charge between two rows, with the readings at which it moved. */
struct flow moment_flow(const struct moment *last, const struct moment *row);

#endif
