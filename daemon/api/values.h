/* values.h - the API's small JSON values. */
#ifndef DAEMON_API_VALUES_H
#define DAEMON_API_VALUES_H

#include <jansson.h>

#include "analysis/export/result_values.h"
#include "lib/event.h"
#include "lib/text.h"

/* null for run 0. */
json_t *value_run(int64_t run);
json_t *value_event(const struct event *event);

/* Adds it to out as one line, without a newline. */
void value_dump(struct text *out, const json_t *json);

#endif
