#include "analysis/import/log_fields.h"

#include <math.h>

#include "lib/number.h"

/* No battery gives such values, and sums of them stay finite. */
static const double largest_voltage = 2000, largest_value = 1e12;

bool log_blame_line(const struct log_rows *rows, struct error *err)
{
    return error_prefix(err, "%s", LINE_NAME(&rows->lines, rows->lines.place.number));
}

static bool bad_field(const struct log_rows *rows, enum role role, const char *fault,
                      struct error *err)
{
    error_set(err, ERROR_INPUT, "\"%s\" in column \"%s\" %s", span_text(log_field(rows, role)).text,
              rows->layout.columns[role].name.text, fault);
    error_remedy(err, "Correct it or leave it empty, or name another column with --column %s=NAME.",
                 role_names[role]);
    return log_blame_line(rows, err);
}

static bool bad_number(const struct log_rows *rows, enum role role, struct error *err)
{
    struct span field = log_field(rows, role);
    double value;

    if (!span_number(field, '.', &value) && !span_number(field, ',', &value))
        return bad_field(rows, role, "is not a number", err);
    bad_field(rows, role, "leaves the decimal mark in doubt (comma or point)", err);
    return error_remedy(err, "Save the file with one decimal mark, and none between thousands.");
}

void log_explain_time(const struct log_rows *rows, struct error *err)
{
    if (span_decimal_mark(log_field(rows, ROLE_TIME), true)) {
        bad_number(rows, ROLE_TIME, err);
        return;
    }
    bad_field(rows, ROLE_TIME, "is not a time", err);
    error_remedy(err, "Correct or remove the line. A time is a number, H:MM:SS with or without AM "
                      "and PM, or a date and a time.");
}

bool log_field_number(const struct log_rows *rows, enum role role, double *value)
{
    struct span field = log_field(rows, role);
    struct log_unit unit = rows->layout.columns[role].unit;
    struct short_text key;

    if (!span_number(field, rows->layout.point, value) &&
        !(span_measure(field, &field, &key) && log_unit_find(role, key.text, &unit) &&
          span_number(field, rows->layout.point, value)))
        return false;
    if (unit.scale)
        *value = *value * unit.scale + unit.offset;
    return true;
}

/* What nearly every field is: a bare number, in a column that has a unit. */
static bool read_plain_number(const struct log_rows *rows, enum role role, double *value)
{
    const struct log_unit *unit = &rows->layout.columns[role].unit;
    struct span field = log_field(rows, role);

    if (!unit->scale || !rows->layout.point ||
        number_scan(field.start, field.end, rows->layout.point, value) != field.end)
        return false;
    *value = *value * unit->scale + unit->offset;
    return true;
}

static double read_step_time(const struct log_rows *rows)
{
    double scale = rows->layout.columns[ROLE_STEP_TIME].unit.scale;
    struct stamp stamp;

    if (!span_stamp(log_field(rows, ROLE_STEP_TIME), rows->layout.point, SHORT_TIME_REFUSED,
                    &stamp))
        return NAN;
    return stamp.kind != STAMP_NUMBER ? stamp.value : scale ? stamp.value * scale : NAN;
}

/* SCPI instruments answer 9.9E37 when out of range, and 9.91E37 when they have no reading. */
static bool is_overload(double value, const struct log_unit *unit)
{
    return fabs(fabs(value) / (unit->scale ? unit->scale : 1) / 9.9e37 - 1) < 0.002;
}

/* An instrument that is off may leave its column empty. */
static double net_current(double in, double out)
{
    return isnan(in) ? 0 - fabs(out) : isnan(out) ? fabs(in) : fabs(in) - fabs(out);
}

