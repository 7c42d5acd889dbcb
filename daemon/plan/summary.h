/* summary.h - what a person should know before starting a profile on the cell at hand. */
#ifndef DAEMON_PLAN_SUMMARY_H
#define DAEMON_PLAN_SUMMARY_H

#include "daemon/plan/plan.h"

/* One sentence: which cell the profile is for, and what it does to it. The caller frees it. */
char *profile_summary(const struct profile *profile, const struct plan *plan);

/* False, with a warning, if a cell that rests at that voltage may be of another chemistry than the
 * profile's. NAN suits any. */
bool profile_suits_voltage(const struct profile *profile, const struct plan *plan, double volts,
                           char *warning, size_t size);

#endif
