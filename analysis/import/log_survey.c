#include "analysis/import/log_survey.h"

#include <math.h>
#include <string.h>

#include "analysis/import/log_names.h"

enum { PREVIEW_ROWS = 200, PREVIEW_BYTES = 65536, UNIT_ROWS = 3 };

bool log_is_summary(const struct log_layout *layout, const struct span *fields, size_t count)
{
    for (size_t i = 0; i < layout->indent && i < count; i++)
        if (span_length(span_trim(fields[i])))
            return true;
    return false;
}

void survey_split_row(struct survey *survey)
{
    bool open_quote;

    survey->count = fields_split(survey->lines->line, survey->layout->separator, survey->fields,
                                 LOG_MAX_COLUMNS, &open_quote);
}

struct span survey_field_at(const struct survey *survey, int index)
{
    bool there = index >= 0 && (size_t)index < survey->count && index < LOG_MAX_COLUMNS;

    return there ? survey->fields[index]
                 : (struct span){ survey->lines->line.end, survey->lines->line.end };
}

struct span survey_field(const struct survey *survey, enum role role)
{
    return survey_field_at(survey, survey->layout->columns[role].index);
}

static bool is_number(struct span field)
{
    struct short_text unit;
    double value;

    span_measure(field, &field, &unit);
    return (span_number(field, '.', &value) || span_number(field, ',', &value)) && !isnan(value);
}

bool survey_is_data(const struct survey *survey)
{
    const struct log_layout *layout = survey->layout;
    struct span time = survey_field(survey, log_has(layout, ROLE_TIME)        ? ROLE_TIME
                                            : log_has(layout, ROLE_STEP_TIME) ? ROLE_STEP_TIME
                                                                              : ROLE_DATE);
    struct stamp stamp;

    for (enum role role = ROLE_VOLTAGE; role <= ROLE_CURRENT; role++)
        if (log_has(layout, role) && !is_number(survey_field(survey, role)))
            return false;
    return is_number(time) || span_stamp(time, '.', SHORT_TIME_HOURS, &stamp);
}

bool survey_repeats_names(const struct survey *survey)
{
    for (size_t i = 0; i < survey->count && i < LOG_MAX_COLUMNS; i++) {
        struct short_text name = span_text(survey->fields[i]), key = log_name_key(name.text);
        struct log_unit unit;

        if (!log_unit_find(ROLE_CURRENT, key.text, &unit) &&
            log_name_fit(name.text, key.text, ROLE_CURRENT).rank > RANK_LOOSE)
            return true;
    }
    return false;
}

static bool preview_line(struct survey *survey, int most)
{
    struct lines *lines = survey->lines;
    struct error ignored;

    do {
        if (lines->place.number - survey->table.number >= most ||
            lines->place.offset - survey->table.offset > PREVIEW_BYTES ||
            lines_next(lines, &ignored) != LINE_READ)
            return false;
        survey_split_row(survey);
    } while (log_is_summary(survey->layout, survey->fields, survey->count));
    return true;
}

bool survey_next_row(struct survey *survey)
{
    return preview_line(survey, PREVIEW_ROWS);
}

/* "n/a" is a missing value, and not nanoamperes. */
static bool is_unit(struct span field, enum role role, struct log_unit *unit)
{
    struct short_text text = span_text(field);
    double value;

    return log_unit_examples(role) &&
           (strcmp(text.text, "nA") == 0 || !span_number(field, '.', &value)) &&
           log_unit_find(role, span_key(field).text, unit);
}

static bool has_reading(const struct survey *survey)
{
    return is_number(survey_field(survey, ROLE_TIME)) ||
           is_number(survey_field(survey, ROLE_VOLTAGE)) ||
           is_number(survey_field(survey, ROLE_CURRENT));
}

/* A unit below a name becomes part of it, for the roles that are still to be filled. */
static void append_units(struct survey *survey)
{
    struct log_header *header = &survey->header;

    for (int i = 0; i < (int)header->count; i++) {
        struct span field = survey_field_at(survey, i);
        struct log_unit unit;

        if (is_unit(field, ROLE_TEMPERATURE, &unit) &&
            !log_name_unit(header->names[i].text, ROLE_TEMPERATURE).scale) {
            struct short_text key = header->keys[i];
            text_print(header->keys[i].text, sizeof key.text, "%.80s%s", key.text,
                       span_key(field).text);
        }
    }
}

static void read_units_row(struct survey *survey)
{
    survey->lines->place = survey->table;
    while (preview_line(survey, UNIT_ROWS) && !has_reading(survey)) {
        bool any = false;
        for (enum role role = 0; role < ROLE_COUNT; role++) {
            struct log_unit unit;
            if (!is_unit(survey_field(survey, role), role, &unit))
                continue;
            any = true;
            if (!survey->options->columns[role].unit.scale)
                survey->layout->columns[role].unit = unit;
        }
        if (any) {
            append_units(survey);
            survey->table = survey->lines->place;
            return;
        }
    }
}

/* Where values carry their units, one that lacks it has that of the first. */
static void find_units_in_cells(struct survey *survey)
{
    survey->lines->place = survey->table;
    while (survey_next_row(survey)) {
        for (enum role role = ROLE_VOLTAGE; role <= ROLE_ACR; role++) {
            struct log_column *column = &survey->layout->columns[role];
            struct short_text unit;
            struct span number;

            if (!column->unit.scale && span_measure(survey_field(survey, role), &number, &unit))
                log_unit_find(role, unit.text, &column->unit);
        }
    }
}

