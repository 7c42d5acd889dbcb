#include "analysis/import/lot_file.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/import/log_values.h"
#include "lib/alloc.h"
#include "lib/number.h"
#include "lib/quantity.h"

enum { MAX_COLUMNS = 64, MAX_PREAMBLE = 100 };
enum role { CELL, OPEN_CIRCUIT, LOADED, ROLE_COUNT };

static const double HIGHEST_VOLTAGE = 60;

#define EXPECTED "Each row holds a cell's name, its open-circuit voltage and its loaded voltage."

struct reader {
    struct lines lines;
    char separator; /* 0 until the table has begun */
    size_t width;
    size_t column[ROLE_COUNT];
    bool names_guessed; /* no column is called that of the names */
    bool numbered;      /* the cells have no names */
    bool millivolts[ROLE_COUNT];
    struct span fields[MAX_COLUMNS];
    double finest; /* step of the last decimal */
};

static size_t split(struct reader *reader, char separator)
{
    bool open_quote;
    size_t count =
        fields_split(reader->lines.line, separator, reader->fields, MAX_COLUMNS, &open_quote);

    count = count < MAX_COLUMNS ? count : MAX_COLUMNS;
    for (size_t i = count; i < MAX_COLUMNS; i++)
        reader->fields[i] = span_of("");
    while (count > 0 && !*span_text(reader->fields[count - 1]).text)
        count--;
    return count;
}

static bool has_any(const char *key, const char *const *words)
{
    for (; *words; words++)
        if (strstr(key, *words))
            return true;
    return false;
}

static enum role role_named(const char *key)
{
    if (has_any(key, (const char *[]){ "open", "ocv", "voc", "unload", "noload", NULL }))
        return OPEN_CIRCUIT;
    if (has_any(key, (const char *[]){ "ohm", "current", "time", "date", NULL }))
        return ROLE_COUNT;
    if (has_any(key, (const char *[]){ "load", "ccv", "closed", NULL }))
        return LOADED;
    if (has_any(key, (const char *[]){ "cell", "name", "serial", "id", "batt", NULL }))
        return CELL;
    return ROLE_COUNT;
}

static bool take_names(struct reader *reader, size_t count)
{
    size_t column[ROLE_COUNT + 1] = { count, count, count, count };

    for (size_t i = count; i-- > 0;)
        column[role_named(span_key(reader->fields[i]).text)] = i;
    if (column[OPEN_CIRCUIT] == count || column[LOADED] == count)
        return false;
    reader->names_guessed = column[CELL] == count;
    for (size_t i = 0; column[CELL] == count && i < count; i++)
        if (i != column[OPEN_CIRCUIT] && i != column[LOADED])
            column[CELL] = i;
    reader->numbered = column[CELL] == count;
    if (reader->numbered)
        column[CELL] = 0;
    for (int role = 0; role < ROLE_COUNT; role++) {
        reader->column[role] = column[role];
        reader->millivolts[role] = strstr(span_key(reader->fields[column[role]]).text, "mv");
    }
    return true;
}

static bool starts_as_number(struct span field)
{
    struct short_text text = span_text(field);
    double value;

    return number_scan(text.text, text.text + strlen(text.text), '.', &value);
}

/* Two numbers with decimals, where a name would have none. */
static bool is_pair_of_voltages(const struct reader *reader, size_t count)
{
    struct short_text first = span_text(reader->fields[0]);
    double value;

    return count == 2 && strpbrk(first.text, ".,") &&
           (span_number(reader->fields[0], '.', &value) ||
            span_number(reader->fields[0], ',', &value)) &&
           starts_as_number(reader->fields[1]);
}

/* Looks for the line of names or the first row. True if this line is a row. */
static bool find_table(struct reader *reader)
{
    for (const char *separator = "\t;,| "; *separator; separator++) {
        size_t count = split(reader, *separator);

        if (is_pair_of_voltages(reader, count)) {
            memcpy(reader->column, (size_t[]){ 0, 0, 1 }, sizeof reader->column);
            reader->separator = *separator;
            reader->width = count;
            return reader->numbered = true;
        }
        if (count == 2 && *separator != ' ' && take_names(reader, count)) {
            reader->separator = *separator;
            reader->width = count;
            return false;
        }
        if (count < ROLE_COUNT)
            continue;

        bool one = starts_as_number(reader->fields[1]), two = starts_as_number(reader->fields[2]);
        bool row = *separator == ' ' ? one && two && count == ROLE_COUNT : one || two;
        if (row || take_names(reader, count)) {
            reader->separator = *separator;
            reader->width = row ? ROLE_COUNT : count;
            return row;
        }
        if (*separator != ' ')
            return false;
    }
    return false;
}

