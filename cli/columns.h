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
    bool hidden[COLUMNS_MAX];
};

/* The next cell, row by row. Control characters are made harmless. */
void columns_add(struct columns *columns, const char *format, ...) PRINTF_LIKE(2);

/* A cell with that time in the local zone, which it names; empty for NAN. */
void columns_add_time(struct columns *columns, double unix_time);

/* After the last cell: shortens long cells and leaves out the columns with those titles, in that
 * order, until a line has at most so many characters. */
void columns_fit(struct columns *columns, int width, const char *const *expendable);

/* Adds the lines to out, and frees the cells. */
void columns_finish(struct columns *columns, struct text *out);

#endif
