/* coulomb_counter.h - the net charge into a cell: the ACR less its offset, or the integrated
 * current. */
#ifndef DAEMON_CONTROL_COULOMB_COUNTER_H
#define DAEMON_CONTROL_COULOMB_COUNTER_H

#include "daemon/control/reading.h"

/* The mean and spread of a current. Start it zeroed. */
struct average {
    double count, sum, squares;
    double last;
    int repeats;
};

/* Leaves out long runs of one value, which is what a frozen monitor gives. */
void average_add(struct average *average, double value);
/* NAN if nothing was added. */
double average_mean(const struct average *average);

struct coulomb_counter {
    double charge;
    double offset, offset_uncertainty; /* a current; the uncertainty is NAN until measured */

    /* With a monitor: charge = acr - origin - offset * (time - since). These three and the offset
     * change only when the offset is set or on rebasing, so saving them then is enough. */
    double origin, since;
    bool rebase; /* the next reading carries on from `charge`, whatever its ACR */
    bool lost;   /* charge may have moved uncounted, and the sequencer has yet to be told */

    /* Without one: where integration stands. NAN while nothing is being driven. */
    double integrated_to, last_current;
};

void counter_init(struct coulomb_counter *counter);

/* Sets the reading's current and charge. */
void counter_count(struct coulomb_counter *counter, struct reading *reading);
/* After a gap of that length, which began at that charge. A chip whose count stood still has slept,
 * and so has counted none of its offset. */
void counter_discount_sleep(struct coulomb_counter *counter, double before, double seconds,
                            double acr_step);

void counter_rebase(struct coulomb_counter *counter);
void counter_lose(struct coulomb_counter *counter);
/* Whether the count was lost. It goes on from where it stands. */
bool counter_take_loss(struct coulomb_counter *counter);
/* The next measurement of the offset owes nothing to earlier ones. */
void counter_forget_offset(struct coulomb_counter *counter);

/* Integration starts at that time, or stops for NAN. It never spans a stop. */
void counter_drive(struct coulomb_counter *counter, double since);
/* The last current went on flowing until then, and integration stops. */
void counter_stop(struct coulomb_counter *counter, double until);

/* Takes in the monitor's mean reading while no current could flow. step is one count of it. */
void counter_measure_offset(struct coulomb_counter *counter, const struct average *zero,
                            double step, double time);

/* The monitor now subtracts so much more by itself. */
void counter_bias_changed(struct coulomb_counter *counter, double change, double time);

#endif
