/* table_export.h - a result's tables and curves in the forms that firmware takes. */
#ifndef ANALYSIS_EXPORT_TABLE_EXPORT_H
#define ANALYSIS_EXPORT_TABLE_EXPORT_H

#include <jansson.h>
#include <stdio.h>

#include "lib/error.h"

#define TABLE_EXPORT_NAMES "json, c-header, eeprom, devicetree, zephyr, ds2780"

bool table_export_exists(const char *format);

/* What to tell the user beside an export of a measured result in that format, or NULL. */
const char *table_export_caution(const char *format);

/* Exports a result of result_json() or results_json(). sense_resistor is that of the DS2780 to be
 * programmed, or NAN for the result's own. A result that lacks what the format needs is an
 * ERROR_INPUT, and nothing is written. The caller checks the stream for write errors. */
bool table_export(FILE *out, const char *format, const json_t *result, double sense_resistor,
                  struct error *err);

#endif
