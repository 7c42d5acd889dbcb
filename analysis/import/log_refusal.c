#include "analysis/import/log_refusal.h"

#include "lib/alloc.h"

enum { LIST_BYTES = 220 };

static const char *binary_advice(const struct text *head)
{
    static const char *const kinds[][2] = {
        { "\xD0\xCF\x11\xE0", "It is an old or a locked workbook: save it as .xlsx without a "
                              "password, or as CSV." },
        { "\x1F\x8B", "It is compressed: unpack it, or name <(zcat FILE) in its place." },
        { "SQLite format", "It is a database: use `cellbench export RUN --db FILE`." },
        { "MATLAB", "It is a MATLAB file: write its time, voltage and current as CSV." },
    };
    size_t controls = 0, length = head->length < 4096 ? head->length : 4096;

    for (size_t i = 0; length && i < COUNT_OF(kinds); i++)
        if (strncmp(head->data, kinds[i][0], strlen(kinds[i][0])) == 0)
            return kinds[i][1];
    for (size_t i = 0; i < length; i++)
        controls += (unsigned char)head->data[i] < '\t';
    return controls > length / 50 ? "Export the log as text with the cycler's software." : NULL;
}

bool log_refuse_binary(const struct lines *lines, struct error *err)
{
    const char *advice = binary_advice(&lines->buffer);

    if (advice) {
        error_set(err, ERROR_INPUT, "%s: this is not a text file", lines->name);
        error_remedy(err, "%s", advice);
    }
    return advice;
}

static size_t count_numbers(struct survey *survey, char separator)
{
    size_t numbers = 0;
    struct stamp stamp;

    survey->layout->separator = separator;
    survey_split_row(survey);
    for (size_t i = 0; i < survey->count && i < LOG_MAX_COLUMNS; i++)
        numbers += span_stamp(survey->fields[i], '.', SHORT_TIME_HOURS, &stamp) ||
                   span_stamp(survey->fields[i], ',', SHORT_TIME_HOURS, &stamp);
    return numbers;
}

/* Where no name was understood: the line above the first row of numbers, or else that row. */
static void find_first_numbers(struct survey *survey)
{
    struct lines *lines = survey->lines;
    struct error ignored;

    lines->place = (struct line_place){ 0 };
    while (lines->place.number < LOG_MAX_PREAMBLE_LINES &&
           lines->place.offset < LOG_MAX_PREAMBLE_BYTES &&
           lines_next(lines, &ignored) == LINE_READ) {
        for (const char *separator = "\t;,| "; *separator; separator++) {
            size_t numbers = count_numbers(survey, *separator);
            if (numbers < 2 || 2 * numbers <= survey->count)
                continue;
            survey->nearest.separator = *separator;
            survey->nearest.line = lines->place.number - (lines->place.number > 1);
            return;
        }
    }
}

static void list_columns(struct survey *survey, struct text *list)
{
    struct log_header *header = &survey->header;
    struct lines *lines = survey->lines;
    struct error ignored;

    lines->place = (struct line_place){ 0 };
    while (lines->place.number < survey->nearest.line)
        if (lines_next(lines, &ignored) != LINE_READ)
            return;
    if (!survey->nearest.line || !log_header_read(header, lines->line, survey->nearest.separator))
        return;
    for (size_t i = 0; i < header->count; i++) {
        if (list->length > LIST_BYTES) {
            text_addf(list, " and %zu more", header->count - i);
            return;
        }
        if (*header->names[i].text)
            text_addf(list, "%s%zu \"%.30s\"", list->length ? ", " : "", i + 1,
                      header->names[i].text);
    }
}

static bool refuse_for_a_column(const struct survey *survey, const char *list)
{
    const char *first = NULL;
    struct text options = { 0 };

    for (enum role role = 0; role < ROLE_COUNT; role++) {
        const struct column_mapping *mapping = &survey->options->columns[role];
        struct line_name where = lines_where(survey->lines, survey->nearest.line);

        if (!survey->nearest.lacks[role])
            continue;
        text_addf(&options, " --column %s=COLUMN%s", role_names[role],
                  log_unit_examples(role) ? ":UNIT" : "");
        if (first)
            continue;
        first = log_unit_examples(role) ? log_unit_examples(role) : "left out";
        if (mapping->how == MAPPED_NOT)
            error_set(survey->err, ERROR_INPUT,
                      "%s: no column is recognized as the %s; the columns are %s", where.text,
                      role_names[role], list);
        else
            error_set(survey->err, ERROR_INPUT,
                      "%s: there is no column \"%s\" for the %s; the columns are %s", where.text,
                      mapping->name.text, role_names[role], list);
    }
    error_remedy(survey->err, "Add%s. COLUMN is a name or a number, and the first UNIT is %s.",
                 options.data, first);
    text_free(&options);
    return false;
}

static bool lacks_any(const struct survey *survey)
{
    return memchr(survey->nearest.lacks, true, sizeof survey->nearest.lacks);
}

bool log_refuse_table(struct survey *survey)
{
    const struct lines *lines = survey->lines;
    struct error *err = survey->err;
    bool near = survey->nearest.found >= 2 && lacks_any(survey);
    struct text list = { 0 };

    if (!lines->buffer.length) {
        error_set(err, ERROR_INPUT, "%s: the file is empty", lines->name);
        return error_remedy(err, "Export the log again.");
    }
    if (!near)
        find_first_numbers(survey);
    list_columns(survey, &list);
    if (near && list.length) {
        refuse_for_a_column(survey, list.data);
        text_free(&list);
        return false;
    }
    if (list.length)
        error_set(err, ERROR_INPUT,
                  "%s: found no table of time, voltage and current; the columns here are %s",
                  LINE_NAME(lines, survey->nearest.line), list.data);
    else
        error_set(err, ERROR_INPUT,
                  "%s: found no table of time, voltage and current in the first %d lines or %d KiB "
                  "(of at most %d columns)",
                  lines->name, LOG_MAX_PREAMBLE_LINES, LOG_MAX_PREAMBLE_BYTES / 1024,
                  LOG_MAX_COLUMNS);
    text_free(&list);
    return error_remedy(err, "Give each column's name or number and its unit, as in --column "
                             "time=1:s --column voltage=2:V --column current=3:mA.");
}
