/* log_file.h - one log as samples. Times, charges and steps count from its first row. */
#ifndef ANALYSIS_IMPORT_LOG_FILE_H
#define ANALYSIS_IMPORT_LOG_FILE_H

#include "analysis/gauge/warnings.h"
#include "analysis/import/log_summary.h"

struct log_file;

/* What places a log among others. NAN where it does not say. */
struct log_start {
    double month_first, day_first; /* the first row's date, read each way if it can be */
    double test_time;              /* the cycler's own elapsed time there */
};

/* Finds the table, checks it, and reads its first row. Borrows the stream, the name and the
 * options. temperature stands in if the log has none, and may be NAN. */
struct log_file *log_file_open(FILE *stream, const char *name, const struct log_options *options,
                               double temperature, struct error *err);
void log_file_free(struct log_file *file);

/* Its rows are still to be counted. */
struct log_summary log_file_summary(const struct log_file *file);
struct log_start log_file_start(const struct log_file *file);

enum line_result log_file_next(struct log_file *file, struct sample *sample, struct error *err);

/* Adds what was doubtful in the rows read so far. */
void log_file_warn(const struct log_file *file, struct warnings *warnings);

#endif
