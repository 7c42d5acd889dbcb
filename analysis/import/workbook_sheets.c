#include "analysis/import/workbook_sheets.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "analysis/import/log_header.h"
#include "analysis/import/log_names.h"
#include "analysis/import/xlsx_sheet.h"
#include "lib/alloc.h"

enum { PREVIEW_BYTES = 65536, TITLE_ROWS = 5 };

static const char record_numbers[] = "datapoint|recordindex|recordid|record|数据序号|记录序号";

/* What a sheet's first rows show. */
struct preview {
    bool has_table, has_current, has_temperature, numbered, all_numbers;
    unsigned long long names; /* a hash of the header */
    long long size;
};

struct chooser {
    struct xlsx_book *book;
    const struct log_options *options;
    struct sheet_choice *choices;
    struct preview previews[XLSX_MAX_SHEETS];
    struct log_header header;
    struct log_layout layout;
    struct error refusal; /* of the largest sheet */
    long long refused_size;
};

static bool read_top(struct xlsx_book *book, size_t index, struct text *top, struct error *err)
{
    struct xlsx_sheet *sheet = xlsx_sheet_open(book, index, err);
    enum line_result result = sheet ? LINE_READ : LINE_FAILED;
    struct span line;

    for (int row = 0;
         result == LINE_READ && row < LOG_MAX_PREAMBLE_LINES && top->length < PREVIEW_BYTES;
         row++) {
        result = xlsx_sheet_next(sheet, &line, err);
        if (result == LINE_READ) {
            text_add(top, line.start, span_length(line));
            text_add(top, "\n", 1);
        }
    }
    xlsx_sheet_free(sheet);
    return result != LINE_FAILED;
}

static bool read_header(struct chooser *chooser, const struct text *top, long long row)
{
    const char *at = top->data, *end = at + top->length;

    for (; at < end && row > 1; row--)
        at = (const char *)memchr(at, '\n', (size_t)(end - at)) + 1;
    chooser->header.count = 0;
    return at < end &&
           log_header_read(&chooser->header,
                           (struct span){ at, memchr(at, '\n', (size_t)(end - at)) }, '\t');
}

static unsigned long long hash_of(const struct log_header *header)
{
    unsigned long long hash = 0;

    for (size_t i = 0; i < header->count; i++)
        for (const char *at = header->keys[i].text; *at; at++)
            hash = hash * 1000003 + (unsigned char)*at + i;
    return hash;
}

static void note_table(struct chooser *chooser, size_t index, const struct text *top)
{
    struct preview *preview = &chooser->previews[index];
    struct sheet_choice *choice = &chooser->choices[index];
    const struct log_layout *layout = &chooser->layout;

    choice->header_row = layout->header_line <= layout->lines_above_rows ? layout->header_line : 0;
    preview->has_table = true;
    preview->has_current = log_has(layout, ROLE_CURRENT);
    preview->has_temperature = log_has(layout, ROLE_TEMPERATURE);
    preview->numbered = read_header(chooser, top, layout->header_line) &&
                        key_listed(record_numbers, chooser->header.keys[0].text);
    preview->names = choice->header_row ? hash_of(&chooser->header) : 0;
    choice->width = chooser->header.count;
}

static void look_for_temperatures(struct chooser *chooser, size_t index, const struct text *top)
{
    const struct log_header *header = &chooser->header;
    struct sheet_choice *choice = &chooser->choices[index];

    for (int row = 1; row <= TITLE_ROWS; row++) {
        if (!read_header(chooser, top, row) || !key_listed(record_numbers, header->keys[0].text))
            continue;
        for (size_t i = 1; i < header->count; i++) {
            struct name_fit fit =
                log_name_fit(header->names[i].text, header->keys[i].text, ROLE_TEMPERATURE);
            bool by_sheet = strcasestr(chooser->book->sheets[index].name.text, "temp");

            if (fit.rank <= RANK_HINT || (!fit.unit.scale && !by_sheet))
                continue;
            *choice = (struct sheet_choice){ SHEET_TEMPERATURES, row, header->count, (int)i,
                                             fit.unit.scale ? fit.unit.name : "C" };
            return;
        }
    }
}

static void look_for_numbers(struct chooser *chooser, size_t index, const struct text *top)
{
    size_t numbers = 0;
    double value;

    read_header(chooser, top, 1);
    for (size_t i = 0; i < chooser->header.count; i++)
        numbers +=
            span_number(span_of(chooser->header.names[i].text), '.', &value) && !isnan(value);
    chooser->previews[index].all_numbers = 2 * numbers > chooser->header.count;
    chooser->choices[index].width = chooser->header.count;
}

