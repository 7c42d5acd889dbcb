/* result_values.h - the numbers and tables in a result's JSON, both ways. */
#ifndef ANALYSIS_EXPORT_RESULT_VALUES_H
#define ANALYSIS_EXPORT_RESULT_VALUES_H

#include <jansson.h>
#include <stdbool.h>

#include "analysis/gauge/tables.h"
#include "analysis/gauge/warnings.h"

/* Null for a value that is not finite, and an integer for no decimals. */
json_t *value_json(double value, int decimals);
/* Ah as mAh. */
json_t *charge_json(double charge);
/* An integer if it is whole. */
json_t *temperature_json(double temperature);
json_t *warnings_json(const struct warnings *warnings);

/* NAN, and the empty string, for anything else. object may be NULL. */
double number_in(const json_t *object, const char *key);
double number_at(const json_t *array, size_t index);
const char *string_in(const json_t *object, const char *key);

/* "standby_empty_mah" */
const char *row_key(enum row row);

/* Null for tables with no columns. */
json_t *tables_json(const struct tables *tables, int decimals);
/* False if there are none. */
bool tables_from_json(const json_t *json, struct tables *tables);

#endif
