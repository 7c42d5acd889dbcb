#include "analysis/import/log_rows.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"

enum { MAX_FOOTER_LINES = 100, MAX_LINES_IN_QUOTES = 100 };

/* No battery gives such values, and sums of them stay finite. */
static const double largest_voltage = 2000, largest_value = 1e12;

static bool is_number_role(enum role role)
{
    return (role >= ROLE_VOLTAGE && role <= ROLE_STEP) || role == ROLE_CYCLE ||
           role == ROLE_SET_POINT;
}

bool log_rows_open(struct log_rows *rows, FILE *file, const char *name,
                   const struct log_options *options, struct error *err)
{
    rows->lines = (struct lines){ .file = file, .name = name };
    if (!log_layout_find(&rows->lines, options, &rows->layout, err))
        return false;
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
    return true;
}

void log_rows_free(struct log_rows *rows)
{
    lines_free(&rows->lines);
    free(rows->fields);
}

struct span log_rows_field(const struct log_rows *rows, enum role role)
{
    int index = rows->layout.columns[role].index;

    if (index < 0 || (size_t)index >= rows->count)
        return (struct span){ rows->lines.line.end, rows->lines.line.end };
    return rows->fields[index];
}

static bool blame_line(const struct log_rows *rows, struct error *err)
{
    return error_prefix(err, "%s:%lld", rows->lines.name, rows->lines.place.number);
}

static bool bad_field(const struct log_rows *rows, enum role role, const char *fault,
                      struct error *err)
{
    error_set(err, ERROR_INPUT, "\"%s\" in column \"%s\" %s",
              span_text(log_rows_field(rows, role)).text, rows->layout.columns[role].name.text,
              fault);
    error_remedy(err, "Correct it or leave it empty, or name another column with --column %s=NAME.",
                 role_names[role]);
    return blame_line(rows, err);
}

static bool bad_number(const struct log_rows *rows, enum role role, struct error *err)
{
    struct span field = log_rows_field(rows, role);
    double value;

    if (!span_number(field, '.', &value) && !span_number(field, ',', &value))
        return bad_field(rows, role, "is not a number", err);
    bad_field(rows, role, "leaves the decimal mark in doubt", err);
    return error_remedy(err, "Save the file with one decimal mark, and none between thousands.");
}

static void bad_time(const struct log_rows *rows, struct error *err)
{
    if (span_decimal_mark(log_rows_field(rows, ROLE_TIME), true)) {
        bad_number(rows, ROLE_TIME, err);
        return;
    }
    bad_field(rows, ROLE_TIME, "is not a time", err);
    error_remedy(err, "Correct or remove the line. A time is a number, H:MM:SS with or without AM "
                      "and PM, or a date and a time.");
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
            error_set(err, ERROR_INPUT, "%s:%lld: a quote opens here and is not closed",
                      rows->lines.name, first);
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
    return blame_line(rows, err);
}

static bool read_numbers(struct log_rows *rows, struct error *err)
{
    for (int i = 0; i < rows->number_count; i++) {
        enum role role = rows->numbers[i];
        const struct log_unit *unit = &rows->layout.columns[role].unit;
        double value;

        if (!span_number(log_rows_field(rows, role), rows->layout.point, &value)) {
            if (role != ROLE_STEP)
                return bad_number(rows, role, err);
            value = NAN;
        }
        value = value * unit->scale + unit->offset;
        if (fabs(value) > (role == ROLE_VOLTAGE ? largest_voltage : largest_value) &&
            role < ROLE_TEMPERATURE)
            return bad_field(rows, role, "is too large to be a reading", err);
        rows->row.values[role] = value;
    }
    return true;
}

static bool is_new_word(struct log_word *word, struct span field)
{
    size_t length = span_length(field);

    if (length == word->length && length <= sizeof word->bytes &&
        memcmp(word->bytes, field.start, length) == 0)
        return false;
    word->length = length;
    if (length <= sizeof word->bytes)
        memcpy(word->bytes, field.start, length);
    return true;
}

