#include "cli/columns.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "cli/terminal.h"
#include "lib/alloc.h"
#include "lib/printable.h"

enum { LONG_CELL = 40, SHORT_CELL = 11 };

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

void columns_add_time(struct columns *columns, double unix_time)
{
    char date[48] = "";
    struct tm parts;

    if (isfinite(unix_time) && localtime_r(&(time_t){ (time_t)unix_time }, &parts))
        strftime(date, sizeof date, "%Y-%m-%d %H:%M %Z", &parts);
    columns_add(columns, "%s", date);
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

static size_t column_count(const struct columns *columns)
{
    size_t across = 1;

    while (columns->titles[across])
        across++;
    return across;
}

/* Returns the length of a whole line. */
static int measure(const struct columns *columns, int widths[COLUMNS_MAX])
{
    size_t across = column_count(columns);
    int line = -2;

    memset(widths, 0, COLUMNS_MAX * sizeof *widths);
    for (size_t i = 0; i < columns->count; i++) {
        int cell = columns->hidden[i % across] ? 0 : characters_in(columns->cells[i]);
        int title = characters_in(title_of(columns, i % across));
        int wanted = cell && title > cell ? title : cell;

        if (wanted > widths[i % across])
            widths[i % across] = wanted;
    }
    for (size_t i = 0; i < across; i++)
        line += widths[i] ? widths[i] + 2 : 0;
    return line;
}

static void shorten(struct columns *columns, int most)
{
    for (char **cell = columns->cells; cell < columns->cells + columns->count; cell++) {
        struct text shorter = { 0 };

        if (characters_in(*cell) <= most)
            continue;
        text_addf(&shorter, "%.*s…", (int)terminal_fit(*cell, most - 1), *cell);
        free(*cell);
        *cell = shorter.data;
    }
}

void columns_fit(struct columns *columns, int width, const char *const *expendable)
{
    int widths[COLUMNS_MAX];

    if (measure(columns, widths) > width)
        shorten(columns, LONG_CELL);
    for (; *expendable && measure(columns, widths) > width; expendable++)
        for (size_t i = 0; columns->titles[i]; i++)
            columns->hidden[i] |= strcmp(title_of(columns, i), *expendable) == 0;
    for (int most = LONG_CELL; most >= SHORT_CELL && measure(columns, widths) > width; most--)
        shorten(columns, most);
}

void columns_finish(struct columns *columns, struct text *out)
{
    int widths[COLUMNS_MAX];
    size_t across = column_count(columns);

    measure(columns, widths);
    add_row(columns, NULL, widths, out);
    for (size_t i = 0; i + across <= columns->count; i += across)
        add_row(columns, columns->cells + i, widths, out);
    for (size_t i = 0; i < columns->count; i++)
        free(columns->cells[i]);
    free(columns->cells);
}
