/* The columns that are chosen by their values as well as by their names. */
#include <math.h>

#include "analysis/import/log_names.h"
#include "analysis/import/log_survey.h"
#include "lib/alloc.h"

/* No cell is tested this hot, and most are within this range in kelvin. */
static const double least_kelvin = 220, most_kelvin = 360;

/* An auxiliary input may have no probe, or measure something else and say so in the next column. */
static bool holds_temperatures(struct survey *survey, struct log_column *column)
{
    size_t next = (size_t)column->index + 1;
    bool unit_follows =
        next < survey->header.count && strcmp(survey->header.keys[next].text, "units") == 0;
    double multiple = log_name_multiple(column->name.text, ROLE_TEMPERATURE);
    bool any = false;

    while (survey_next_row(survey)) {
        struct span field = survey_field_at(survey, column->index);
        struct short_text unit = span_key(survey_field_at(survey, (int)next));
        bool unit_given = unit_follows || span_measure(field, &field, &unit);
        double value;

        if (!span_number(field, survey->layout->point, &value) &&
            !span_number(field, survey->layout->point == ',' ? '.' : ',', &value))
            continue;
        if (isnan(value))
            continue;
        if (unit_given && !log_unit_find(ROLE_TEMPERATURE, unit.text, &column->unit))
            return false;
        if (!unit_given && multiple == 1 && column->unit.scale && value > least_kelvin &&
            value < most_kelvin && !log_name_unit(column->name.text, ROLE_TEMPERATURE).scale)
            log_unit_find(ROLE_TEMPERATURE, "k", &column->unit);
        if (log_believable_temperature(value * fmin(multiple, 1) * column->unit.scale +
                                       column->unit.offset))
            return column->unit.scale;
        any = true;
    }
    return !any && !unit_follows && column->unit.scale;
}

static bool first_stamp(struct survey *survey, const struct log_column *column, struct stamp *stamp)
{
    while (survey_next_row(survey)) {
        if (span_stamp(survey_field_at(survey, column->index), survey->layout->point,
                       SHORT_TIME_HOURS, stamp)) {
            stamp_number_to_date(stamp, strcasestr(column->name.text, "dat"));
            return true;
        }
    }
    return false;
}

/* A time with AM or PM can check the elapsed time too. */
static bool holds_dates(struct survey *survey, struct log_column *column)
{
    struct stamp stamp;

    return first_stamp(survey, column, &stamp) &&
           (stamp.kind == STAMP_DATE || stamp.kind == STAMP_MERIDIEM);
}

static bool holds_times_of_day(struct survey *survey, struct log_column *column)
{
    struct stamp stamp;

    return first_stamp(survey, column, &stamp) && stamp_is_time_of_day(&stamp);
}

static bool holds_modes(struct survey *survey, struct log_column *column)
{
    while (survey_next_row(survey))
        if (log_mode_named(span_key(survey_field_at(survey, column->index)).text))
            return true;
    return false;
}

static bool passes(struct survey *survey, struct log_column *column,
                   bool (*holds)(struct survey *survey, struct log_column *column))
{
    survey->lines->place = survey->table;
    return holds(survey, column);
}

/* The first column that the dialect names, or else that means the role, whose values fit. */
static void choose(struct survey *survey, enum role role,
                   bool (*holds)(struct survey *survey, struct log_column *column))
{
    struct log_layout *layout = survey->layout;
    struct log_column *column = &layout->columns[role], guesses[LOG_MAX_GUESSES];

    if (survey->options->columns[role].how != MAPPED_NOT)
        return;
    for (int nth = 1; column->index >= 0; nth++) {
        if (!log_is_taken(layout, column->index, role) && passes(survey, column, holds))
            return;
        *column = log_header_column(&survey->header, layout->dialect, survey->options, role, nth);
    }

    size_t count = log_header_guesses(&survey->header, layout, role, guesses);
    for (size_t i = 0; i < count && column->index < 0; i++)
        if (passes(survey, &guesses[i], holds))
            *column = guesses[i];
}

static bool holds_more_than_zeros(struct survey *survey, struct log_column *column)
{
    double value;

    while (survey_next_row(survey))
        if (!span_number(survey_field_at(survey, column->index), survey->layout->point, &value) ||
            fabs(value) > 0)
            return true;
    return false;
}

static bool differ_only_in_number(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, "0123456789");
        b += strspn(b, "0123456789");
        if (*a != *b || !*a)
            return *a == *b;
    }
}

/* Of several numbered inputs, those without a probe may read 0. */
static void choose_temperature(struct survey *survey)
{
    struct log_column *column = &survey->layout->columns[ROLE_TEMPERATURE];
    const struct log_header *header = &survey->header;

    choose(survey, ROLE_TEMPERATURE, holds_temperatures);
    if (column->index < 0 || survey->options->columns[ROLE_TEMPERATURE].how != MAPPED_NOT ||
        passes(survey, column, holds_more_than_zeros))
        return;
    for (int i = 0; i < (int)header->count; i++) {
        struct log_column other = { i, column->unit, header->names[i], .rank = column->rank };

        if (differ_only_in_number(header->keys[i].text, header->keys[column->index].text) &&
            !log_is_taken(survey->layout, i, ROLE_COUNT) &&
            passes(survey, &other, holds_more_than_zeros) &&
            passes(survey, &other, holds_temperatures)) {
            *column = other;
            return;
        }
    }
}

