/* verdict.h - whether a run's capacity is within the profile's [pass] limits. */
#ifndef DAEMON_RESULTS_VERDICT_H
#define DAEMON_RESULTS_VERDICT_H

#include <jansson.h>

#include "analysis/gauge/findings.h"
#include "daemon/plan/profile.h"

/* {"result": "pass", "fail" or "none", "capacity_mah", "temperature_c", "min_mah", "max_mah",
 * "doubtful", "text"}; null without limits. profile may be NULL.
 *
 * The capacity is that of the table's column or the curve nearest to room temperature. Without
 * either it is the last whole discharge at room temperature, or else the last at any. Only a
 * finished run has a verdict. */
json_t *verdict_json(const struct profile *profile, const struct findings *findings, bool finished);

#endif
