/* check.h - whether a profile can run, judged before anything is switched on. */
#ifndef DAEMON_BENCH_CHECK_H
#define DAEMON_BENCH_CHECK_H

#include <jansson.h>

#include "daemon/bench/config.h"
#include "daemon/plan/plan.h"

/* What `cellbench check --json` prints: "summary" (see summary.h), "cell_name", "kind",
 * "chemistry", "capacity_mah", "limits" (where the supervisor trips), "plan" (see outline.h),
 * "duration_s" (null for a run without end), "may_end_sooner", "warnings", an array of strings, and
 * "if_computer_dies", one line (null without a bench). NULL with an ERROR_INPUT if the profile
 * cannot run on that channel, or on any one of them for CONFIG_NONE. With config NULL, only what
 * needs no bench is checked. A profile that collects its errors gets its report in spite of them.
 */
json_t *check_profile(const struct profile *profile, const struct plan *plan,
                      const struct station_config *config, int channel, struct error *err);

/* Only whether the channel can carry it out: no forecast is a reason to end a run under way. */
bool check_equipment(const struct profile *profile, const struct plan *plan,
                     const struct station_config *config, int channel, struct error *err);

#endif