static void read_words(struct log_rows *rows)
{
    struct span mode = log_rows_field(rows, ROLE_MODE), phase = log_rows_field(rows, ROLE_PHASE);
    struct span label = log_rows_field(rows, ROLE_LABEL), flags = log_rows_field(rows, ROLE_FLAGS);
    struct log_row *row = &rows->row;

    if (is_new_word(&rows->mode, mode))
        rows->mode.meaning = (int)log_mode_named(span_key(mode).text);
    if (is_new_word(&rows->phase, phase))
        rows->phase.meaning = (int)log_phase_named(span_key(phase).text);
    row->action = rows->mode.meaning;
    row->phase = rows->phase.meaning;
    row->mark = MARK_NONE;
    row->flags = 0;
    if (span_length(label)) {
        struct short_text key = span_key(label);
        row->mark = log_label_named(key.text);
        if (*key.text && !row->mark)
            log_totals_add(&rows->unknown_label, rows->lines.place.number);
    }
    for (int bit = 0; span_length(flags) && sample_flag_name(bit); bit++)
        if (strcasestr(span_text(flags).text, sample_flag_name(bit)))
            row->flags |= 1u << bit;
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
        if (*span_key(log_rows_field(rows, role)).text)
            return false;
    return true;
}

static bool has_number(const struct log_rows *rows, enum role role)
{
    double value;

    return span_number(log_rows_field(rows, role), rows->layout.point, &value) && !isnan(value);
}

/* Deals with a line that has no time. Words are harmless above and below the rows; among them they
 * may mean that something is lost, so the complaint is kept until another row follows. */
static bool pass_over(struct log_rows *rows, struct error *err)
{
    struct span time = log_rows_field(rows, ROLE_TIME);
    long long line = rows->lines.place.number;
    bool readings = has_number(rows, ROLE_VOLTAGE) && !is_total(rows);
    double value;

    if (is_blank(rows) || (!readings && !rows->any_row) ||
        strcmp(span_text(time).text, rows->layout.columns[ROLE_TIME].name.text) == 0)
        return true;
    if (readings && span_number(time, rows->layout.point, &value)) {
        log_totals_add(&rows->timeless, line);
        return true;
    }
    if (!rows->footer.count)
        bad_time(rows, &rows->stray);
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
    if (row->time.kind == STAMP_NUMBER && !time->unit.scale) {
        error_set(err, ERROR_INPUT, "nothing gives the unit of column \"%s\"", time->name.text);
        error_remedy(err, "Add --column 'time=%s:UNIT', where UNIT is %s.", time->name.text,
                     log_unit_examples(ROLE_TIME));
        return blame_line(rows, err);
    }
    if (row->time.kind == STAMP_NUMBER)
        row->time.value *= time->unit.scale;
    if ((rows->count > rows->layout.width && !check_width(rows, err)) || !read_numbers(rows, err))
        return false;
    read_words(rows);
    if ((log_has(&rows->layout, ROLE_VOLTAGE) && isnan(row->values[ROLE_VOLTAGE])) ||
        isnan(row->values[ROLE_CURRENT]))
        log_totals_add(&rows->incomplete, rows->lines.place.number);
    if (!rows->any_row || rows->count < rows->least_count)
        rows->least_count = rows->count;
    rows->any_row = true;
    return true;
}

/* A file that is still being written, or was copied meanwhile, can end in the middle of a line. */
static bool is_cut_off(struct log_rows *rows)
{
    struct error ignored;

    if (!rows->lines.unterminated || !rows->any_row || is_blank(rows))
        return false;
    return (rows->count < rows->least_count && rows->count <= rows->room) ||
           !read_numbers(rows, &ignored);
}

enum line_result log_rows_next(struct log_rows *rows, struct error *err)
{
    enum line_result result;

    rows->row.after_summary = false;
    while ((result = split_next_line(rows, err)) == LINE_READ) {
        if (log_is_summary(&rows->layout, rows->fields, rows->count))
            rows->row.after_summary = true;
        else if (is_cut_off(rows))
            log_totals_add(&rows->cut_off, rows->lines.place.number);
        else if (span_stamp(log_rows_field(rows, ROLE_TIME), rows->layout.point, &rows->row.time) &&
                 !is_total(rows))
            return read_row(rows, err) ? LINE_READ : LINE_FAILED;
        else if (!pass_over(rows, err))
            return LINE_FAILED;
    }
    return result;
}