static bool look_at(struct chooser *chooser, size_t index, struct error *err)
{
    const struct xlsx_sheet_entry *sheet = &chooser->book->sheets[index];
    struct preview *preview = &chooser->previews[index];
    struct text top = { 0 };
    struct error refusal;
    char name[300];

    bool ok = read_top(chooser->book, index, &top, err);
    FILE *stream = ok && top.length ? fmemopen(top.data, top.length, "r") : NULL;
    struct lines lines = { .file = stream, .name = name };

    text_print(name, sizeof name, "%.190s, sheet \"%s\"", chooser->book->name, sheet->name.text);
    preview->size = xlsx_part_size(chooser->book->archive, sheet->path);
    if (stream && log_layout_find(&lines, chooser->options, &chooser->layout, &refusal)) {
        note_table(chooser, index, &top);
    } else if (stream) {
        look_for_numbers(chooser, index, &top);
        look_for_temperatures(chooser, index, &top);
        if (preview->size > chooser->refused_size) {
            chooser->refusal = refusal;
            chooser->refused_size = preview->size;
        }
    }
    lines_free(&lines);
    if (stream)
        fclose(stream);
    text_free(&top);
    return ok || error_prefix(err, "%s", chooser->book->name);
}

static bool is_summary(const char *name)
{
    static const char *const parts[] = { "stat", "cycle", "step", "summary",
                                         "unit", "info",  "循环", "工步" };

    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (strcasestr(name, parts[i]))
            return true;
    return false;
}

/* Summaries of steps and cycles have the same quantities as the records, and fewer rows. */
static bool is_better(const struct chooser *chooser, size_t index, size_t other)
{
    const struct preview *one = &chooser->previews[index], *two = &chooser->previews[other];

    if (one->has_table != two->has_table)
        return one->has_table;
    if (one->has_current != two->has_current)
        return one->has_current;
    return one->numbered != two->numbered ? one->numbered : one->size > two->size;
}

static void assign(struct chooser *chooser, size_t best)
{
    const struct preview *records = &chooser->previews[best];
    struct sheet_choice *choices = chooser->choices;
    bool wants_temperatures = records->numbered && !records->has_temperature &&
                              chooser->options->columns[ROLE_TEMPERATURE].how == MAPPED_NOT;

    for (size_t i = 0; i < chooser->book->sheet_count; i++) {
        const struct preview *preview = &chooser->previews[i];
        bool carries_on = i > 0 && choices[i - 1].use == SHEET_RECORDS && preview->all_numbers &&
                          choices[i].width == choices[i - 1].width;

        if (carries_on || (preview->has_table && preview->names == records->names))
            choices[i].use = SHEET_RECORDS;
        else if (preview->has_table && !is_summary(chooser->book->sheets[i].name.text))
            choices[i].use = SHEET_OTHER_RECORDS;
        else if (!wants_temperatures)
            choices[i].use = SHEET_IGNORED;
    }
}

static bool refuse(const struct chooser *chooser, struct error *err)
{
    const struct xlsx_book *book = chooser->book;
    struct text names = { 0 };

    if (chooser->refused_size) {
        *err = chooser->refusal;
        return false;
    }
    text_add(&names, "", 0);
    for (size_t i = 0; i < book->sheet_count && names.length < 200; i++)
        text_addf(&names, "%s\"%s\"", i ? ", " : "", book->sheets[i].name.text);
    if (chooser->options->sheet) {
        error_set(err, ERROR_INPUT, "%s has no sheet \"%s\" with rows in it; its sheets are %s",
                  book->name, chooser->options->sheet, names.data);
        error_remedy(err, "Name one of them with --sheet.");
    } else {
        error_set(err, ERROR_INPUT, "%s: the workbook's sheets are empty", book->name);
        error_remedy(err, "Export the log again, with its records.");
    }
    text_free(&names);
    return false;
}

bool workbook_choose_sheets(struct xlsx_book *book, const struct log_options *options,
                            struct sheet_choice *choices, struct error *err)
{
    struct chooser *chooser = alloc_array(1, sizeof *chooser);
    size_t best = 0;
    bool ok = true;

    chooser->book = book;
    chooser->options = options;
    chooser->choices = choices;
    for (size_t i = 0; ok && i < book->sheet_count; i++) {
        /* A chart's sheet has no path. */
        if (!*book->sheets[i].path ||
            (options->sheet && strcasecmp(options->sheet, book->sheets[i].name.text) != 0))
            continue;
        ok = look_at(chooser, i, err);
        if (is_better(chooser, i, best))
            best = i;
    }
    ok = ok && (chooser->previews[best].has_table || refuse(chooser, err));
    if (ok)
        assign(chooser, best);
    free(chooser);
    return ok;
}
