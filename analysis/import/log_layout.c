#include "analysis/import/log_layout.h"

#include <stdlib.h>
#include <string.h>

#include "analysis/import/log_names.h"
#include "analysis/import/log_refusal.h"
#include "lib/alloc.h"

static const char separators[] = "\t,;| ";

enum { LINES_BEFORE_ROWS = 8 };

/* A charger and a load may each have a column for their current. */
static bool take_two_currents(struct survey *survey, const struct log_column *guesses, size_t count)
{
    const struct short_text *keys = survey->header.keys;
    int direction = log_name_direction(keys[guesses[0].index].text);

    if (!direction || survey->options->columns[ROLE_DRAIN].how != MAPPED_NOT)
        return false;
    for (size_t i = 1; i < count; i++) {
        if (log_name_direction(keys[guesses[i].index].text) == -direction) {
            survey->layout->columns[ROLE_CURRENT] = guesses[direction > 0 ? 0 : i];
            survey->layout->columns[ROLE_DRAIN] = guesses[direction > 0 ? i : 0];
            return true;
        }
    }
    return false;
}

/* Takes the column whose name means the role best. Of two that fit alike and only loosely, neither
 * is taken. */
static void guess_column(struct survey *survey, enum role role)
{
    struct log_layout *layout = survey->layout;
    struct log_column guesses[LOG_MAX_GUESSES];

    if (log_has(layout, role) || survey->options->columns[role].how != MAPPED_NOT)
        return;

    size_t count = log_header_guesses(&survey->header, layout, role, guesses);
    bool tie = count > 1 && guesses[0].rank == guesses[1].rank;
    if (!count || (tie && guesses[0].rank <= RANK_LOOSE) ||
        (role == ROLE_CURRENT && take_two_currents(survey, guesses, count)))
        return;
    layout->columns[role] = guesses[0];
    if (tie && role <= ROLE_CURRENT)
        layout->rivals[role] = guesses[1].name;
}

static bool has_counter(const struct log_layout *layout)
{
    for (enum role role = ROLE_NET; role <= ROLE_ACR; role++)
        if (log_has(layout, role) && layout->columns[role].unit.scale)
            return true;
    return false;
}

/* A step's time or a date can stand in for the time, and a counter for the current. */
static bool is_covered(const struct survey *survey, enum role role)
{
    const struct log_layout *layout = survey->layout;

    if (log_has(layout, role) || survey->options->columns[role].how != MAPPED_NOT)
        return log_has(layout, role);
    if (role == ROLE_TIME)
        return log_has(layout, ROLE_STEP_TIME) || log_has(layout, ROLE_DATE);
    return role == ROLE_CURRENT && survey->counter_will_do && has_counter(layout);
}

/* Most lines are no header, and are given up early. */
static void guess_columns(struct survey *survey, bool plain_table)
{
    for (enum role role = ROLE_VOLTAGE; plain_table && role <= ROLE_CURRENT; role++)
        guess_column(survey, role);
    if (!log_has(survey->layout, ROLE_VOLTAGE) && !log_has(survey->layout, ROLE_CURRENT))
        return;
    if (plain_table)
        guess_column(survey, ROLE_TIME);
    for (enum role role = ROLE_NET; role <= ROLE_CAPACITY; role++)
        guess_column(survey, role);
    guess_column(survey, ROLE_STEP_TIME);
    guess_column(survey, ROLE_STEP);
    guess_column(survey, ROLE_CYCLE);
    guess_column(survey, ROLE_LABEL);
    guess_column(survey, ROLE_POWER);
    if (plain_table && !log_has(survey->layout, ROLE_TIME))
        guess_column(survey, ROLE_DATE);
}

static bool match_columns(struct survey *survey, const struct dialect *dialect)
{
    struct log_layout *layout = survey->layout;
    bool lacks[ROLE_COUNT], complete = true;
    int found = 0;

    if (dialect->signature && !log_header_has(&survey->header, dialect->signature))
        return false;
    for (enum role role = 0; role < ROLE_COUNT; role++)
        layout->columns[role] =
            log_header_column(&survey->header, dialect, survey->options, role, 0);
    if (dialect->signature && !log_has(layout, ROLE_TIME))
        return false;
    memset(layout->rivals, 0, sizeof layout->rivals);
    guess_columns(survey, !dialect->signature);
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        bool needed = log_is_needed(survey->options, role);
        lacks[role] = needed && !is_covered(survey, role);
        found += needed && !lacks[role];
        complete = complete && !lacks[role];
    }
    if (found > survey->nearest.found) {
        survey->nearest.found = found;
        survey->nearest.line = survey->lines->place.number;
        survey->nearest.separator = layout->separator;
        memcpy(survey->nearest.lacks, lacks, sizeof lacks);
    }
    layout->dialect = dialect;
    layout->width = survey->header.count;
    return complete;
}

static bool mapped_by_number(const struct log_options *options)
{
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (log_is_needed(options, role) && options->columns[role].how != MAPPED_NUMBER)
            return false;
    return true;
}

