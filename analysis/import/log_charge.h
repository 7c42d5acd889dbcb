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

struct charge_row {
    double time, current;
    double counts[2]; /* the second only if split; NAN if missing */
    bool new_step, after_gap;
};

/* How the counter compares with the current, over rows between which the current was steady. */
struct charge_comparison {
    double duration;
    double counted, integrated; /* in the direction of the current */
    double shortfall;           /* signed: what integrating would have added to the charge */
};

struct charge_meter {
    enum counter_kind kind;
    struct charge_row last, last_counted; /* their times are NAN until there is one */
    double charge, charge_when_counted;
    double peak_current;
    struct charge_comparison window, whole;
    bool distrusted;           /* by the latest window */
    double integrated_instead; /* the charge moved while it was */
    bool jumped; /* at the latest row the counter moved impossibly far, and was passed over */
};

void charge_meter_init(struct charge_meter *meter, enum counter_kind kind);

/* Returns the charge since the first row, or NAN if the row has neither current nor count. */
double charge_meter_add(struct charge_meter *meter, const struct charge_row *row);

#endif
