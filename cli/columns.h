/* columns.h - text in aligned columns. */
#ifndef CLI_COLUMNS_H
#define CLI_COLUMNS_H

#include "lib/text.h"

enum { COLUMNS_MAX = 16 };

/* Give it the titles, NULL-terminated, and zero the rest. A title that begins with '>' has its
 * column aligned to the right. A column in which every cell is empty is left out. */
struct columns {
    const char *const *titles;
    char **cells;
    size_t count;
};

/* The next cell, row by row. Control characters are made harmless. */
void columns_add(struct columns *columns, const char *format, ...) PRINTF_LIKE(2);

/* Adds the lines to out, and frees the cells. */
void columns_finish(struct columns *columns, struct text *out);

#endif