/* Whether the line is the first row of a table that needs no header. */
static bool begins_bare_table(struct survey *survey, const struct dialect *dialect)
{
    const char *implied = dialect->implied_header;

    if (implied) {
        log_header_read(&survey->header, span_of(implied), ',');
        while (survey->count > survey->header.count && survey->count <= LOG_MAX_COLUMNS &&
               !span_length(span_trim(survey->fields[survey->count - 1])))
            survey->count--;
    } else {
        survey->header.count = survey->count < LOG_MAX_COLUMNS ? survey->count : LOG_MAX_COLUMNS;
        for (size_t i = 0; i < survey->header.count; i++)
            *survey->header.names[i].text = *survey->header.keys[i].text = '\0';
    }
    if (survey->count != survey->header.count || !match_columns(survey, dialect) ||
        !survey_is_data(survey))
        return false;
    survey->layout->width = LOG_MAX_COLUMNS;
    return !implied || log_mode_named(span_key(survey_field(survey, ROLE_MODE)).text);
}

/* Whether a row follows soon. Between blanks it must have a field for each name, since a name of
 * two words would shift all that follow. */
static bool rows_follow(struct survey *survey)
{
    struct lines *lines = survey->lines;
    struct line_place header = { lines->line_offset, lines->place.number - 1 };
    struct error ignored;
    bool found = false;

    for (int i = 0; !found && i < LINES_BEFORE_ROWS && lines_next(lines, &ignored) == LINE_READ;
         i++) {
        survey_split_row(survey);
        found = survey_is_data(survey) &&
                (survey->layout->separator != ' ' || survey->count == survey->header.count);
        if (!found && survey_repeats_names(survey))
            break;
    }
    lines->place = header;
    return lines_next(lines, &ignored) == LINE_READ && found;
}

static bool is_cycler_header(struct survey *survey)
{
    struct span line = survey->lines->line;
    bool spaced = survey->layout->separator == ' ';

    if ((spaced && memchr(line.start, '\t', span_length(line))) ||
        !log_header_read(&survey->header, line, survey->layout->separator))
        return false;
    for (size_t i = 0; i + 1 < log_dialect_count; i++)
        if (match_columns(survey, &log_dialects[i]))
            return !spaced || rows_follow(survey);
    return false;
}

static bool names_fit(struct survey *survey)
{
    return log_header_read(&survey->header, survey->lines->line, survey->layout->separator) &&
           match_columns(survey, &log_dialects[log_dialect_count - 1]);
}

/* A sentence above the table can hold the right words too. */
static bool is_header_above_rows(struct survey *survey)
{
    return names_fit(survey) && rows_follow(survey);
}

static bool is_any_header(struct survey *survey)
{
    return survey->layout->separator != ' ' && names_fit(survey);
}

static bool is_bare_row(struct survey *survey)
{
    survey_split_row(survey);
    if (mapped_by_number(survey->options))
        return begins_bare_table(survey, &log_dialects[log_dialect_count - 1]);
    for (size_t i = 0; i < log_dialect_count; i++)
        if (log_dialects[i].implied_header && begins_bare_table(survey, &log_dialects[i]))
            return true;
    return false;
}

/* Tries each line from the top with each separator. */
static enum line_result find_line(struct survey *survey, bool (*wanted)(struct survey *survey))
{
    struct lines *lines = survey->lines;

    lines->place = (struct line_place){ 0 };
    while (lines->place.number < LOG_MAX_PREAMBLE_LINES &&
           lines->place.offset < LOG_MAX_PREAMBLE_BYTES) {
        struct line_place before = lines->place;
        enum line_result result = lines_next(lines, survey->err);
        if (result != LINE_READ)
            return result;
        for (const char *separator = separators; *separator; separator++) {
            survey->layout->separator = *separator;
            if (wanted(survey)) {
                survey->table = wanted == is_bare_row ? before : lines->place;
                return LINE_READ;
            }
        }
    }
    return LINE_END;
}

static enum line_result find_header(struct survey *survey)
{
    enum line_result result = find_line(survey, is_cycler_header);

    return result == LINE_END ? find_line(survey, is_header_above_rows) : result;
}

static bool find_table(struct survey *survey)
{
    bool by_name = !mapped_by_number(survey->options);
    enum line_result result = by_name ? find_header(survey) : LINE_END;

    if (result == LINE_END && by_name)
        result = find_line(survey, is_any_header);
    if (result == LINE_END && by_name && survey->nearest.lacks[ROLE_CURRENT]) {
        survey->counter_will_do = true;
        result = find_header(survey);
    }
    if (result == LINE_END)
        result = find_line(survey, is_bare_row);
    if (result != LINE_READ && log_refuse_binary(survey->lines, survey->err))
        return false;
    return result == LINE_END ? log_refuse_table(survey) : result == LINE_READ;
}

bool log_layout_find(struct lines *lines, const struct log_options *options,
                     struct log_layout *layout, struct error *err)
{
    struct survey *survey = alloc_array(1, sizeof *survey);

    survey->lines = lines;
    survey->options = options;
    survey->layout = layout;
    survey->err = err;
    *layout = (struct log_layout){ 0 };
    lines->keep = true;

    bool ok = find_table(survey);
    if (ok)
        survey_table(survey);
    ok = ok && survey_one_channel(survey);
    lines->keep = false;
    free(survey);
    return ok;
}