static void find_decimal_mark(struct survey *survey)
{
    struct log_layout *layout = survey->layout;
    int points = 0, commas = 0;

    survey->lines->place = survey->table;
    while (preview_line(survey, PREVIEW_ROWS)) {
        for (enum role role = 0; role <= ROLE_CHAMBER; role++) {
            bool small = role >= ROLE_TEMPERATURE ||
                         (role == ROLE_VOLTAGE && layout->columns[role].unit.scale != 1e-3);
            struct span field = survey_field(survey, role);
            struct short_text unit;
            if (span_measure(field, &field, &unit))
                small = strcmp(unit.text, "v") == 0;
            char mark = span_decimal_mark(field, small);
            points += mark == '.';
            commas += mark == ',';
        }
    }
    layout->point = commas && !points ? ',' : points && !commas ? '.' : '\0';
}

/* Maccor has written millivolts under the name "Volts". */
static void settle_voltage_unit(struct survey *survey)
{
    struct log_layout *layout = survey->layout;
    int balance = 0, micro = 0;
    double value;

    if (layout->columns[ROLE_VOLTAGE].unit.scale)
        return;
    survey->lines->place = survey->table;
    while (preview_line(survey, PREVIEW_ROWS)) {
        if (span_number(survey_field(survey, ROLE_VOLTAGE), layout->point, &value) &&
            !isnan(value)) {
            balance += value > 500 ? 1 : -1;
            micro += value > 1e6 ? 1 : -1;
        }
    }
    layout->small_volts = balance > 0;
    log_unit_find(ROLE_VOLTAGE,
                  micro > 0     ? "uv"
                  : balance > 0 ? "mv"
                                : "v",
                  &layout->columns[ROLE_VOLTAGE].unit);
}

static bool has_whole_numbers(struct survey *survey, int index)
{
    double value;

    survey->lines->place = survey->table;
    while (survey_next_row(survey))
        if (span_number(survey_field_at(survey, index), survey->layout->point, &value) &&
            fabs(value - round(value)) > 0)
            return false;
    return true;
}

/* "(10 mA)" is the unit of a register's counts. Over fractions it names a meter's range. */
static void settle_multiples(struct survey *survey)
{
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        struct log_column *column = &survey->layout->columns[role];
        double multiple = column->index < 0 ? 1 : log_name_multiple(column->name.text, role);

        if (multiple == 1 || !column->unit.scale || survey->options->columns[role].unit.scale ||
            !has_whole_numbers(survey, column->index))
            continue;
        column->multiple = multiple;
        column->unit.scale *= multiple;
    }
}

/* A name may show the form of its times, and a time beside a date is one of day. */
static void settle_short_time(struct survey *survey)
{
    struct log_layout *layout = survey->layout;
    const char *name = layout->columns[ROLE_TIME].name.text;

    if (strcasestr(name, "h:m") ||
        (log_has(layout, ROLE_DATE) && strcmp(log_name_key(name).text, "time") == 0))
        layout->short_time = SHORT_TIME_HOURS;
    else if (strcasestr(name, "m:s") || strcasestr(name, "min:s"))
        layout->short_time = SHORT_TIME_MINUTES;
}

static void find_stand_in_for_time(struct log_layout *layout)
{
    if (log_has(layout, ROLE_TIME))
        return;
    layout->step_time_only = log_has(layout, ROLE_STEP_TIME);

    enum role stand_in = layout->step_time_only ? ROLE_STEP_TIME : ROLE_DATE;
    layout->columns[ROLE_TIME] = layout->columns[stand_in];
    if (!layout->step_time_only)
        layout->columns[ROLE_TIME].unit = (struct log_unit){ 0 };
    layout->columns[stand_in].index = -1;
}

static void find_start(struct survey *survey)
{
    const char *key = survey->layout->dialect->start_key;
    struct lines *lines = survey->lines;

    lines->place = (struct line_place){ 0 };
    while (key && lines->place.number < survey->table.number &&
           lines_next(lines, survey->err) == LINE_READ) {
        struct span date = lines->line;
        if (strncmp(span_key(date).text, key, strlen(key)) != 0)
            continue;
        while (date.start < date.end && (*date.start < '0' || *date.start > '9'))
            date.start++;
        while (date.start < date.end && strchr("\t,;|\" ", date.end[-1]))
            date.end--;
        if (!span_stamp(date, '.', SHORT_TIME_REFUSED, &survey->layout->start))
            survey->layout->start.kind = STAMP_NUMBER;
        return;
    }
}

void survey_table(struct survey *survey)
{
    struct log_layout *layout = survey->layout;

    layout->header_line = survey->lines->place.number;
    while (layout->dialect->nested && !*survey->header.keys[layout->indent].text &&
           layout->indent + 1 < survey->header.count)
        layout->indent++;
    /* A single unnamed column is a row number that some program added. */
    if (layout->indent < 2)
        layout->indent = 0;
    find_stand_in_for_time(layout);
    read_units_row(survey);
    find_units_in_cells(survey);
    find_decimal_mark(survey);
    settle_voltage_unit(survey);
    survey_choose_columns(survey);
    find_decimal_mark(survey);
    settle_multiples(survey);
    settle_short_time(survey);
    find_start(survey);
    survey->lines->place = survey->table;
    layout->lines_above_rows = survey->table.number;
}
