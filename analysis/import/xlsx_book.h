/* xlsx_book.h - what the sheets of an .xlsx workbook share: their list, their strings and the
 * formats that make numbers dates. */
#ifndef ANALYSIS_IMPORT_XLSX_BOOK_H
#define ANALYSIS_IMPORT_XLSX_BOOK_H

#include "analysis/import/log_values.h"
#include "analysis/import/xlsx_part.h"

enum { XLSX_MAX_SHEETS = 256, XLSX_MAX_STYLES = 65536, XLSX_MAX_STRINGS = 8000000 };

enum { XLSX_CACHED_STRINGS = 512 };

enum cell_format { FORMAT_NUMBER, FORMAT_DAY, FORMAT_DAY_AND_TIME, FORMAT_TIME };

/* Cells are cut to the length of a name. */
struct cell_text {
    struct short_text value;
    size_t length;
};

void cell_text_add(struct cell_text *cell, const char *text, size_t length);

struct xlsx_book {
    struct zip *archive;
    const char *name;
    bool from_1904;
    size_t sheet_count;
    struct xlsx_sheet_entry {
        struct short_text name;
        char id[32], path[128];
    } sheets[XLSX_MAX_SHEETS];
    size_t style_count;
    unsigned char formats[XLSX_MAX_STYLES]; /* of enum cell_format */

    /* Cyclers share a string for each row's time, so most are on disk. */
    struct spool *strings;
    struct cached_string {
        size_t number; /* its index plus one */
        struct short_text text;
    } cache[XLSX_CACHED_STRINGS];
};

/* Borrows the descriptor and the name. The caller adds the name to an error. */
struct xlsx_book *xlsx_book_open(int fd, const char *name, struct error *err);
void xlsx_book_free(struct xlsx_book *book);

/* False if there is no such string. */
bool xlsx_book_string(struct xlsx_book *book, size_t index, struct short_text *text);

#endif
