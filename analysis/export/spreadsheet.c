#include "analysis/export/spreadsheet_sheets.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "analysis/export/result_lists.h"
#include "lib/alloc.h"
#include "lib/printable.h"
#include "lib/text.h"

/* A spreadsheet counts days from 30 December 1899. */
static const double UNIX_EPOCH_DAYS = 25569;
enum { LONGEST_TEXT = 4000, COLUMN_WIDTH = 13, DATE_WIDTH = 20, TITLE_HEIGHT = 45 };

static void note_failure(struct spreadsheet *out, lxw_error failure)
{
    if (!out->failure)
        out->failure = failure;
}

void sheet_begin(struct spreadsheet *out, const char *name)
{
    out->sheet = out->failure ? NULL : workbook_add_worksheet(out->book, name);
    out->row = out->column = 0;
    if (!out->sheet)
        note_failure(out, LXW_ERROR_CREATING_TMPFILE);
}

void sheet_end_row(struct spreadsheet *out)
{
    out->row++;
    out->column = 0;
}

void sheet_text(struct spreadsheet *out, const char *text, lxw_format *format)
{
    char safe[LONGEST_TEXT];
    lxw_col_t column = out->column++;

    if (!*text || out->failure)
        return;
    text_print(safe, sizeof safe, "%s", text);
    make_printable(safe);

    /* XML has no U+FFFE or U+FFFF, and the library takes <r>...</r> for markup of its own. */
    for (char *at = safe; (at = strstr(at, "\xEF\xBF")); at += 2)
        if (at[2] == '\xBE' || at[2] == '\xBF')
            at[2] = '\xBD';
    if (strncmp(safe, "<r>", 3) == 0) {
        lxw_rich_string_tuple first = { NULL, "<" }, rest = { NULL, safe + 1 };

        note_failure(out, worksheet_write_rich_string(
                              out->sheet, out->row, column,
                              (lxw_rich_string_tuple *[]){ &first, &rest, NULL }, format));
        return;
    }
    note_failure(out, worksheet_write_string(out->sheet, out->row, column, safe, format));
}

void sheet_number(struct spreadsheet *out, double value, lxw_format *format)
{
    lxw_col_t column = out->column++;

    if (isfinite(value) && !out->failure)
        note_failure(out, worksheet_write_number(out->sheet, out->row, column, value, format));
}

void sheet_date(struct spreadsheet *out, double unix_time)
{
    sheet_number(out, unix_time / 86400 + UNIX_EPOCH_DAYS, out->date);
}

static void begin_titled(struct spreadsheet *out, const char *name, size_t width)
{
    sheet_begin(out, name);
    if (out->failure)
        return;
    worksheet_set_column(out->sheet, 0, 0, strcmp(name, "Samples") ? 8 : DATE_WIDTH, NULL);
    worksheet_set_column(out->sheet, 1, (lxw_col_t)(width - 1), COLUMN_WIDTH, NULL);
    worksheet_set_row(out->sheet, 0, TITLE_HEIGHT, NULL);
    worksheet_freeze_panes(out->sheet, 1, 1);
}

static void write_value(struct spreadsheet *out, const struct list_value *value, bool fraction)
{
    if (value->kind == VALUE_NUMBER)
        sheet_number(out, value->number, fraction ? out->percent : NULL);
    else
        sheet_text(out,
                   value->kind == VALUE_TEXT ? value->text
                   : value->number != 0      ? "yes"
                                             : "",
                   NULL);
}

static void write_list(struct spreadsheet *out, const char *name, const struct result_list *list,
                       const struct findings *findings, long long rows)
{
    struct list_value values[LIST_MAX_COLUMNS];

    begin_titled(out, name, list->width);
    for (size_t n = 0; n < list->width; n++)
        sheet_text(out, list->columns[n].title, out->title);
    for (size_t i = 0; i < (size_t)rows && list->row(findings, i, values); i++) {
        sheet_end_row(out);
        for (size_t n = 0; n < list->width; n++)
            write_value(out, &values[n], list->columns[n].fraction);
    }
}

static void begin_samples(struct spreadsheet *out)
{
    static const char *const titles[] = {
        "Time (UTC)",   "Time (s)", "Voltage (V)", "Current (A)", "Cell (°C)", "Chamber (°C)",
        "Charge (mAh)", "Step",     "Action",      "Phase",       "Mark",      "Doubtful",
    };

    begin_titled(out, "Samples", COUNT_OF(titles));
    for (size_t i = 0; i < COUNT_OF(titles); i++)
        sheet_text(out, titles[i], out->title);
}

