/* xlsx_sheet.h - one sheet of a workbook, row by row, as lines with tabs between the cells. Dates
 * are written as in ISO 8601, and durations as H:MM:SS. */
#ifndef ANALYSIS_IMPORT_XLSX_SHEET_H
#define ANALYSIS_IMPORT_XLSX_SHEET_H

#include "analysis/import/xlsx_book.h"

enum { XLSX_MAX_ROWS = 1048576 };

struct xlsx_sheet;

/* The caller adds the workbook's name to an error. */
struct xlsx_sheet *xlsx_sheet_open(struct xlsx_book *book, size_t index, struct error *err);
void xlsx_sheet_free(struct xlsx_sheet *sheet);

/* A row that was never written is an empty line. The line lasts until the next call. */
enum line_result xlsx_sheet_next(struct xlsx_sheet *sheet, struct span *line, struct error *err);

#endif
