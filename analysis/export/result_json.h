/* result_json.h - findings as the JSON that commands print and the API serves.
 * Numbers are rounded to what they mean, so dump them with JSON_REAL_PRECISION(15). */
#ifndef ANALYSIS_EXPORT_RESULT_JSON_H
#define ANALYSIS_EXPORT_RESULT_JSON_H

#include <jansson.h>

#include "analysis/gauge/findings.h"

/* A new object, as docs/tables.md describes it. Callers may add keys, and strings to "warnings". */
json_t *result_json(const struct findings *findings);
/* The same in bounded memory: a list of over 40 cycles or steps has only its first and last 20.
 * result_stream.h writes it out whole. */
json_t *result_brief_json(const struct findings *findings);

/* Sets the keys of a result that hold the tables, the conditions, the bytes and the warnings. */
void result_set_tables(json_t *result, const struct findings *findings);

#endif
