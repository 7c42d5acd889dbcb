#include "analysis/import/log_survey.h"

#include <math.h>
#include <string.h>

enum { PREVIEW_ROWS = 200, PREVIEW_BYTES = 65536, UNIT_ROWS = 3 };

bool log_is_summary(const struct log_layout *layout, const struct span *fields, size_t count)
{
    for (size_t i = 0; i < layout->indent && i < count; i++)
        if (span_length(span_trim(fields[i])))
            return true;
    return false;
}

bool log_is_needed(const struct log_options *options, enum role role)
{
    return (role <= ROLE_CURRENT && !(role == ROLE_VOLTAGE && options->voltage_optional)) ||
           options->columns[role].how == MAPPED_NAME || options->columns[role].how == MAPPED_NUMBER;
}

void survey_split_row(struct survey *survey)
{
    bool open_quote;

    survey->count = fields_split(survey->lines->line, survey->layout->separator, survey->fields,
                                 LOG_MAX_COLUMNS, &open_quote);
}

static struct span field_at(const struct survey *survey, int index)
{
    bool there = index >= 0 && (size_t)index < survey->count && index < LOG_MAX_COLUMNS;

    return there ? survey->fields[index]
                 : (struct span){ survey->lines->line.end, survey->lines->line.end };
}

struct span survey_field(const struct survey *survey, enum role role)
{
    return field_at(survey, survey->layout->columns[role].index);
}

static bool is_number(struct span field)
{
    double value;

    return (span_number(field, '.', &value) || span_number(field, ',', &value)) && !isnan(value);
}

bool survey_is_data(const struct survey *survey)
{
    struct span time = survey_field(survey, ROLE_TIME);
    struct stamp stamp;

    return (is_number(time) || span_stamp(time, '.', &stamp)) &&
           (!log_has(survey->layout, ROLE_VOLTAGE) ||
            is_number(survey_field(survey, ROLE_VOLTAGE))) &&
           is_number(survey_field(survey, ROLE_CURRENT));
}

/* Steps through the first rows; begin with lines->place at survey->table. A line that cannot be
 * read ends the preview, and is reported when its turn comes. */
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

static void read_units_row(struct survey *survey)
{
    survey->lines->place = survey->table;
    while (preview_line(survey, UNIT_ROWS) && !survey_is_data(survey)) {
        bool any = false;
        for (enum role role = 0; role < ROLE_COUNT; role++) {
            struct log_unit unit;
            if (!log_unit_examples(role) ||
                !log_unit_find(role, span_key(survey_field(survey, role)).text, &unit))
                continue;
            any = true;
            if (!survey->options->columns[role].unit.scale)
                survey->layout->columns[role].unit = unit;
        }
        if (any) {
            survey->table = survey->lines->place;
            return;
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
            char mark = span_decimal_mark(survey_field(survey, role), small);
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
    int balance = 0;
    double value;

    if (layout->columns[ROLE_VOLTAGE].unit.scale)
        return;
    survey->lines->place = survey->table;
    while (preview_line(survey, PREVIEW_ROWS))
        if (span_number(survey_field(survey, ROLE_VOLTAGE), layout->point, &value) && !isnan(value))
            balance += value > 500 ? 1 : -1;
    layout->millivolts = balance > 0;
    layout->columns[ROLE_VOLTAGE].unit.scale = layout->millivolts ? 1e-3 : 1;
}

/* An auxiliary input may have no probe, or measure something else and say so in the next column. */
static bool holds_temperatures(struct survey *survey, struct log_column *column)
{
    size_t next = (size_t)column->index + 1;
    bool unit_follows =
        next < survey->header.count && strcmp(survey->header.keys[next].text, "units") == 0;
    bool any = false;
    double value;

    survey->lines->place = survey->table;
    while (preview_line(survey, PREVIEW_ROWS)) {
        if (!span_number(field_at(survey, column->index), survey->layout->point, &value) ||
            isnan(value))
            continue;
        if (unit_follows &&
            !log_unit_find(ROLE_TEMPERATURE, span_key(field_at(survey, (int)next)).text,
                           &column->unit))
            return false;
        if (log_believable_temperature(value * column->unit.scale + column->unit.offset))
            return column->unit.scale;
        any = true;
    }
    return !any && !unit_follows && column->unit.scale;
}

static void choose_temperature(struct survey *survey)
{
    struct log_column *column = &survey->layout->columns[ROLE_TEMPERATURE];

    if (log_is_needed(survey->options, ROLE_TEMPERATURE))
        return;
    for (int nth = 1; column->index >= 0 && !holds_temperatures(survey, column); nth++)
        *column = log_header_column(&survey->header, survey->layout->dialect, survey->options,
                                    ROLE_TEMPERATURE, nth);
}

/* Leaves out a column without a unit, unless it is needed. A time may do without, by its form. */
static bool check_units(struct survey *survey, long long header_line)
{
    for (enum role role = ROLE_CURRENT; role < ROLE_COUNT; role++) {
        struct log_column *column = &survey->layout->columns[role];
        if (column->index < 0 || column->unit.scale)
            continue;
        if (!log_is_needed(survey->options, role)) {
            column->index = -1;
            continue;
        }
        error_set(survey->err, ERROR_INPUT, "%s:%lld: nothing gives the unit of column \"%s\"",
                  survey->lines->name, header_line, column->name.text);
        return error_remedy(survey->err, "Add --column '%s=%s:UNIT', where UNIT is %s.",
                            role_names[role], column->name.text, log_unit_examples(role));
    }
    return true;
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
        if (!span_stamp(date, '.', &survey->layout->start))
            survey->layout->start.kind = STAMP_NUMBER;
        return;
    }
}

bool survey_table(struct survey *survey)
{
    struct log_layout *layout = survey->layout;
    long long header_line = survey->lines->place.number;

    while (layout->dialect->nested && !*survey->header.keys[layout->indent].text &&
           layout->indent + 1 < survey->header.count)
        layout->indent++;
    /* A single unnamed column is a row number that some program added. */
    if (layout->indent < 2)
        layout->indent = 0;
    read_units_row(survey);
    find_decimal_mark(survey);
    settle_voltage_unit(survey);
    choose_temperature(survey);
    find_start(survey);
    survey->lines->place = survey->table;
    return check_units(survey, header_line);
}
