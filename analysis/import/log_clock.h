/* log_clock.h - turns the time stamps of a log's rows into elapsed time, and notices gaps. */
#ifndef ANALYSIS_IMPORT_LOG_CLOCK_H
#define ANALYSIS_IMPORT_LOG_CLOCK_H

#include "analysis/import/log_values.h"

enum { LOG_CLOCK_HISTORY = 32 };

/* Start it zeroed, but for max_gap. */
struct log_clock {
    double max_gap; /* 0 to judge by the rows before */
    bool started;
    struct stamp first, last;
    double intervals[LOG_CLOCK_HISTORY];
    unsigned interval_count;

    /* Of the latest row. */
    double elapsed;
    bool after_gap;
    bool hour_changed; /* daylight saving began or ended */
};

/* A number must be in seconds. The caller adds the file and the line to an error. */
bool log_clock_advance(struct log_clock *clock, const struct stamp *stamp, struct error *err);

#endif
