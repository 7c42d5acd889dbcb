/* log_counters.h - what a log's counters do under each direction of current, which tells their kind
 * and their unit better than their names do. */
#ifndef ANALYSIS_IMPORT_LOG_COUNTERS_H
#define ANALYSIS_IMPORT_LOG_COUNTERS_H

#include "analysis/import/log_charge.h"
#include "analysis/import/log_rows.h"

enum { COUNTER_ROLES = ROLE_ACR - ROLE_NET + 1 };

/* Rows by the current's sign as written and by what their mode says. */
enum flow {
    FLOW_POSITIVE,
    FLOW_POSITIVE_CHARGE,
    FLOW_POSITIVE_DISCHARGE,
    FLOW_NEGATIVE,
    FLOW_NEGATIVE_CHARGE,
    FLOW_NEGATIVE_DISCHARGE,
    FLOW_COUNT
};

enum sign_source { SIGN_AS_WRITTEN, SIGN_REVERSED, SIGN_FROM_MODE, SIGN_FROM_COUNTER };

/* Start it zeroed. Charges are in the columns' units, with time in hours. */
struct counter_evidence {
    double current, counts[COUNTER_ROLES]; /* of the latest row */
    double moved[FLOW_COUNT];
    struct counter_trace {
        double up[FLOW_COUNT], down[FLOW_COUNT], integral[FLOW_COUNT]; /* under steady currents */
        double least_change, largest;
        long long falls, holds;           /* at changes of step */
        long long changes, stalls, still; /* rows: that moved it, between those, and since */
    } traces[COUNTER_ROLES];
};

/* seconds is NAN where nothing is known of the interval. */
void counters_add(struct counter_evidence *evidence, double seconds, const struct log_row *row);

/* What a counter gained under positive currents less under negative ones, as a share of the
 * integral: above 0 if it grows mostly with positive currents. NAN without evidence. */
double counter_leaning(const struct counter_evidence *evidence, enum role role);

/* Whether the counters show both charges and discharges under currents of one sign. */
bool counters_move_both_ways(const struct counter_evidence *evidence, enum role role);

struct counter_fit {
    struct counter_form form;
    enum role role; /* ROLE_CHARGED stands for the pair, if the form is split */
    double ratio;   /* of its gains to the integral; NAN without evidence */
    double largest; /* of its values */
};

/* With as_named, the role says the kind, whatever the counter does. */
struct counter_fit counter_fit(const struct counter_evidence *evidence, enum role role, bool pair,
                               enum sign_source sign, bool as_named);

#endif
