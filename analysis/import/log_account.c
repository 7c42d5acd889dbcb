/* How a log was read: its columns, and what was doubtful. */
#include <math.h>

#include "analysis/import/log_file_state.h"
#include "analysis/import/workbook.h"
#include "lib/quantity.h"

struct log_summary log_file_summary(const struct log_file *file)
{
    static const char *const signs[] = { "as written", "reversed", "from the mode",
                                         "from the counter" };
    const struct log_layout *layout = &file->rows.layout;
    const struct workbook *workbook = log_input_workbook(file->input);
    struct log_summary summary = {
        .path = file->rows.lines.name,
        .dialect = layout->dialect->name,
        .sign = signs[log_has(layout, ROLE_CURRENT) ? file->rules.sign : SIGN_FROM_COUNTER],
        .charge = file->rules.form.kind == COUNTER_NONE ? "current" : "counter",
        .unused_count = layout->unused_count,
    };

    for (enum role role = 0; role < ROLE_PHASE; role++) {
        const struct log_column *column = &layout->columns[role];
        struct used_column *used = &summary.columns[role];

        *used = (struct used_column){ .number = column->index + 1, .unit = column->unit.name };
        text_print(used->name, sizeof used->name, "%s", column->name.text);
    }
    if (file->rows.row.time.kind != STAMP_NUMBER)
        summary.columns[ROLE_TIME].unit = NULL;
    memcpy(summary.unused, layout->unused, sizeof summary.unused);
    if (workbook)
        workbook_list_sheets(workbook, summary.sheets, sizeof summary.sheets);
    return summary;
}

static void warn_of(const struct log_file *file, const struct log_totals *totals, const char *what,
                    struct warnings *warnings)
{
    const struct lines *lines = &file->rows.lines;

    if (totals->count == 1)
        warnings_add(warnings, "%s: %s", LINE_NAME(lines, totals->line), what);
    else if (totals->count)
        warnings_add(warnings, "%s: %s (and %lld more like it)", LINE_NAME(lines, totals->line),
                     what, totals->count - 1);
}

static void warn_of_counter(const struct log_file *file, struct warnings *warnings)
{
    const struct charge_meter *meter = &file->meter;
    const char *name = file->rows.lines.name;
    const char *column = file->rows.layout.columns[file->rules.counter].name.text;
    double difference = fabs(meter->whole.counted - meter->whole.integrated);

    if (meter->integrated_instead > 0.02 * meter->whole.integrated)
        warnings_add(warnings,
                     "%s: the counter \"%s\" does not follow the current, so %s came from "
                     "integrating the current",
                     name, column, QUANTITY(meter->integrated_instead, UNIT_AMPERE_HOUR));
    else if (difference > 0.02 * meter->whole.integrated + fmax(1e-3, meter->form.resolution))
        warnings_add(warnings,
                     "%s: the counter \"%s\", which was used, differs from the integrated current "
                     "by %.1f %%",
                     name, column, 100 * difference / meter->whole.integrated);
    else
        warn_of(file, &file->jumps,
                "the counter jumps by more than can have flowed; the current was integrated there",
                warnings);
}

static void warn_of_time(const struct log_file *file, struct warnings *warnings)
{
    const struct log_clock *clock = &file->clock;

    warn_of(file, &clock->hour_changes,
            "the clock jumps by an hour, which was taken for daylight saving and removed",
            warnings);
    warn_of(file, &clock->strays,
            "a time of 0 among later ones was left out, and its row was given the time of the row "
            "before",
            warnings);
    warn_of(file, &clock->restarts,
            log_has(&file->rows.layout, ROLE_DATE)
                ? "the time starts again, so the date column was used to continue it"
                : "the time starts again with the step or cycle, and was continued without a pause",
            warnings);
    warn_of(
        file, &clock->leaps,
        "the time jumps ahead of the date; if the date is right, name it with --column time=COLUMN",
        warnings);
    warn_of(file, &clock->pauses,
            "the date jumps ahead of the time, which was taken for a pause without current; if the "
            "current went on, name the date with --column time=COLUMN",
            warnings);
}

static void warn_of_current(const struct log_file *file, struct warnings *warnings)
{
    const struct lines *lines = &file->rows.lines;
    const struct charge_meter *meter = &file->meter;
    struct response closed = response_closed(&file->response);
    enum response_verdict verdict = response_judge(&closed);

    if (verdict != RESPONSE_AGREES && verdict != RESPONSE_UNKNOWN)
        warnings_add(warnings,
                     "%s: the voltage falls under what was read as a charge, or rises under a "
                     "discharge; check the sign, which --positive sets",
                     closed.line_against ? LINE_NAME(lines, closed.line_against) : lines->name);
    if (file->current.undirected > 0.02 * meter->peak_current)
        warnings_add(warnings,
                     "%s: the current has no sign, and for up to %s column \"%s\" gives no "
                     "direction; that was taken for a charge",
                     lines->name, QUANTITY(file->current.undirected, UNIT_AMPERE),
                     file->rows.layout.columns[ROLE_MODE].name.text);
    /* A current that really flows moves the voltage its own way. */
    if (file->resting.charge > 0.02 * meter->throughput && file->resting.drift < 0.02)
        warnings_add(
            warnings,
            "%s: column \"%s\" says that the cell rests while a current is logged, and %s of "
            "the totals come from such rows; if no current flowed, set it to 0 there",
            lines->name, file->rows.layout.columns[ROLE_MODE].name.text,
            QUANTITY(file->resting.charge, UNIT_AMPERE_HOUR));
    if (meter->doubt > 0.02 * meter->throughput)
        warnings_add(warnings,
                     "%s: the current switches between rows that are far apart, so the totals may "
                     "be off by up to %s; if the log has a counter, name it with --column",
                     lines->name, QUANTITY(meter->doubt, UNIT_AMPERE_HOUR));
}

void log_file_warn(const struct log_file *file, struct warnings *warnings)
{
    const struct log_rows *rows = &file->rows;
    const struct log_column *voltage = &rows->layout.columns[ROLE_VOLTAGE];

    if (log_input_workbook(file->input))
        workbook_warn(log_input_workbook(file->input), warnings);
    for (size_t i = 0; i < file->rules.notes.count; i++)
        warnings_add(warnings, "%s", file->rules.notes.texts[i]);
    if (rows->layout.small_volts)
        warnings_add(warnings, "%s: the values in column \"%s\" were read as %svolts",
                     rows->lines.name, voltage->name.text,
                     voltage->unit.scale < 1e-3 ? "micro" : "milli");
    warn_of(
        file, &file->glitches.rows,
        "a reading that no cell can give was left out: it is far from the rows before and after it",
        warnings);
    warn_of(file, &rows->cut_off, "the last line is cut off and was left out", warnings);
    warn_of(file, &rows->footer, "a line below the table was left out", warnings);
    warn_of(file, &rows->between, "a line above a repeated header was left out", warnings);
    warn_of(file, &rows->timeless, "a row without a time was left out", warnings);
    if (rows->row.phase == PHASE_UNKNOWN)
        warn_of(file, &rows->incomplete, "a row lacks its voltage or its current", warnings);
    warn_of(file, &rows->unknown_label,
            "a label is not Start, Break, Full, Active Empty or Standby Empty, and was ignored",
            warnings);
    warn_of_time(file, warnings);
    warn_of(file, &file->gaps,
            file->meter.form.kind == COUNTER_NONE
                ? "rows are missing before this one, and no charge was counted for that time"
                : "rows are missing before this one; only the log's counter covers that time",
            warnings);
    warn_of_current(file, warnings);
    warn_of_counter(file, warnings);
}