static bool holds_words(struct survey *survey, struct log_column *column)
{
    double value;

    return survey_next_row(survey) &&
           !span_number(survey_field_at(survey, column->index), survey->layout->point, &value);
}

/* A log may begin with a long step of a kind that is not known here. */
static void choose_mode(struct survey *survey)
{
    if (!log_has(survey->layout, ROLE_MODE))
        choose(survey, ROLE_MODE, holds_modes);
    if (!log_has(survey->layout, ROLE_MODE))
        choose(survey, ROLE_MODE, holds_words);
}

static const char *kind_of(enum role role)
{
    if (role >= ROLE_NET && role <= ROLE_ACR)
        return "counter";
    if (role == ROLE_TEMPERATURE || role == ROLE_CHAMBER)
        return "temperature";
    return role == ROLE_DATE || role == ROLE_CLOCK ? "date" : NULL;
}

static void list_unused(struct log_layout *layout, const char *name, int index, enum role role)
{
    if (layout->unused_count++ >= LOG_MAX_UNUSED)
        return;

    struct unused_column *unused = &layout->unused[layout->unused_count - 1];
    *unused = (struct unused_column){ .number = index + 1, .looks_like = kind_of(role) };
    text_print(unused->name, sizeof unused->name, "%s", name);
}

void log_layout_drop(struct log_layout *layout, enum role role)
{
    struct log_column *column = &layout->columns[role];

    if (column->index >= 0 && kind_of(role))
        list_unused(layout, column->name.text, column->index, role);
    column->index = -1;
}

static void list_all_unused(struct survey *survey)
{
    static const enum role roles[] = { ROLE_TEMPERATURE, ROLE_CHAMBER,    ROLE_DATE,
                                       ROLE_CAPACITY,    ROLE_DISCHARGED, ROLE_CHARGED };
    const struct log_header *header = &survey->header;

    for (int i = 0; i < (int)header->count; i++) {
        const char *name = header->names[i].text;

        for (size_t n = 0; n < COUNT_OF(roles) && !log_is_taken(survey->layout, i, ROLE_COUNT);
             n++) {
            struct name_fit fit = log_name_fit(name, header->keys[i].text, roles[n]);
            struct log_column column = { i, fit.unit, header->names[i], .rank = fit.rank };

            if (!fit.rank ||
                (roles[n] == ROLE_DATE &&
                 !key_listed("date|datum|datetime", header->keys[i].text) &&
                 !passes(survey, &column, holds_dates)) ||
                (roles[n] <= ROLE_CAPACITY && (strcasestr(name, "wh") || strcasestr(name, "time"))))
                continue;
            list_unused(survey->layout, name, i, roles[n]);
            break;
        }
    }
}

void survey_choose_columns(struct survey *survey)
{
    struct log_layout *layout = survey->layout;
    struct stamp stamp;

    choose(survey, ROLE_CHAMBER, holds_temperatures);
    choose_temperature(survey);
    choose_mode(survey);
    if (!log_has(layout, ROLE_DATE))
        choose(survey, ROLE_DATE, holds_dates);

    enum role dated = log_has(layout, ROLE_DATE) ? ROLE_DATE : ROLE_TIME;
    survey->lines->place = survey->table;
    if (first_stamp(survey, &layout->columns[dated], &stamp) && stamp.no_time)
        choose(survey, ROLE_CLOCK, holds_times_of_day);
    list_all_unused(survey);
}

static bool names_a_channel(const char *key)
{
    static const char *const things[] = { "channel", "chan",    "ch",     "slot", "bay",
                                          "cell",    "battery", "device", "dut" };

    for (size_t i = 0; i < COUNT_OF(things); i++)
        if (strncmp(key, things[i], strlen(things[i])) == 0 &&
            key_listed("id|no|nr|num|number|index|name", key + strlen(things[i])))
            return true;
    return key_listed("channel|chan|ch|slot|bay|kanal|通道", key);
}

/* The first row's value comes back again and again, after others. */
static bool takes_turns(struct survey *survey, struct log_column *column)
{
    struct short_text first = { "" };
    bool away = false;
    int returns = 0;

    while (survey_next_row(survey)) {
        struct short_text value = span_text(survey_field_at(survey, column->index));

        if (!*value.text)
            continue;
        if (!*first.text)
            first = value;

        bool same = strcmp(value.text, first.text) == 0;
        returns += same && away;
        away = !same;
    }
    return returns >= 2;
}

bool survey_one_channel(struct survey *survey)
{
    const struct log_header *header = &survey->header;

    for (int i = 0; i < (int)header->count; i++) {
        if (!names_a_channel(header->keys[i].text) || log_is_taken(survey->layout, i, ROLE_COUNT) ||
            !passes(survey, &(struct log_column){ .index = i }, takes_turns))
            continue;
        error_set(survey->err, ERROR_INPUT,
                  "%s: column \"%s\" shows that the rows are from several cells",
                  LINE_NAME(survey->lines, survey->layout->header_line), header->names[i].text);
        return error_remedy(
            survey->err,
            "Filter the rows by that column, and save each cell in a file of its own.");
    }
    survey->lines->place = survey->table;
    return true;
}