static bool read_voltage(struct reader *reader, enum role role, double *volts, struct error *err)
{
    struct short_text typed = span_text(reader->fields[reader->column[role]]);
    char *mark = strpbrk(typed.text, ".,"), text[sizeof typed.text + 4];
    bool has_unit = strpbrk(typed.text, "vV");
    bool milli = has_unit ? strcasestr(typed.text, "mv") != NULL : reader->millivolts[role];
    double unit = milli ? 1e-3 : 1;

    if (span_number(span_of(typed.text), '.', volts) && isnan(*volts))
        return true;
    if (strspn(typed.text, "+-0123456789.,") == 0)
        return error_set(err, ERROR_INPUT, "the %s voltage is \"%s\", not a number",
                         role == LOADED ? "loaded" : "open-circuit", typed.text);
    /* No cell has thousands of volts, so there a comma is a decimal one. */
    if (mark && !milli)
        *mark = '.';
    snprintf(text, sizeof text, "%s%s", typed.text, has_unit ? "" : milli ? " mV" : " V");
    if (strpbrk(typed.text, "eE") && number_parse(typed.text, volts))
        *volts *= unit;
    else if (!quantity_parse(text, UNIT_VOLT, volts, err))
        return false;
    if (fabs(*volts) > HIGHEST_VOLTAGE) {
        error_set(err, ERROR_INPUT, "%s is too much for a cell's voltage", text);
        return error_remedy(err, "If these are millivolts, put mV in the columns' names.");
    }

    double decimals = mark ? (double)strspn(mark + 1, "0123456789") : 0;
    reader->finest = fmin(reader->finest, pow(10, -decimals) * unit);
    return true;
}

static bool is_line_of_units(struct reader *reader)
{
    for (int role = OPEN_CIRCUIT; role <= LOADED; role++) {
        struct short_text key = span_key(reader->fields[reader->column[role]]);

        if (strcmp(key.text, "v") != 0 && strcmp(key.text, "mv") != 0)
            return false;
        reader->millivolts[role] = *key.text == 'm';
    }
    return true;
}

/* What people work out below a spreadsheet's table. */
static bool is_summary_row(const struct reader *reader)
{
    static const char *const names[] = { "total", "sum",     "mean", "average", "avg",   "median",
                                         "min",   "minimum", "max",  "maximum", "stdev", "stddev" };
    struct short_text key = span_key(reader->fields[reader->column[CELL]]);

    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strcmp(key.text, names[i]) == 0)
            return true;
    return false;
}

static bool is_listed(const struct screening *lot, const char *name)
{
    for (size_t i = 0; i < lot->count; i++)
        if (strcmp(lot->cells[i].name, name) == 0)
            return true;
    return false;
}

static void number_cells(struct reader *reader, struct screening *lot)
{
    reader->numbered = true;
    for (size_t i = 0; i < lot->count; i++) {
        char number[24];

        text_print(number, sizeof number, "%zu", i + 1);
        free(lot->cells[i].name);
        lot->cells[i].name = alloc_string(number);
    }
}

static bool read_row(struct reader *reader, struct screening *lot, struct error *err)
{
    size_t count = split(reader, reader->separator);
    double open_circuit = NAN, loaded = NAN;

    if (count == 0 ||
        (count < ROLE_COUNT && count < reader->width && *span_text(reader->fields[0]).text == '#'))
        return true;
    if (count > reader->column[CELL] && is_summary_row(reader))
        return true;

    /* An empty value still has its separator, which a row that was cut or mistyped lacks. */
    bool open_quote;
    size_t fields = fields_split(reader->lines.line, reader->separator, NULL, 0, &open_quote);
    if (count > reader->width || fields <= reader->column[CELL] ||
        fields <= reader->column[OPEN_CIRCUIT] || fields <= reader->column[LOADED]) {
        error_set(err, ERROR_INPUT, "the row has %zu values, not %zu", count, reader->width);
        return error_remedy(err, EXPECTED " With decimal commas, separate them by semicolons.");
    }
    if (lot->count == 0 && is_line_of_units(reader))
        return true;
    if (!read_voltage(reader, OPEN_CIRCUIT, &open_circuit, err) ||
        !read_voltage(reader, LOADED, &loaded, err))
        return false;

    struct short_text name = span_text(reader->fields[reader->column[CELL]]);
    if (reader->names_guessed && !reader->numbered && (!*name.text || is_listed(lot, name.text)))
        number_cells(reader, lot);
    if (reader->numbered)
        text_print(name.text, sizeof name.text, "%zu", lot->count + 1);
    if (!*name.text)
        return error_set(err, ERROR_INPUT, "the cell has no name");
    if (is_listed(lot, name.text))
        return error_set(err, ERROR_INPUT, "cell \"%s\" is listed twice", name.text);
    if (lot->count == LOT_MAX_CELLS)
        return error_set(err, ERROR_INPUT, "a lot has at most %d cells", LOT_MAX_CELLS);
    screening_add(lot, name.text, open_circuit, loaded);
    return true;
}

static bool read_lines(struct reader *reader, struct screening *lot, struct error *err)
{
    struct lines *lines = &reader->lines;
    enum line_result result;

    while ((result = lines_next(lines, err)) == LINE_READ) {
        if (!reader->separator && lines->place.number > MAX_PREAMBLE)
            break;
        if ((reader->separator || find_table(reader)) && !read_row(reader, lot, err))
            return error_prefix(err, "%s:%lld", lines->name, lines->place.number);
    }
    if (result == LINE_FAILED || lot->count > 0)
        return result != LINE_FAILED;
    error_set(err, ERROR_INPUT, "%s: it lists no cells", lines->name);
    return error_remedy(err, EXPECTED);
}

bool lot_file_read(const char *path, struct screening *lot, struct error *err)
{
    struct reader reader = { .lines = { .file = fopen(path, "rbe"), .name = path },
                             .column = { CELL, OPEN_CIRCUIT, LOADED },
                             .finest = INFINITY };

    if (!reader.lines.file)
        return error_set(err, ERROR_INPUT, "cannot open %s: %s", path, strerror(errno));

    bool ok = read_lines(&reader, lot, err);
    lot->resolution = reader.finest;
    lines_free(&reader.lines);
    fclose(reader.lines.file);
    return ok;
}
