/* spreadsheet.h - a run as an .xlsx workbook, in memory that does not grow with its rows. */
#ifndef ANALYSIS_EXPORT_SPREADSHEET_H
#define ANALYSIS_EXPORT_SPREADSHEET_H

#include <jansson.h>

#include "analysis/gauge/findings.h"

#define SPREADSHEET_TYPE "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

/* What a sheet holds below its titles. */
enum { SHEET_ROWS = 1048575 };

struct spreadsheet;

/* Writes all but the samples, of which `samples` will follow. rows is SHEET_ROWS, or fewer.
 * Whatever does not fit is said in the workbook, and added to `notes`. NULL on failure. */
struct spreadsheet *spreadsheet_begin(const json_t *result, const struct findings *findings,
                                      long long samples, long long rows, struct warnings *notes,
                                      struct error *err);
/* Has the shape of a visitor; false once no more are wanted. */
bool spreadsheet_add_sample(void *spreadsheet, const struct sample *sample);
/* Frees it. Returns the workbook as an open file that has no name, or NULL. */
FILE *spreadsheet_finish(struct spreadsheet *spreadsheet, struct error *err);

#endif
