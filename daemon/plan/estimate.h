/* estimate.h - how long steps take, by walking a typical cell of the chemistry through them. */
#ifndef DAEMON_PLAN_ESTIMATE_H
#define DAEMON_PLAN_ESTIMATE_H

#include "daemon/plan/plan.h"

/* That share of the charge expected between full and active empty, to a round number. */
double estimate_share(const struct profile *profile, double share);

/* Sets expected, time_left and time_limit of every step. */
void estimate_times(const struct profile *profile, struct plan *plan);
/* Sets time_left alone, from expected. */
void estimate_time_left(struct plan *plan);

/* The mean current of a step, also if it follows the voltage. */
double estimate_current(const struct profile *profile, const struct step *step);

/* Seconds for that charge from empty, through so much wiring. */
double estimate_charge_time(const struct profile *profile, const struct step *step,
                            double path_ohms);
/* The resistance of a typical cell of this kind and size. */
double estimate_cell_ohms(const struct profile *profile, double temperature);

#endif
