#include "analysis/import/log_rows.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/import/log_fields.h"
#include "lib/alloc.h"

enum { MAX_FOOTER_LINES = 100, MAX_LINES_IN_QUOTES = 100 };

static bool is_number_role(enum role role)
{
    return (role >= ROLE_VOLTAGE && role <= ROLE_STEP) || role == ROLE_DRAIN ||
           role == ROLE_CYCLE || role == ROLE_SET_POINT || role == ROLE_POWER;
}

static void prepare(struct log_rows *rows)
{
    rows->step = rows->cycle = NAN;
    rows->below_header = true;
    rows->serial_dates = strcasestr(rows->layout.columns[ROLE_DATE].name.text, "dat");
    rows->room = rows->layout.indent + 1;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        int index = rows->layout.columns[role].index;
        rows->row.values[role] = NAN;
        if (index >= (int)rows->room)
            rows->room = (size_t)index + 1;
        if (index >= 0 && is_number_role(role))
            rows->numbers[rows->number_count++] = role;
    }
    rows->fields = alloc_array(rows->room, sizeof *rows->fields);
    rows->least_count = rows->room;
}

bool log_rows_open(struct log_rows *rows, struct lines lines, const struct log_options *options,
                   struct error *err)
{
    rows->lines = lines;
    if (!log_layout_find(&rows->lines, options, &rows->layout, err))
        return false;
    prepare(rows);
    return true;
}

bool log_rows_restart(struct log_rows *rows, struct lines lines, struct error *err)
{
    enum line_result result = LINE_READ;

    log_rows_free(rows);
    *rows = (struct log_rows){ .lines = lines, .layout = rows->layout };
    prepare(rows);
    while (result == LINE_READ && rows->lines.place.number < rows->layout.lines_above_rows)
        result = lines_next(&rows->lines, err);
    return result != LINE_FAILED;
}

void log_rows_free(struct log_rows *rows)
{
    lines_free(&rows->lines);
    free(rows->fields);
}

static enum line_result split_next_line(struct log_rows *rows, struct error *err)
{
    enum line_result result = lines_next(&rows->lines, err);
    long long first = rows->lines.place.number;
    bool open_quote;

    while (result == LINE_READ) {
        rows->count = fields_split(rows->lines.line, rows->layout.separator, rows->fields,
                                   rows->room, &open_quote);
        if (!open_quote || rows->lines.unterminated)
            break;
        result = lines_extend(&rows->lines, err);
        if (result == LINE_END || rows->lines.place.number - first > MAX_LINES_IN_QUOTES) {
            error_set(err, ERROR_INPUT, "%s: a quote opens here and is not closed",
                      LINE_NAME(&rows->lines, first));
            error_remedy(err, "Close or remove the quote.");
            return LINE_FAILED;
        }
    }
    return result;
}

/* Values beyond the header's width mean that the others may be in the wrong columns. */
static bool check_width(const struct log_rows *rows, struct error *err)
{
    struct span *fields = alloc_array(rows->count, sizeof *fields);
    bool open_quote, surplus = false;

    fields_split(rows->lines.line, rows->layout.separator, fields, rows->count, &open_quote);
    for (size_t i = rows->layout.width; i < rows->count; i++)
        surplus = surplus || span_length(span_trim(fields[i]));
    free(fields);
    if (!surplus)
        return true;
    error_set(err, ERROR_INPUT, "this row has %zu fields, but the header names %zu", rows->count,
              rows->layout.width);
    error_remedy(err, "Name every column, and quote values that contain the separator. Decimal "
                      "commas need semicolons or tabs between the fields.");
    return log_blame_line(rows, err);
}

/* A spreadsheet's total can look like a row in every column but the first. */
static bool is_total(const struct log_rows *rows)
{
    static const char *const words[] = { "total", "totals", "sum", "average", "mean" };
    struct span first = span_trim(rows->fields[0]);

    if (!span_length(first) || *first.start <= '9')
        return false;

    struct short_text key = span_key(first);
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcmp(key.text, words[i]) == 0)
            return true;
    return false;
}

/* Rules and the like count as blank too. */
static bool is_blank(const struct log_rows *rows)
{
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (*span_key(log_field(rows, role)).text)
            return false;
    return true;
}

static bool has_number(const struct log_rows *rows, enum role role)
{
    double value;

    return log_field_number(rows, role, &value) && !isnan(value);
}

