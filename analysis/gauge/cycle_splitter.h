/* cycle_splitter.h - cuts a log's count of charge into half cycles at its turning points. */
#ifndef ANALYSIS_GAUGE_CYCLE_SPLITTER_H
#define ANALYSIS_GAUGE_CYCLE_SPLITTER_H

#include "analysis/gauge/halves.h"
#include "analysis/gauge/moment.h"

struct turning_point {
    double time, charge, voltage;
    struct throughput totals;
};

/* Start it zeroed. */
struct cycle_splitter {
    struct turning_point from, to; /* of the half under way */
    double first_voltage;          /* of its first row */
    bool opens;
    double longest;         /* swing, pulses within it aside */
    double last_swing;      /* of the half before */
    double lowest, highest; /* charge, since the last whole cycle */
    struct spool *halves;
};

/* Begins, or begins afresh if charge moved uncounted between the two rows. totals are those from
 * the start to the earlier row. */
void cycle_splitter_begin(struct cycle_splitter *splitter, const struct moment *before,
                          const struct moment *row, const struct throughput *totals);
void cycle_splitter_add(struct cycle_splitter *splitter, const struct moment *row,
                        const struct throughput *totals);
/* Whether the voltage is back where the half began, after a gap in which the count hardly moved:
 * 1 if the cell must have been charged meanwhile, -1 if discharged, and otherwise 0. */
int cycle_splitter_unseen_half(const struct cycle_splitter *splitter, const struct moment *before,
                               const struct moment *row);
/* Returns the spool of struct half. */
struct spool *cycle_splitter_finish(struct cycle_splitter *splitter, const struct moment *last,
                                    const struct throughput *totals);

#endif
