/* overview.h - a whole run or log in a fixed space. Each slice of its time keeps the first, the
 * lowest, the highest and the last reading, so thinning hides no extreme. */
#ifndef ANALYSIS_REPORT_OVERVIEW_H
#define ANALYSIS_REPORT_OVERVIEW_H

#include "analysis/report/plot.h"
#include "lib/sample.h"

enum overview_signal {
    OVERVIEW_VOLTAGE,
    OVERVIEW_CURRENT,
    OVERVIEW_CELL,
    OVERVIEW_CHAMBER,
    /* The two voltages of each test of a screening or a battery monitor. */
    OVERVIEW_OPEN_CIRCUIT,
    OVERVIEW_LOADED,
    OVERVIEW_SIGNALS
};

/* All NAN if nothing was measured. */
struct overview_range {
    double lowest, highest;
    double end; /* the time of the last reading */
};

struct overview;

struct overview *overview_new(void);
void overview_free(struct overview *overview);

/* Adds a sample, in time order. It has the shape of a visitor, and is always true. */
bool overview_visit(void *overview, const struct sample *sample);

struct overview_range overview_range(const struct overview *overview, enum overview_signal signal);

/* Adds the signal, multiplied by the factors, to the plot's latest series. */
void overview_plot(const struct overview *overview, enum overview_signal signal, double time_factor,
                   double factor, struct plot *plot);

#endif
