/* table_writers.h - the formats behind table_export(). Each writes nothing when it fails. */
#ifndef ANALYSIS_EXPORT_TABLE_WRITERS_H
#define ANALYSIS_EXPORT_TABLE_WRITERS_H

#include <jansson.h>
#include <stdio.h>

#include "lib/error.h"

/* Lines of a comment, each begun with prefix: where the result is from, and its warnings. */
void write_provenance(FILE *out, const json_t *result, const char *prefix);

bool write_c_header(FILE *out, const json_t *result, struct error *err);
bool write_devicetree(FILE *out, const json_t *result, struct error *err);
bool write_zephyr(FILE *out, const json_t *result, struct error *err);
bool write_meshtastic(FILE *out, const json_t *result, struct error *err);

/* For a curve without "loaded_v", in a gauge that looks up the voltage as it reads it. */
extern const char rested_curve_warning[];

/* The open-circuit tables of the exports have a point every so many percent. */
enum { OCV_STEP_PERCENT = 2, OCV_POINTS = 100 / OCV_STEP_PERCENT + 1 };

/* That key's voltages at count even steps from 0 to 100 %, each above the one before: drivers
 * search the table by voltage and divide by its steps, and a flat curve's readings can tie or
 * cross. */
void ocv_microvolts(const json_t *curve, const char *key, long *microvolts, int count);

#endif
