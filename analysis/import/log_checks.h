/* log_checks.h - a first reading of a log, in which what it says twice is compared: the current's
 * sign with the voltage, the modes and the counters; the counters with the current; the time with
 * the date; and the units with what a cell can do. */
#ifndef ANALYSIS_IMPORT_LOG_CHECKS_H
#define ANALYSIS_IMPORT_LOG_CHECKS_H

#include "analysis/gauge/warnings.h"
#include "analysis/import/log_counters.h"
#include "analysis/import/log_response.h"
#include "analysis/import/log_timing.h"

/* How the rows are to be read. Start it zeroed, and free its notes. */
struct log_rules {
    struct clock_rules clock;
    enum sign_source sign;
    bool maker_sign;  /* a cycler states the direction, so an odd voltage only gives a warning */
    bool modes_wrong; /* the voltage and the sign agree against them */
    enum role counter;
    struct counter_form form;
    struct warnings notes; /* what was decided against the log's own words */
};

/* Reads from the first row until there is proof enough, or to the end. Corrects the units in the
 * rows' layout, and takes out of it the columns that are not to be used. */
bool log_check(struct log_rows *rows, const struct log_options *options, struct log_rules *rules,
               struct error *err);

/* The rest is for the parts of that, one file each. */

struct check {
    struct log_rows *rows;
    struct log_layout *layout;
    const struct log_options *options;
    struct log_rules *rules;
    struct error *err;

    struct timing timing;
    struct response response;
    struct counter_evidence counters;
    long long first_line;
    bool any_current;
    double coldest, warmest;                  /* NAN until there is a temperature */
    double power, volt_amperes;               /* summed over the rows that have both */
    double lesser_currents, greater_currents; /* summed, where there are two */
    /* What the times and the currents of the evidence are to be multiplied by. */
    double time_factor, current_factor;
    bool time_proven; /* by the wall clock */
};

bool check_sign(struct check *check);
/* Chooses the counter, and may learn a unit from it. */
bool check_counters(struct check *check);
/* Holds the current against a column of power, and may learn its unit from that. */
void check_power(struct check *check);
/* Holds the units against what a cell can do. */
bool check_sizes(struct check *check);
/* Whether some counter agrees with the current and the time as they are written. */
bool check_counter_agrees(const struct check *check);

/* The remedy for a voltage that runs against the current. */
bool log_refuse_sign(const struct lines *lines, const struct response *closed, struct error *err);

#endif
