/* workbook.h - the sheets of an .xlsx workbook that hold a log's records, as one table of text. */
#ifndef ANALYSIS_IMPORT_WORKBOOK_H
#define ANALYSIS_IMPORT_WORKBOOK_H

#include "analysis/gauge/warnings.h"
#include "analysis/import/log_options.h"
#include "analysis/import/xlsx_part.h"

struct workbook;

/* Finds the sheets. Borrows the descriptor, the name and the options. */
struct workbook *workbook_open(int fd, const char *name, const struct log_options *options,
                               struct error *err);
void workbook_free(struct workbook *workbook);

/* The rows from the first on, with tabs between their cells. Earlier lines can be read no more. */
struct lines workbook_lines(struct workbook *workbook);

/* The names of the sheets that are read. */
void workbook_list_sheets(const struct workbook *workbook, char *out, size_t size);
/* Names the sheets that hold other records. */
void workbook_warn(const struct workbook *workbook, struct warnings *warnings);

#endif
