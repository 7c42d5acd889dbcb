/* half_cycle.h - follows a charge or a discharge by its current alone, through rests, pulses and
 * step-downs, whether the rows are a second or hours apart. */
#ifndef ANALYSIS_GAUGE_HALF_CYCLE_H
#define ANALYSIS_GAUGE_HALF_CYCLE_H

#include "analysis/gauge/flow.h"
#include "analysis/gauge/moment.h"

/* Less than this share of the main current may be a rest, read with an offset. */
#define REST_SHARE 0.02

struct charging {
    double peak;     /* current; 0 until it has begun */
    bool flowing;    /* at the latest row */
    double duration; /* without the rests */
    double start_charge, start_temperature;
    struct moment end;
    struct trace trace; /* against duration */
};

struct discharging {
    double peak;
    double level; /* the mean current, weighted by charge */
    double weight;
    struct flow drawn;
    double drawn_until; /* time of the latest row whose current is plainly no rest */
    bool flowing, at_level;
    bool resumed; /* the main current came back after a rest */
    struct moment start;
    struct moment active; /* the latest row at the main current */
    struct moment end;    /* the latest row under any load */
    struct moment rested; /* the highest voltage at rest since active */
    double highest;       /* voltage since end */
    struct trace trace;
};

/* Zeroing peak starts either afresh. True if the row carries the charge or discharge further. */
bool charging_add(struct charging *charging, const struct moment *before, const struct moment *row);
bool discharging_add(struct discharging *discharging, const struct moment *before,
                     const struct moment *row);

#endif
