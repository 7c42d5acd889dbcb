/* json.h - single values to and from JSON, where null stands for "not known". */
#ifndef LIB_JSON_H
#define LIB_JSON_H

#include <jansson.h>

/* Null for a value that is not finite. */
json_t *number_json(double value);
/* The same, rounded; an integer for no decimals. */
json_t *value_json(double value, int decimals);
/* Ah as mAh. */
json_t *charge_json(double charge);
/* Bytes that are not UTF-8 become '?'. */
json_t *value_string(const char *text);

/* NAN, and the empty string, for anything else. object may be NULL. */
double number_in(const json_t *object, const char *key);
double number_at(const json_t *array, size_t index);
const char *string_in(const json_t *object, const char *key);

#endif
