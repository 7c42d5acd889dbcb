/* workbook_sheets.h - which sheets of a workbook hold the records, and which their temperatures. */
#ifndef ANALYSIS_IMPORT_WORKBOOK_SHEETS_H
#define ANALYSIS_IMPORT_WORKBOOK_SHEETS_H

#include "analysis/import/log_options.h"
#include "analysis/import/xlsx_book.h"

enum sheet_use {
    SHEET_IGNORED,
    SHEET_RECORDS,
    SHEET_TEMPERATURES,  /* of those records, by their numbers in the first column of both */
    SHEET_OTHER_RECORDS, /* under other names, and no summary */
};

struct sheet_choice {
    enum sheet_use use;
    long long header_row; /* 0 for a sheet that carries the one before on without a header */
    size_t width;
    int temperature_column;
    const char *temperature_unit;
};

/* Fills one choice for each sheet, or fails if none holds records. */
bool workbook_choose_sheets(struct xlsx_book *book, const struct log_options *options,
                            struct sheet_choice *choices, struct error *err);

#endif
