#include "analysis/import/log_layout.h"

#include <stdlib.h>
#include <string.h>

#include "analysis/import/log_survey.h"
#include "lib/alloc.h"

static const char separators[] = "\t,;| ";

static bool match_columns(struct survey *survey, const struct dialect *dialect)
{
    struct log_layout *layout = survey->layout;
    enum role lacks = ROLE_COUNT;
    int found = 0;

    if (dialect->signature && !log_header_has(&survey->header, dialect->signature))
        return false;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        layout->columns[role] =
            log_header_column(&survey->header, dialect, survey->options, role, 0);
        if (log_is_needed(survey->options, role) && log_has(layout, role))
            found++;
        else if (log_is_needed(survey->options, role) && lacks == ROLE_COUNT)
            lacks = role;
        if (role == ROLE_CURRENT && !found)
            return false;
    }
    if (found > survey->nearest_found) {
        survey->nearest_found = found;
        survey->nearest_line = survey->lines->place.number;
        survey->nearest_lacks = lacks;
    }
    layout->dialect = dialect;
    layout->width = survey->header.count;
    return lacks == ROLE_COUNT;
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
        log_header_read(&survey->header, (struct span){ implied, strchr(implied, '\0') }, ',');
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

static bool is_cycler_header(struct survey *survey)
{
    if (!log_header_read(&survey->header, survey->lines->line, survey->layout->separator))
        return false;
    for (size_t i = 0; i + 1 < log_dialect_count; i++)
        if (match_columns(survey, &log_dialects[i]))
            return true;
    return false;
}

static bool is_any_header(struct survey *survey)
{
    return log_header_read(&survey->header, survey->lines->line, survey->layout->separator) &&
           match_columns(survey, &log_dialects[log_dialect_count - 1]);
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

/* Advice for a file that is not text, or NULL. */
static const char *binary_advice(const struct text *head)
{
    static const char *const kinds[][2] = {
        { "PK\3\4", "It is a spreadsheet or a zip archive: save or unpack the log as CSV." },
        { "\xD0\xCF\x11\xE0", "It is a spreadsheet: save the log as CSV." },
        { "\x1F\x8B", "It is compressed: unpack it, or name <(zcat FILE) in its place." },
        { "SQLite format", "It is a database: use `cellbench export RUN --db FILE`." },
    };
    size_t controls = 0, length = head->length < 4096 ? head->length : 4096;

    for (size_t i = 0; length && i < COUNT_OF(kinds); i++)
        if (strncmp(head->data, kinds[i][0], strlen(kinds[i][0])) == 0)
            return kinds[i][1];
    for (size_t i = 0; i < length; i++)
        controls += (unsigned char)head->data[i] < '\t';
    return controls > length / 50 ? "Export the log as text with the cycler's software." : NULL;
}

static bool explain_no_table(const struct survey *survey)
{
    const struct lines *lines = survey->lines;
    const char *advice = binary_advice(&lines->buffer);
    struct error *err = survey->err;

    if (advice) {
        error_set(err, ERROR_INPUT, "%s: this is not a text file", lines->name);
        return error_remedy(err, "%s", advice);
    }
    if (!lines->buffer.length) {
        error_set(err, ERROR_INPUT, "%s: the file is empty", lines->name);
        return error_remedy(err, "Export the log again.");
    }
    if (survey->nearest_found < 2 || survey->nearest_lacks == ROLE_COUNT) {
        error_set(err, ERROR_INPUT,
                  "%s: found no table of time, voltage and current in the first %d lines or %d KiB "
                  "(of at most %d columns)",
                  lines->name, LOG_MAX_PREAMBLE_LINES, LOG_MAX_PREAMBLE_BYTES / 1024,
                  LOG_MAX_COLUMNS);
        return error_remedy(err, "Give each column's name or number and its unit, as in --column "
                                 "time=1:s --column voltage=Vbat:V --column current=Ibat:mA.");
    }

    const char *role = role_names[survey->nearest_lacks];
    const struct column_mapping *mapping = &survey->options->columns[survey->nearest_lacks];
    if (mapping->how == MAPPED_NOT)
        error_set(err, ERROR_INPUT, "%s:%lld: no column is recognized as the %s", lines->name,
                  survey->nearest_line, role);
    else
        error_set(err, ERROR_INPUT, "%s:%lld: there is no column \"%s\" for the %s", lines->name,
                  survey->nearest_line, mapping->name.text, role);
    return error_remedy(err, "Give its name or number and its unit with --column %s=COLUMN:UNIT.",
                        role);
}

static bool find_table(struct survey *survey)
{
    enum line_result result = LINE_END;

    if (!mapped_by_number(survey->options)) {
        result = find_line(survey, is_cycler_header);
        if (result == LINE_END)
            result = find_line(survey, is_any_header);
    }
    if (result == LINE_END)
        result = find_line(survey, is_bare_row);
    if (result == LINE_END || (result == LINE_FAILED && binary_advice(&survey->lines->buffer)))
        return explain_no_table(survey);
    return result == LINE_READ;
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

    bool ok = find_table(survey) && survey_table(survey);
    lines->keep = false;
    free(survey);
    return ok;
}
