/* start_warnings.h - doubts about the cells that a profile is about to be started on. */
#ifndef DAEMON_API_START_WARNINGS_H
#define DAEMON_API_START_WARNINGS_H

#include "daemon/api/launch.h"
#include "daemon/plan/plan.h"

/* Gives the check two lists of sentences: "voltage_warnings", about cells that may not be of the
 * profile's chemistry, and "id_warnings", about IDs that are missing or in use twice. */
bool start_warnings_add(struct request *request, const struct launch *launch,
                        const struct plan *plan, json_t *check);

#endif
