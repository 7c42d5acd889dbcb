/* profile_checks.h - checks between the keys of a profile that several procedures need.
 * Each refuses with a cause and a likely fix. */
#ifndef DAEMON_PLAN_PROFILE_CHECKS_H
#define DAEMON_PLAN_PROFILE_CHECKS_H

#include "daemon/plan/profile.h"
#include "lib/quantity.h"

/* profile_blame() for the line of that key. */
bool profile_blame_key(const struct profile *profile, const char *section, const char *key,
                       struct error *err);

/* Passes if either value is NAN. Returns as profile_goes_on() does. */
bool profile_check_below(const struct profile *profile, const char *section, const char *key,
                         double value, const char *other_key, double other, enum unit unit,
                         struct error *err);

/* That [charge] can end, and above the voltage at which the active discharge does. */
bool profile_check_charge(const struct profile *profile, struct error *err);

/* No voltage ends the pulse of a load test, so it must be too small to over-discharge a cell. */
bool profile_check_load(const struct profile *profile, double most, struct error *err);
/* The load that takes 1 % of the capacity in one pulse. */
double profile_most_load(const struct profile *profile);

/* Hottest first; the room's if none is given. */
bool profile_order_temperatures(struct profile *profile, struct error *err);

/* Refuses a value that is listed twice; the caller adds the line. */
bool value_list_sort_falling(struct value_list *list, enum unit unit, struct error *err);

#endif
