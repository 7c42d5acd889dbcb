/* log_response.h - what the voltage says of the current's sign. A charge raises a cell's voltage,
 * at once through its resistance and then steadily; a discharge lowers it. */
#ifndef ANALYSIS_IMPORT_LOG_RESPONSE_H
#define ANALYSIS_IMPORT_LOG_RESPONSE_H

#include <stdbool.h>

enum response_verdict {
    RESPONSE_UNKNOWN,
    RESPONSE_AGREES,        /* a positive current charges */
    RESPONSE_OPPOSES,       /* a positive current discharges */
    RESPONSE_LEANS_AGAINST, /* the same, by a drift so small that warming could explain it */
    RESPONSE_UNSIGNED,      /* the current is never negative, and does both */
    RESPONSE_DOUBTFUL,      /* something opposes, and that is no proof */
};

/* Rows with a current of one sign and no step in it. */
struct stretch {
    double current, voltage; /* at its start */
    double charge;
    int intervals, steady_intervals;
    bool eased; /* it follows a larger current, from which the cell is recovering */
    /* The latest row that can be compared with the first, and the one furthest from it. */
    struct stretch_point {
        double voltage, charge;
        long long line;
    } end, furthest;
};

/* Start it zeroed. In the pairs, [0] is for a positive current that charges and [1] is against. */
struct response {
    bool begun;
    double current, voltage, rise; /* of the latest row */
    double peak_current, lowest_voltage, highest_voltage;
    double positive, negative; /* the charge that each sign moved */
    double noise_sum;
    long long noise_count;

    double steps[2], clean_steps[2], step_currents, largest_step;
    struct stretch stretch;
    double trends[2], clearest[2], largest_charge, largest_swing;
    long long intervals_against, line_against, step_against;
};

/* The units of current and time may be any. seconds is NAN where nothing is known of the interval.
 */
void response_add(struct response *response, double seconds, double current, double voltage,
                  long long line);

/* With the stretch that is still open counted in. */
struct response response_closed(const struct response *response);
enum response_verdict response_judge(const struct response *closed);

/* Whether no more than noise has one of the signs. */
bool response_is_one_sided(const struct response *response);

#endif
