/* log_clock.h - turns the time stamps of a log's rows into elapsed time, and notices gaps. */
#ifndef ANALYSIS_IMPORT_LOG_CLOCK_H
#define ANALYSIS_IMPORT_LOG_CLOCK_H

#include "analysis/import/log_rows.h"

enum { LOG_CLOCK_HISTORY = 32 };

struct clock_rules {
    double max_gap;          /* 0 to judge by the rows around */
    double regular_interval; /* the longest at which the log has rows under a current */
    bool time_of_date;       /* the time is one of day, and the date is in another column */
    bool step_time;          /* the time starts again at each step */
    enum log_order dates;    /* ORDER_BY_DATE if nothing says whether the day comes first */
};

/* Start it zeroed, but for its rules. */
struct log_clock {
    struct clock_rules rules;
    bool started;
    struct stamp first, last, last_date;
    double intervals[LOG_CLOCK_HISTORY];
    unsigned interval_count;

    /* Of the latest row. */
    double elapsed;
    bool after_gap;
    bool hour_changed; /* daylight saving began or ended */

    /* Rows whose time was not taken as written, and those at which the wall clock ran on. */
    struct log_totals hour_changes, strays, restarts, leaps, pauses;
};

/* next is NULL at the last row. The caller adds the file and the line to an error. */
bool log_clock_advance(struct log_clock *clock, const struct log_row *row,
                       const struct log_row *next, struct error *err);

/* By the wall clock; NAN unless both rows have one with a time of day. */
double clock_date_difference(const struct stamp *from, const struct stamp *to);

/* That time of day on that date's day. */
struct stamp clock_on_date(const struct stamp *time, const struct stamp *date);

#endif
