#include "cli/columns.h"

#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/printable.h"

void columns_add(struct columns *columns, const char *format, ...)
{
    char cell[512];
    va_list args;

    va_start(args, format);
    text_vprint(cell, sizeof cell, format, args);
    va_end(args);
    make_printable(cell);
    columns->cells = alloc_resize(columns->cells, columns->count + 1, sizeof *columns->cells);
    columns->cells[columns->count++] = alloc_string(cell);
}

static int characters_in(const char *text)
{
    int count = 0;

    for (; *text; text++)
        count += (*text & 0xC0) != 0x80;
    return count;
}

static const char *title_of(const struct columns *columns, size_t column)
{
    return columns->titles[column] + (columns->titles[column][0] == '>');
}

/* cells is NULL for the titles. */
static void add_row(const struct columns *columns, char *const *cells, const int *widths,
                    struct text *out)
{
    for (size_t i = 0; columns->titles[i]; i++) {
        const char *cell = cells ? cells[i] : title_of(columns, i);
        int padding = widths[i] - characters_in(cell);
        int before = columns->titles[i][0] == '>' ? padding : 0;

        if (widths[i])
            text_addf(out, "%*s%s%*s", before, "", cell, padding - before + 2, "");
    }
    while (out->length && out->data[out->length - 1] == ' ')
        out->length--;
    text_add(out, "\n", 1);
}

void columns_finish(struct columns *columns, struct text *out)
{
    int widths[COLUMNS_MAX] = { 0 };
    size_t across = 1;

    while (columns->titles[across])
        across++;
    for (size_t i = 0; i < columns->count; i++) {
        int cell = characters_in(columns->cells[i]);
        int title = characters_in(title_of(columns, i % across));
        int wanted = cell && title > cell ? title : cell;

        if (wanted > widths[i % across])
            widths[i % across] = wanted;
    }
    add_row(columns, NULL, widths, out);
    for (size_t i = 0; i + across <= columns->count; i += across)
        add_row(columns, columns->cells + i, widths, out);
    for (size_t i = 0; i < columns->count; i++)
        free(columns->cells[i]);
    free(columns->cells);
}
