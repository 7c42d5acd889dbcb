#include "analysis/import/workbook.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/import/workbook_sheets.h"
#include "analysis/import/xlsx_sheet.h"
#include "lib/alloc.h"
#include "lib/number.h"

/* The rows of all the sheets of one use, one after the other. */
struct chain {
    enum sheet_use use;
    size_t index, next_index; /* of the open sheet, and where to look for another */
    struct xlsx_sheet *sheet;
    long long row;
    struct span line;
};

struct workbook {
    struct xlsx_book *book;
    struct sheet_choice choices[XLSX_MAX_SHEETS];
    const char *temperature_unit; /* NULL if no sheet adds temperatures */

    struct chain records, temperatures;
    double temperature_record; /* the number in that chain's line */
    struct text text;          /* that has not been given out */
    long long line_count;
    long long lines_before[XLSX_MAX_SHEETS]; /* each sheet that has been begun; else -1 */
};

static enum line_result chain_next(struct workbook *workbook, struct chain *chain,
                                   struct error *err)
{
    for (;;) {
        enum line_result result =
            chain->sheet ? xlsx_sheet_next(chain->sheet, &chain->line, err) : LINE_END;

        chain->row++;
        if (result != LINE_END)
            return result;
        xlsx_sheet_free(chain->sheet);
        chain->sheet = NULL;
        while (chain->next_index < workbook->book->sheet_count &&
               workbook->choices[chain->next_index].use != chain->use)
            chain->next_index++;
        if (chain->next_index == workbook->book->sheet_count)
            return LINE_END;
        chain->index = chain->next_index++;
        chain->row = 0;
        chain->sheet = xlsx_sheet_open(workbook->book, chain->index, err);
        if (!chain->sheet)
            return LINE_FAILED;
    }
}

static double record_number(struct span line)
{
    double number;

    return number_scan(line.start, line.end, '.', &number) ? number : NAN;
}

static struct span cell_of(struct span line, int column)
{
    for (;; column--) {
        const char *tab = memchr(line.start, '\t', span_length(line));
        if (!column || !tab)
            return (struct span){ column ? line.end : line.start, tab ? tab : line.end };
        line.start = tab + 1;
    }
}

/* Adds a last column to the record's line. */
static bool add_temperature(struct workbook *workbook, struct error *err)
{
    const struct chain *records = &workbook->records;
    const struct sheet_choice *choice = &workbook->choices[records->index];
    struct chain *side = &workbook->temperatures;
    double record = record_number(records->line);
    size_t cells = 1;

    if (records->row != choice->header_row && isnan(record))
        return true;
    for (const char *at = records->line.start; at < records->line.end; at++)
        cells += *at == '\t';
    for (; cells <= choice->width; cells++)
        text_add(&workbook->text, "\t", 1);
    if (records->row == choice->header_row) {
        text_addf(&workbook->text, "Temperature (%s)", workbook->temperature_unit);
        return true;
    }
    while (!(workbook->temperature_record >= record)) {
        enum line_result result = chain_next(workbook, side, err);
        if (result == LINE_FAILED)
            return false;
        workbook->temperature_record = result == LINE_END ? INFINITY : record_number(side->line);
    }
    if (workbook->temperature_record == record) {
        struct span cell = cell_of(side->line, workbook->choices[side->index].temperature_column);
        text_add(&workbook->text, cell.start, span_length(cell));
    }
    return true;
}

static bool read_text(void *ctx, char *block, size_t room, size_t *length, struct error *err)
{
    struct workbook *workbook = ctx;
    struct chain *records = &workbook->records;
    struct text *text = &workbook->text;

    text_add(text, "", 0);
    while (text->length < room) {
        enum line_result result = chain_next(workbook, records, err);
        if (result == LINE_END)
            break;
        if (result == LINE_READ)
            text_add(text, records->line.start, span_length(records->line));
        if (result == LINE_FAILED ||
            (workbook->temperature_unit && !add_temperature(workbook, err)))
            return error_prefix(err, "%s", workbook->book->name);
        text_add(text, "\n", 1);
        if (records->row == 1)
            workbook->lines_before[records->index] = workbook->line_count;
        workbook->line_count++;
    }
    *length = text->length < room ? text->length : room;
    memcpy(block, text->data, *length);
    text->length -= *length;
    memmove(text->data, text->data + *length, text->length);
    return true;
}

static struct line_name name_line(const void *ctx, long long line)
{
    const struct workbook *workbook = ctx;
    struct line_name name;
    size_t sheet = 0;

    for (size_t i = 0; i < workbook->book->sheet_count; i++)
        if (workbook->lines_before[i] >= 0 && workbook->lines_before[i] < line)
            sheet = i;
    text_print(name.text, sizeof name.text, "%.170s, sheet \"%s\":%lld", workbook->book->name,
               workbook->book->sheets[sheet].name.text, line - workbook->lines_before[sheet]);
    return name;
}

static void close_sheets(struct workbook *workbook)
{
    xlsx_sheet_free(workbook->records.sheet);
    xlsx_sheet_free(workbook->temperatures.sheet);
    workbook->records = (struct chain){ .use = SHEET_RECORDS };
    workbook->temperatures = (struct chain){ .use = SHEET_TEMPERATURES };
}

struct lines workbook_lines(struct workbook *workbook)
{
    static const struct line_source source = { read_text, name_line };

    close_sheets(workbook);
    workbook->temperature_record = NAN;
    workbook->text.length = 0;
    workbook->line_count = 0;
    return (struct lines){ .source = &source, .context = workbook, .name = workbook->book->name };
}

struct workbook *workbook_open(int fd, const char *name, const struct log_options *options,
                               struct error *err)
{
    struct workbook *workbook = alloc_array(1, sizeof *workbook);

    workbook->book = xlsx_book_open(fd, name, err);
    if (!workbook->book)
        error_prefix(err, "%s", name);
    if (!workbook->book ||
        !workbook_choose_sheets(workbook->book, options, workbook->choices, err)) {
        workbook_free(workbook);
        return NULL;
    }
    for (size_t i = workbook->book->sheet_count; i-- > 0;) {
        workbook->lines_before[i] = -1;
        if (workbook->choices[i].use == SHEET_TEMPERATURES)
            workbook->temperature_unit = workbook->choices[i].temperature_unit;
    }
    return workbook;
}

void workbook_free(struct workbook *workbook)
{
    if (!workbook)
        return;
    close_sheets(workbook);
    xlsx_book_free(workbook->book);
    text_free(&workbook->text);
    free(workbook);
}

void workbook_list_sheets(const struct workbook *workbook, char *out, size_t size)
{
    *out = '\0';
    for (size_t i = 0; i < workbook->book->sheet_count; i++) {
        size_t used = strlen(out);
        enum sheet_use use = workbook->choices[i].use;

        if (use == SHEET_RECORDS || use == SHEET_TEMPERATURES)
            text_print(out + used, size - used, "%s%s", used ? ", " : "",
                       workbook->book->sheets[i].name.text);
    }
}

void workbook_warn(const struct workbook *workbook, struct warnings *warnings)
{
    for (size_t i = 0; i < workbook->book->sheet_count; i++)
        if (workbook->choices[i].use == SHEET_OTHER_RECORDS)
            warnings_add(warnings,
                         "%s: sheet \"%s\" holds a table with other columns, and was left out; "
                         "--sheet reads it instead",
                         workbook->book->name, workbook->book->sheets[i].name.text);
}
