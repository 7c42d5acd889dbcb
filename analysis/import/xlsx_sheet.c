#include "analysis/import/xlsx_sheet.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "lib/alloc.h"
#include "lib/number.h"

/* A spreadsheet's day 0 is this many days before 1970. Fewer days than the last are a duration. */
static const double days_to_1970 = 25569, days_from_1904 = 24107, earliest_date = 3660;

enum cell_type { CELL_NUMBER, CELL_SHARED, CELL_TEXT };

struct xlsx_sheet {
    struct xlsx_book *book;
    const char *name;
    struct xlsx_part *part;
    struct text lines; /* the last of which may be unfinished */
    size_t given;      /* of those bytes */
    const char *fault;

    long row;
    int column, columns_written;
    enum cell_type type;
    enum cell_format format;
    bool in_value, in_phonetics;
    struct cell_text cell;
};

static void begin_row(struct xlsx_sheet *sheet, const char **attributes)
{
    const char *written = xml_attribute(attributes, "r");
    long number = *written ? strtol(written, NULL, 10) : sheet->row + 1;

    if (number <= sheet->row || number > XLSX_MAX_ROWS) {
        sheet->fault = "the next row's number is out of order, or beyond 1048576";
        return;
    }
    while (++sheet->row < number)
        text_add(&sheet->lines, "\n", 1);
    sheet->column = sheet->columns_written = 0;
}

static void begin_cell(struct xlsx_sheet *sheet, const char **attributes)
{
    int column = 0;

    sheet->type = CELL_NUMBER;
    sheet->format = FORMAT_NUMBER;
    sheet->cell.length = 0;
    for (; *attributes; attributes += 2) {
        const char *value = attributes[1];
        int letter = attributes[0][1] ? 0 : attributes[0][0];

        for (; letter == 'r' && *value >= 'A' && *value <= 'Z' && column <= LOG_MAX_COLUMNS;
             value++)
            column = column * 26 + *value - 'A' + 1;
        if (letter == 't' && strcmp(value, "n") != 0)
            sheet->type = strcmp(value, "s") == 0 ? CELL_SHARED : CELL_TEXT;
        if (letter == 's' && strtoul(value, NULL, 10) < sheet->book->style_count)
            sheet->format = sheet->book->formats[strtoul(value, NULL, 10)];
    }
    sheet->column = column ? column : sheet->column + (sheet->column <= LOG_MAX_COLUMNS);
}

static void write_time(struct xlsx_sheet *sheet)
{
    struct short_text *text = &sheet->cell.value;
    double days;
    struct tm date;

    if (!number_parse(text->text, &days) || days < 0 || days > 1e6)
        return;

    long long millis = llround(days * 86400e3);
    if (days < earliest_date) {
        snprintf(text->text, sizeof text->text, "%lld:%02lld:%02lld.%03lld", millis / 3600000,
                 millis / 60000 % 60, millis / 1000 % 60, millis % 1000);
        return;
    }

    double shift = sheet->book->from_1904 ? days_from_1904 : days_to_1970;
    time_t seconds = (time_t)(millis / 1000 - (long long)shift * 86400);
    bool day_only = sheet->format == FORMAT_DAY && millis % 86400000 == 0;
    gmtime_r(&seconds, &date);

    size_t length = strftime(text->text, sizeof text->text, "%Y-%m-%d", &date);
    if (!day_only)
        snprintf(text->text + length, sizeof text->text - length, " %02d:%02d:%02d.%03lld",
                 date.tm_hour, date.tm_min, date.tm_sec, millis % 1000);
}

static void end_cell(struct xlsx_sheet *sheet)
{
    struct short_text *text = &sheet->cell.value;

    if (!sheet->cell.length || sheet->column > LOG_MAX_COLUMNS)
        return;
    if (sheet->column <= sheet->columns_written)
        sheet->fault = "its cells are out of order";
    else if (sheet->type == CELL_SHARED &&
             !xlsx_book_string(sheet->book, strtoul(text->text, NULL, 10), text))
        sheet->fault = "a cell's text is missing from the workbook";
    if (sheet->fault)
        return;
    if (sheet->type == CELL_NUMBER && sheet->format != FORMAT_NUMBER)
        write_time(sheet);
    for (; sheet->columns_written < sheet->column; sheet->columns_written++)
        if (sheet->columns_written)
            text_add(&sheet->lines, "\t", 1);
    text_add(&sheet->lines, text->text, strlen(text->text));
    sheet->cell.length = 0;
}

static bool is_named(const char *name, char letter)
{
    return name[0] == letter && !name[1];
}

static void on_start(void *ctx, const char *name, const char **attributes)
{
    struct xlsx_sheet *sheet = ctx;

    sheet->in_value = (is_named(name, 'v') || is_named(name, 't')) && !sheet->in_phonetics;
    if (sheet->in_value || sheet->fault)
        return;
    if (is_named(name, 'c'))
        begin_cell(sheet, attributes);
    else if (strcmp(name, "row") == 0)
        begin_row(sheet, attributes);
    else if (strcmp(name, "rPh") == 0)
        sheet->in_phonetics = true;
}

static void on_end(void *ctx, const char *name)
{
    struct xlsx_sheet *sheet = ctx;

    sheet->in_value = false;
    if (is_named(name, 'v') || sheet->fault)
        return;
    if (is_named(name, 'c'))
        end_cell(sheet);
    else if (strcmp(name, "row") == 0)
        text_add(&sheet->lines, "\n", 1);
    else if (strcmp(name, "rPh") == 0)
        sheet->in_phonetics = false;
}

static void on_text(void *ctx, const char *text, size_t length)
{
    struct xlsx_sheet *sheet = ctx;

    if (sheet->in_value)
        cell_text_add(&sheet->cell, text, length);
}

struct xlsx_sheet *xlsx_sheet_open(struct xlsx_book *book, size_t index, struct error *err)
{
    static const struct xml_handlers handlers = { on_start, on_end, on_text };
    struct xlsx_sheet *sheet = alloc_array(1, sizeof *sheet);

    sheet->book = book;
    sheet->name = book->sheets[index].name.text;
    sheet->part = xlsx_part_open(book->archive, book->sheets[index].path, &handlers, sheet, err);
    text_add(&sheet->lines, "", 0);
    if (sheet->part)
        return sheet;
    xlsx_sheet_free(sheet);
    return NULL;
}

void xlsx_sheet_free(struct xlsx_sheet *sheet)
{
    if (!sheet)
        return;
    xlsx_part_free(sheet->part);
    text_free(&sheet->lines);
    free(sheet);
}

enum line_result xlsx_sheet_next(struct xlsx_sheet *sheet, struct span *line, struct error *err)
{
    struct text *lines = &sheet->lines;

    for (;;) {
        char *start = lines->data + sheet->given;
        const char *end = memchr(start, '\n', lines->length - sheet->given);

        if (end) {
            *line = (struct span){ start, end };
            sheet->given = (size_t)(end - lines->data) + 1;
            return LINE_READ;
        }
        lines->length -= sheet->given;
        memmove(lines->data, start, lines->length);
        sheet->given = 0;
        if (!sheet->fault && lines->length > LOG_MAX_LINE)
            sheet->fault = "it holds more than the limit of 65536 bytes";
        if (sheet->fault) {
            error_set(err, ERROR_INPUT, "sheet \"%s\", row %ld: %s", sheet->name, sheet->row,
                      sheet->fault);
            xlsx_damaged(err);
            return LINE_FAILED;
        }

        enum line_result result = xlsx_part_feed(sheet->part, err);
        if (result != LINE_READ)
            return result;
    }
}
