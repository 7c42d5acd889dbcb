/* check_layout.h - whether the EEPROM's layout is likely to hold what a plan will measure. */
#ifndef DAEMON_BENCH_CHECK_LAYOUT_H
#define DAEMON_BENCH_CHECK_LAYOUT_H

#include "analysis/gauge/warnings.h"
#include "daemon/plan/plan.h"

/* Refuses what a typical cell would overflow, and warns of what comes close. A remedy names only
 * changes that this check then accepts. */
bool check_layout(const struct profile *profile, const struct plan *plan, struct warnings *warnings,
                  struct error *err);

/* Whether the layout holds the charge time of a column at that temperature. */
bool layout_holds_time_at(const struct profile *profile, double temperature);

/* The longest that is expected of those charges; 0 if there are none. */
double layout_longest_charge(const struct profile *profile, const struct plan *plan);

/* The temperature of the column to which that measured charge belongs. */
double column_temperature(const struct profile *profile, const struct step *step);

#endif
