/* finder.h - finds the full and empty points of a log that has no labels. */
#ifndef ANALYSIS_GAUGE_FINDER_H
#define ANALYSIS_GAUGE_FINDER_H

#include "analysis/gauge/half_cycle.h"
#include "analysis/gauge/pass.h"

/* Start it zeroed, but for break_in. */
struct finder {
    /* The last complete pass at each temperature, or failing that a discharge with no full point.
     */
    struct passes passes;
    struct spool *break_in;
    bool voided; /* points were dropped because the count was lost */

    enum { FINDER_UNSURE, FINDER_CHARGING, FINDER_DISCHARGING } state;
    struct charging charging;
    struct discharging discharging;
    struct pass present;
    double longest;                     /* swing of charge */
    double top_voltage, bottom_voltage; /* at full and at active empty; 0 until seen */
    double end_voltage;                 /* of the last complete pass */
    double break_in_temperature, break_in_current;
    bool break_in_resumed, break_in_over, count_lost;
};

/* set_point may be NAN. longest is the longest swing of charge so far. */
void finder_add(struct finder *finder, const struct moment *before, const struct moment *row,
                double set_point, double longest);
/* The next point cannot be compared with those before. */
void finder_lose_count(struct finder *finder);

/* Copies the latest charge, ended or not, into the pass. */
void finder_latest_charge(const struct finder *finder, struct pass *pass);

/* Ends the last discharge, and drops the passes that the whole log shows to be partial. */
void finder_finish(struct finder *finder);

#endif
