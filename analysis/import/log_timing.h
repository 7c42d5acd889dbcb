/* log_timing.h - what a log's rows show of its time: the unit, by the wall clock; whether it starts
 * again at each step; and whether it is the time of day that belongs to a date. */
#ifndef ANALYSIS_IMPORT_LOG_TIMING_H
#define ANALYSIS_IMPORT_LOG_TIMING_H

#include "analysis/import/log_clock.h"

enum { TIMING_UNITS = 6 };

/* Start it zeroed, but for `scale`. */
struct timing {
    double scale; /* that the rows' times were multiplied by */
    long long intervals;
    struct stamp first, last, last_date;
    double interval, regular_interval;

    /* Rows over which the two are compared, and the units that such spans have shown. */
    double span_elapsed, span_clocked;
    int span_intervals;
    struct {
        struct log_unit unit;
        long long count;
    } votes[TIMING_UNITS];
    long long spans;
    double elapsed, clocked; /* in all of them */

    long long step_changes, restarts, resumptions;
    double before_restart;       /* NAN unless the latest row went back */
    bool apart_from_date;        /* the time cannot be the date's time of day */
    bool month_first, day_first; /* some date can only be read so */
    long long date_changes;
};

/* Returns the interval before the row, or NAN if there is none or it may be a gap. */
double timing_add(struct timing *timing, const struct log_row *row);

/* The unit that the wall clock proves. Its scale is 0 if there is no proof, and NAN if the two
 * disagree in a way that no unit explains. */
struct log_unit timing_unit(struct timing *timing);

/* All but the unit and what the user says. */
struct clock_rules timing_rules(const struct timing *timing);

#endif