static bool repeats_name(const struct log_rows *rows, enum role role)
{
    return !log_has(&rows->layout, role) ||
           strcmp(span_text(log_field(rows, role)).text, rows->layout.columns[role].name.text) == 0;
}

/* The lines above it are another title, and no rows that were damaged. */
static bool pass_header(struct log_rows *rows, struct error *err)
{
    if (!repeats_name(rows, ROLE_VOLTAGE) || !repeats_name(rows, ROLE_CURRENT)) {
        error_set(err, ERROR_INPUT, "this header names other columns or units than the first");
        error_remedy(err, "Put each table into a file of its own, and name all the files.");
        return log_blame_line(rows, err);
    }
    if (!rows->between.count)
        rows->between.line = rows->footer.line;
    rows->between.count += rows->footer.count;
    rows->footer.count = 0;
    rows->below_header = true;
    return true;
}

/* Deals with a line that has no time. Words are harmless above and below the rows; among them they
 * may mean that something is lost, so the complaint is kept until another row follows. */
static bool pass_over(struct log_rows *rows, struct error *err)
{
    struct span time = log_field(rows, ROLE_TIME);
    long long line = rows->lines.place.number;
    bool readings =
        has_number(rows, log_has(&rows->layout, ROLE_VOLTAGE) ? ROLE_VOLTAGE : ROLE_CURRENT) &&
        !is_total(rows);
    double value;

    if (repeats_name(rows, ROLE_TIME) &&
        (repeats_name(rows, ROLE_VOLTAGE) || repeats_name(rows, ROLE_CURRENT)))
        return pass_header(rows, err);
    if (is_blank(rows) || (!readings && rows->below_header))
        return true;
    if (readings && span_number(time, rows->layout.point, &value)) {
        log_totals_add(&rows->timeless, line);
        return true;
    }
    if (!rows->footer.count)
        log_explain_time(rows, &rows->stray);
    log_totals_add(&rows->footer, line);
    if (rows->any_row && rows->footer.count <= MAX_FOOTER_LINES)
        return true;
    *err = rows->stray;
    return false;
}

static bool read_row(struct log_rows *rows, struct error *err)
{
    const struct log_column *time = &rows->layout.columns[ROLE_TIME];
    struct log_row *row = &rows->row;

    if (rows->footer.count) {
        *err = rows->stray;
        return false;
    }
    if (row->time.kind == STAMP_NUMBER && time->unit.scale)
        row->time.value *= time->unit.scale;
    if ((rows->count > rows->layout.width && !check_width(rows, err)) ||
        !log_fields_read_numbers(rows, err))
        return false;
    log_fields_read_rest(rows);
    if ((log_has(&rows->layout, ROLE_VOLTAGE) && isnan(row->values[ROLE_VOLTAGE])) ||
        (log_has(&rows->layout, ROLE_CURRENT) && isnan(row->values[ROLE_CURRENT])))
        log_totals_add(&rows->incomplete, rows->lines.place.number);
    if (!rows->any_row || rows->count < rows->least_count)
        rows->least_count = rows->count;
    rows->any_row = true;
    rows->below_header = false;
    return true;
}

/* A file that is still being written, or was copied meanwhile, can end in the middle of a line. */
static bool is_cut_off(struct log_rows *rows)
{
    struct error ignored;

    if (!rows->lines.unterminated || !rows->any_row || is_blank(rows))
        return false;
    return (rows->count < rows->least_count && rows->count <= rows->room) ||
           !log_fields_read_numbers(rows, &ignored);
}

enum line_result log_rows_next(struct log_rows *rows, struct error *err)
{
    enum line_result result;

    rows->row.new_step = false;
    while ((result = split_next_line(rows, err)) == LINE_READ) {
        if (log_is_summary(&rows->layout, rows->fields, rows->count))
            rows->row.new_step = true;
        else if (is_cut_off(rows))
            log_totals_add(&rows->cut_off, rows->lines.place.number);
        else if (span_stamp(log_field(rows, ROLE_TIME), rows->layout.point, rows->layout.short_time,
                            &rows->row.time) &&
                 !is_total(rows))
            return read_row(rows, err) ? LINE_READ : LINE_FAILED;
        else if (!pass_over(rows, err))
            return LINE_FAILED;
    }
    return result;
}
