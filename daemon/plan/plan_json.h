/* plan_json.h - a run's plan as it is stored, so that a later release can resume the run without
 * reading its profile again.
 *
 * The record is {"kind", "chemistry", "profile": {...}, "plan": {...}, "steps": [...]}. Its keys
 * are the members' names. An entry of "steps" is one of:
 * - {...}: the first step;
 * - [BACK, {...}]: a step like the one so many back, but for those members;
 * - [BACK, COUNT]: so many steps, each like the one so many back.
 * In these, "cycle" is the change from the previous step, so that all passes of a repeat are alike.
 */
#ifndef DAEMON_PLAN_PLAN_JSON_H
#define DAEMON_PLAN_PLAN_JSON_H

#include <jansson.h>

#include "daemon/plan/plan.h"

/* JSON text, for the caller to free. Store it as it is: its numbers need all their digits. */
char *plan_store(const struct profile *profile, const struct plan *plan);

/* name and text become the profile's; the text is not read. So the profile has all its values, but
 * no warnings, and profile_line() gives 0. On failure both results are NULL. */
bool plan_load(const json_t *record, const char *name, const char *text, struct profile **profile,
               struct plan **plan, struct error *err);

/* The profile alone, without the memory that the steps take. NULL on failure. */
struct profile *plan_load_profile(const json_t *record, const char *name, const char *text,
                                  struct error *err);

#endif
