/* log_input.h - the bytes of a log as text that can be read twice: from a file, from a pipe or out
 * of a workbook. */
#ifndef ANALYSIS_IMPORT_LOG_INPUT_H
#define ANALYSIS_IMPORT_LOG_INPUT_H

#include "analysis/import/log_options.h"

struct log_input;
struct workbook;

/* Borrows the stream, the name and the options. */
struct log_input *log_input_open(FILE *stream, const char *name, const struct log_options *options,
                                 struct error *err);
void log_input_free(struct log_input *input);

/* The lines from the first on. Ask for them twice at most, and free the first before the second. */
struct lines log_input_lines(struct log_input *input);

/* NULL unless the log is a workbook. */
const struct workbook *log_input_workbook(const struct log_input *input);

#endif
