/* spreadsheet_sheets.h - the sheets of a workbook. For the spreadsheet* modules alone. */
#ifndef ANALYSIS_EXPORT_SPREADSHEET_SHEETS_H
#define ANALYSIS_EXPORT_SPREADSHEET_SHEETS_H

#include <xlsxwriter.h>

#include "analysis/export/spreadsheet.h"

/* Filled from left to right and from top to bottom, as a row goes to the disk when the next
 * begins. */
struct spreadsheet {
    lxw_workbook *book;
    lxw_worksheet *sheet;
    lxw_row_t row;
    lxw_col_t column;
    lxw_format *title, *heading, *date, *percent, *text, *left;
    lxw_error failure; /* the first */
    int fd;

    long long samples, seen; /* of the run */
    long long every;         /* nth sample is kept */
    bool keeps_step_ends;
};

void sheet_begin(struct spreadsheet *out, const char *name);
void sheet_end_row(struct spreadsheet *out);
/* Each takes the next cell, and leaves it blank for an empty text or a NAN. format may be NULL. */
void sheet_text(struct spreadsheet *out, const char *text, lxw_format *format);
void sheet_number(struct spreadsheet *out, double value, lxw_format *format);
void sheet_date(struct spreadsheet *out, double unix_time);

void sheet_summary(struct spreadsheet *out, const json_t *result, const struct warnings *notes);
void sheet_tables(struct spreadsheet *out, const json_t *result);

#endif