bool log_fields_read_numbers(struct log_rows *rows, struct error *err)
{
    for (int i = 0; i < rows->number_count; i++) {
        enum role role = rows->numbers[i];
        /* A column that nobody asked for must not make the log unreadable. */
        bool optional = role == ROLE_STEP || (role > ROLE_CURRENT && role != ROLE_DRAIN &&
                                              rows->layout.columns[role].rank);
        double value;

        bool read = read_plain_number(rows, role, &value) || log_field_number(rows, role, &value);
        if (!read && !optional)
            return bad_number(rows, role, err);

        bool too_large = read && (role < ROLE_TEMPERATURE || role == ROLE_DRAIN) &&
                         fabs(value) > (role == ROLE_VOLTAGE ? largest_voltage : largest_value);
        if (too_large && !optional && !is_overload(value, &rows->layout.columns[role].unit)) {
            bad_field(rows, role, "is too large to be a reading", err);
            return error_remedy(err,
                                "Correct it or leave it empty. If the column's unit is wrong, add "
                                "--column %s=%d:UNIT, where UNIT is %s.",
                                role_names[role], rows->layout.columns[role].index + 1,
                                log_unit_examples(role));
        }
        rows->row.values[role] = read && !too_large ? value : NAN;
    }

    double *values = rows->row.values;
    if (log_has(&rows->layout, ROLE_DRAIN))
        values[ROLE_CURRENT] = net_current(values[ROLE_CURRENT], values[ROLE_DRAIN]);
    return true;
}

/* Adds a time of day from a column of its own. */
static void add_time_of_day(const struct log_rows *rows, struct stamp *date)
{
    struct stamp clock;

    if (!date->no_time || !span_stamp(log_field(rows, ROLE_CLOCK), '.', SHORT_TIME_HOURS, &clock) ||
        !stamp_is_time_of_day(&clock))
        return;
    date->value += clock.value;
    date->day_first += clock.value;
    date->no_time = false;
    date->no_seconds = clock.no_seconds;
}

static void read_date(struct log_rows *rows)
{
    struct stamp *date = &rows->row.date;

    if (!log_has(&rows->layout, ROLE_DATE)) {
        add_time_of_day(rows, &rows->row.time);
        return;
    }
    if (!span_stamp(log_field(rows, ROLE_DATE), rows->layout.point, SHORT_TIME_HOURS, date) ||
        date->kind == STAMP_DURATION)
        *date = (struct stamp){ .kind = STAMP_NUMBER };
    stamp_number_to_date(date, rows->serial_dates);
    add_time_of_day(rows, date);
}

static bool has_changed(double *latest, double value)
{
    bool changed = !isnan(value) && value != *latest;

    if (changed)
        *latest = value;
    return changed;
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
    struct span mode = log_field(rows, ROLE_MODE), phase = log_field(rows, ROLE_PHASE);
    struct span label = log_field(rows, ROLE_LABEL), flags = log_field(rows, ROLE_FLAGS);
    struct log_row *row = &rows->row;

    /* Merged cells name the mode only where it begins. */
    bool named = span_length(mode) > 0, merged = !named && !rows->mode_repeats;
    bool new_mode = !merged && is_new_word(&rows->mode, mode);

    rows->mode_repeats = rows->mode_repeats || (named && rows->mode_named && !new_mode);
    rows->mode_named = named;
    if (new_mode) {
        rows->mode.meaning = (int)log_mode_named(span_key(mode).text);
        /* Without numbers for the steps, their modes tell them apart. */
        if (!log_has(&rows->layout, ROLE_STEP) && rows->mode.meaning != (int)row->action)
            row->new_step = true;
    }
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

void log_fields_read_rest(struct log_rows *rows)
{
    struct log_row *row = &rows->row;

    read_words(rows);
    read_date(rows);
    row->line = rows->lines.place.number;
    row->new_step = has_changed(&rows->step, row->values[ROLE_STEP]) || row->new_step;
    row->values[ROLE_STEP_TIME] = row->new_step ? read_step_time(rows) : NAN;
    row->new_cycle = has_changed(&rows->cycle, row->values[ROLE_CYCLE]);
}
