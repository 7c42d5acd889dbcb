/* log_charge.h - the net charge of a log, row by row: from its counter where that is sound, and
 * otherwise by integrating the current, though never across a gap. */
#ifndef ANALYSIS_IMPORT_LOG_CHARGE_H
#define ANALYSIS_IMPORT_LOG_CHARGE_H

#include <stdbool.h>

enum counter_kind {
    COUNTER_NONE,
    COUNTER_NET,      /* signed; may be zeroed at any time */
    COUNTER_SPLIT,    /* charged and discharged, each rising; either may be zeroed */
    COUNTER_UNSIGNED, /* rises in either direction; may be zeroed */
    COUNTER_REGISTER, /* a monitor's ACR, whose zero means nothing */
};

struct counter_form {
    enum counter_kind kind;
    bool reversed;       /* what it calls a charge is a discharge */
    int only;            /* 1 if it counts only charges, -1 if only discharges */
    bool outlasts_steps; /* it is not zeroed at each */
    double resolution;   /* 0 unless it is coarser than the rows */
};

struct charge_row {
    double time, current;
    double counts[2]; /* the second only if split; NAN if missing */
    double step_time; /* NAN if unknown */
    bool new_step, after_gap;
};

/* How the counter compares with the current, over rows between which the current was steady. */
struct charge_comparison {
    double duration;
    double counted, integrated; /* in the direction of the current */
    double shortfall;           /* signed: what integrating would have added to the charge */
};

struct charge_meter {
    struct counter_form form;
    struct charge_row last, last_counted; /* their times are NAN until there is one */
    double charge, charge_when_counted;
    bool count_missed; /* in the latest row */
    double peak_current;
    struct charge_comparison window, whole;
    bool distrusted;           /* by the latest window */
    double integrated_instead; /* the charge moved while it was */
    /* All that was moved, and how far off it can be where the current switched between rows. */
    double throughput, doubt;
    bool jumped; /* at the latest row the counter moved impossibly far, and was passed over */
};

void charge_meter_init(struct charge_meter *meter, const struct counter_form *form);

/* Returns the charge since the first row, or NAN if the row has neither current nor count. */
double charge_meter_add(struct charge_meter *meter, const struct charge_row *row);

#endif
