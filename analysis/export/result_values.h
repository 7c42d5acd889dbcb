/* result_values.h - the numbers and tables in a result's JSON, both ways. */
#ifndef ANALYSIS_EXPORT_RESULT_VALUES_H
#define ANALYSIS_EXPORT_RESULT_VALUES_H

#include <jansson.h>
#include <stdbool.h>

#include "analysis/gauge/tables.h"
#include "analysis/gauge/warnings.h"
#include "lib/json.h"

/* An integer if it is whole. */
json_t *temperature_json(double temperature);
json_t *warnings_json(const struct warnings *warnings);

/* "standby_empty_mah" */
const char *row_key(enum row row);

/* Whether a result marks that point of its tables. */
bool point_is_doubtful(const json_t *result, enum row row, size_t column);

/* Its last cycle with a discharge that did not stop early, or NULL. */
const json_t *result_last_whole_cycle(const json_t *result);

/* The keys of "conditions" and "measured_conditions"; a NULL key ends them. */
extern const struct condition_name {
    const char *key, *title;
    bool is_current;
} condition_names[];

/* Null for tables with no columns. */
json_t *tables_json(const struct tables *tables, int decimals);
/* False if there are none. */
bool tables_from_json(const json_t *json, struct tables *tables);

#endif
