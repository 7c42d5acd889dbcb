/* step_table.h - the steps of a run or a log: what each moved, and why it ended. */
#ifndef ANALYSIS_GAUGE_STEP_TABLE_H
#define ANALYSIS_GAUGE_STEP_TABLE_H

#include "analysis/gauge/findings.h"
#include "analysis/gauge/moment.h"

/* Start it zeroed. */
struct step_table {
    struct spool *steps;
    struct step_result present;
    int source_step;                    /* the present one's number in the samples */
    int rows, steady;                   /* of the present one; the latest of those at one current */
    struct moment origin;               /* the last row before it */
    double first_time;                  /* of its first row */
    double current_sum, current_weight; /* over time */
    double peak_current;                /* of all steps */
    /* The lowest voltage at which a discharge ended, and the highest for a charge. */
    double bottom_voltage, top_voltage;
    bool closes, explains; /* steps so far have had a last sample; a recorded reason */
};

/* before is the previous row, and moved is what flowed since. */
void step_table_add(struct step_table *table, const struct sample *sample,
                    const struct moment *before, const struct moment *row,
                    const struct flow *moved);
/* Returns the spool of struct step_result, as yet without cycles. voltage_resolution may be NAN. */
struct spool *step_table_finish(struct step_table *table, double voltage_resolution,
                                bool unfinished);

#endif
