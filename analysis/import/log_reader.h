/* log_reader.h - cyclers' logs as one series of samples, in memory that does not grow with them.
 * docs/logs.md says what is recognized and how it is read. */
#ifndef ANALYSIS_IMPORT_LOG_READER_H
#define ANALYSIS_IMPORT_LOG_READER_H

#include "analysis/gauge/warnings.h"
#include "analysis/import/log_summary.h"

enum { LOG_MAX_FILES = 256 };

/* Start it zeroed, and free its warnings. */
struct log_report {
    size_t count;
    struct log_summary logs[LOG_MAX_FILES]; /* in the order in which they were joined */
    struct warnings warnings;
};

/* Shows the samples of all the files in time order, until the visitor returns false. The path "-"
 * is standard input. A file may be a pipe, or an .xlsx workbook. */
bool log_read(const char *const *paths, size_t count, const struct log_options *options,
              bool (*visit)(void *ctx, const struct sample *sample), void *ctx,
              struct log_report *report, struct error *err);

#endif
