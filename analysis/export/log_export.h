/* log_export.h - a run's samples as a log, a piece at a time. */
#ifndef ANALYSIS_EXPORT_LOG_EXPORT_H
#define ANALYSIS_EXPORT_LOG_EXPORT_H

#include "lib/sample.h"
#include "lib/text.h"

#define LOG_EXPORT_NAMES "bdf, csv, maxim"

struct log_export;

bool log_export_exists(const char *format);

/* NULL, with an ERROR_INPUT, for a format that does not exist. */
struct log_export *log_export_new(const char *format, struct error *err);
void log_export_free(struct log_export *export);

/* For the formats with a column for it, in which no spreadsheet will take it for a formula. */
void log_export_name_cell(struct log_export *export, const char *cell);

/* Appends the sample's row to out, after the header the first time. With sample NULL it appends
 * only a header that is still due, so that a run without samples gives a table too. */
void log_export_add(struct log_export *export, const struct sample *sample, struct text *out);

/* Such as "text/csv" and "bdf.csv". */
const char *log_export_media_type(const struct log_export *export);
const char *log_export_extension(const struct log_export *export);

#endif