bool spreadsheet_add_sample(void *spreadsheet, const struct sample *sample)
{
    struct spreadsheet *out = spreadsheet;
    bool step_end = out->keeps_step_ends && sample->flags & (SAMPLE_FIRST | SAMPLE_LAST);

    if (out->seen == out->samples || out->failure)
        return false;
    if (out->seen++ % out->every != 0 && !step_end)
        return true;
    sheet_end_row(out);
    sheet_date(out, sample->unix_time);
    sheet_number(out, sample->time, NULL);
    sheet_number(out, sample->voltage, NULL);
    sheet_number(out, sample->current, NULL);
    sheet_number(out, sample->temperature, NULL);
    sheet_number(out, sample->chamber, NULL);
    sheet_number(out, round(sample->charge * 1e9) / 1e6, NULL);
    sheet_number(out, sample->step, NULL);
    sheet_text(out, action_name(sample->action), NULL);
    sheet_text(out, phase_name(sample->phase), NULL);
    sheet_text(out, mark_name(sample->mark), NULL);
    sheet_text(out, sample->flags & SAMPLE_DOUBTFUL ? "yes" : "", NULL);
    return true;
}

/* Thinning shows the whole run, where cutting it off would lose its end. */
static void fit_to_sheets(struct spreadsheet *out, const struct findings *findings, long long rows,
                          struct warnings *notes)
{
    const struct result_list *const lists[] = { &cycle_list, &step_list };
    long long step_ends = 2 * (long long)spool_count(findings->steps);

    for (size_t i = 0; i < COUNT_OF(lists); i++)
        if (spool_count(lists[i]->records(findings)) > (size_t)rows)
            warnings_add(notes,
                         "the workbook has only the first %lld of %zu %s. For all of them, "
                         "export with --format %s",
                         rows, spool_count(lists[i]->records(findings)), lists[i]->key,
                         lists[i]->key);
    out->every = 1;
    if (out->samples <= rows)
        return;
    out->keeps_step_ends = step_ends <= rows / 2;

    long long room = rows - (out->keeps_step_ends ? step_ends : 0);
    out->every = (out->samples + room - 1) / room;
    warnings_add(notes,
                 "the run has %lld samples, and a sheet holds %lld. The workbook has 1 "
                 "sample in %lld%s. For all samples, export with --format csv",
                 out->samples, rows, out->every,
                 out->keeps_step_ends ? ", and the first and the last of every step" : "");
}

static lxw_format *number_format_of(lxw_workbook *book, const char *pattern)
{
    lxw_format *format = workbook_add_format(book);

    format_set_num_format(format, pattern);
    return format;
}

static void make_formats(struct spreadsheet *out)
{
    out->title = workbook_add_format(out->book);
    format_set_bold(out->title);
    format_set_text_wrap(out->title);
    format_set_bottom(out->title, LXW_BORDER_THIN);
    out->heading = workbook_add_format(out->book);
    format_set_bold(out->heading);
    out->percent = number_format_of(out->book, "0.00%");
    out->date = number_format_of(out->book, "yyyy-mm-dd hh:mm:ss");
    format_set_align(out->date, LXW_ALIGN_LEFT);
    out->left = workbook_add_format(out->book);
    format_set_align(out->left, LXW_ALIGN_LEFT);

    /* So that a name such as =1+1 or 007 is still text after someone has edited its cell. */
    out->text = number_format_of(out->book, "@");
}

static void refuse(const char *cause, struct error *err)
{
    error_set(err, ERROR_FAILED, "cannot make the workbook in %s: %s", scratch_folder(), cause);
    error_remedy(err, "Make room there, or name another folder in $TMPDIR.");
}

struct spreadsheet *spreadsheet_begin(const json_t *result, const struct findings *findings,
                                      long long samples, long long rows, struct warnings *notes,
                                      struct error *err)
{
    lxw_workbook_options options = { .constant_memory = LXW_TRUE,
                                     .tmpdir = (char *)scratch_folder() };
    int fd = scratch_open();
    char path[40];

    if (fd < 0) {
        refuse(strerror(errno), err);
        return NULL;
    }

    /* The library writes only to a name. This one leaves nothing behind if we are killed. */
    struct spreadsheet *out = alloc_array(1, sizeof *out);
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    *out = (struct spreadsheet){ .book = workbook_new_opt(path, &options),
                                 .fd = fd,
                                 .samples = samples };
    if (!out->book)
        abort(); /* out of memory */
    make_formats(out);
    fit_to_sheets(out, findings, rows, notes);
    sheet_summary(out, result, notes);
    sheet_tables(out, result);
    write_list(out, "Cycles", &cycle_list, findings, rows);
    write_list(out, "Steps", &step_list, findings, rows);
    begin_samples(out);
    return out;
}

FILE *spreadsheet_finish(struct spreadsheet *out, struct error *err)
{
    lxw_worksheet *sheet;

    /* The library does not look whether its rows reached the disk. */
    LXW_FOREACH_WORKSHEET(sheet, out->book)
    if (sheet->optimize_tmpfile &&
        (fflush(sheet->optimize_tmpfile) != 0 || ferror(sheet->optimize_tmpfile)))
        note_failure(out, LXW_ERROR_CREATING_TMPFILE);
    note_failure(out, workbook_close(out->book));

    FILE *file = out->failure ? NULL : fdopen(out->fd, "rb");
    if (!file) {
        refuse(out->failure ? lxw_strerror(out->failure) : strerror(errno), err);
        close(out->fd);
    }
    free(out);
    return file;
}
