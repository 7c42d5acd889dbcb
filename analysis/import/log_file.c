#include "analysis/import/log_file.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/import/log_charge.h"
#include "analysis/import/log_clock.h"
#include "analysis/import/log_rows.h"
#include "lib/alloc.h"
#include "lib/quantity.h"

/* A number beyond the first is a Unix time, and beyond the second one in milliseconds. */
static const double earliest_unix_time = 6e8, latest_unix_time = 1e11;

struct log_file {
    const struct log_options *options;
    struct log_rows rows;
    bool row_waiting;
    struct log_clock clock;
    struct charge_meter meter;
    enum role counter;
    double temperature;
    struct log_start start;
    double unix_start;

    int step;
    double step_in_log;
    bool gap_waiting; /* for a row that has a charge */
    struct {
        double current, voltage;
    } steady_charge; /* the present charging current, and the highest voltage under it */
    struct log_totals gaps, hour_changes, jumps, falls;
};

static enum counter_kind choose_counter(const struct log_layout *layout, enum role *role)
{
    if (log_has(layout, *role = ROLE_NET))
        return COUNTER_NET;
    if (log_has(layout, *role = ROLE_CHARGED) && log_has(layout, ROLE_DISCHARGED))
        return COUNTER_SPLIT;
    if (log_has(layout, *role = ROLE_CAPACITY))
        return COUNTER_UNSIGNED;
    return log_has(layout, *role = ROLE_ACR) ? COUNTER_REGISTER : COUNTER_NONE;
}

static bool take_date(struct log_file *file, const struct stamp *stamp, double later)
{
    double value = stamp->value;

    if (stamp->kind == STAMP_NUMBER && value > earliest_unix_time) {
        file->unix_start = value > latest_unix_time ? value / 1e3 : value;
        file->start.month_first = file->start.day_first = file->unix_start;
        return true;
    }
    if (stamp->kind != STAMP_DATE)
        return false;
    file->start.month_first = (isnan(value) ? stamp->day_first : value) + later;
    file->start.day_first = (isnan(stamp->day_first) ? value : stamp->day_first) + later;
    file->unix_start = stamp->utc ? file->start.month_first : NAN;
    return true;
}

static void find_start(struct log_file *file)
{
    const struct log_rows *rows = &file->rows;
    const struct stamp *time = &rows->row.time;
    bool elapsed = time->kind != STAMP_DATE && time->kind != STAMP_MERIDIEM;
    struct stamp date;

    file->start = (struct log_start){ NAN, NAN, elapsed ? time->value : NAN };
    file->unix_start = NAN;
    if (span_stamp(log_rows_field(rows, ROLE_DATE), rows->layout.point, &date) &&
        take_date(file, &date, 0))
        return;
    if (!take_date(file, time, 0) && elapsed && rows->layout.start.kind == STAMP_DATE)
        take_date(file, &rows->layout.start, time->value);
}

static bool read_first_row(struct log_file *file, struct error *err)
{
    enum line_result result = log_rows_next(&file->rows, err);

    if (result == LINE_END) {
        error_set(err, ERROR_INPUT, "%s: the table has no rows with a time in column \"%s\"",
                  file->rows.lines.name, file->rows.layout.columns[ROLE_TIME].name.text);
        error_remedy(err, "Export the log again, with its records.");
    }
    return file->row_waiting = result == LINE_READ;
}

struct log_file *log_file_open(FILE *stream, const char *name, const struct log_options *options,
                               double temperature, struct error *err)
{
    struct log_file *file = alloc_array(1, sizeof *file);

    file->options = options;
    file->temperature = temperature;
    file->clock.max_gap = options->max_gap;
    file->step_in_log = NAN;
    if (!log_rows_open(&file->rows, stream, name, options, err) || !read_first_row(file, err)) {
        log_file_free(file);
        return NULL;
    }
    charge_meter_init(&file->meter, choose_counter(&file->rows.layout, &file->counter));
    find_start(file);
    return file;
}

void log_file_free(struct log_file *file)
{
    if (!file)
        return;
    log_rows_free(&file->rows);
    free(file);
}

const char *log_file_dialect(const struct log_file *file)
{
    return file->rows.layout.dialect->name;
}

struct log_start log_file_start(const struct log_file *file)
{
    return file->start;
}

/* Whether this log's current might have no sign, or the opposite one. */
static bool sign_is_open(const struct log_file *file)
{
    const struct column_mapping *mapped = file->options->columns;

    return file->rows.layout.dialect->sign_from_mode || mapped[ROLE_MODE].how != MAPPED_NOT ||
           mapped[ROLE_CURRENT].how != MAPPED_NOT;
}

static double signed_current(const struct log_file *file, const struct log_row *row)
{
    double current = row->values[ROLE_CURRENT];

    if (sign_is_open(file)) {
        if (row->action == ACTION_DISCHARGE)
            return 0 - fabs(current);
        if (row->action == ACTION_CHARGE)
            return fabs(current);
    }
    return file->options->positive == POSITIVE_DISCHARGE ? 0 - current : current;
}

/* No cell loses a tenth of its voltage under a steady charge. If this one seems to, the current has
 * the other sign or none. That is an error where only an assumption gave the sign. */
static bool check_sign(struct log_file *file, const struct sample *sample, struct error *err)
{
    double current = file->steady_charge.current;

    if (!(fabs(sample->current - current) < 0.1 * current) || (sample->flags & SAMPLE_AFTER_GAP)) {
        file->steady_charge.current = sample->current;
        file->steady_charge.voltage = sample->voltage;
    } else if (sample->voltage > file->steady_charge.voltage) {
        file->steady_charge.voltage = sample->voltage;
    }
    /* A small current may be only the offset of a cell that is relaxing. */
    if (!(sample->voltage < 0.9 * file->steady_charge.voltage - 0.02) ||
        sample->action != ACTION_UNKNOWN || sample->current < 0.05 * file->meter.peak_current ||
        file->options->positive != POSITIVE_UNSTATED)
        return true;
    log_totals_add(&file->falls, file->rows.lines.place.number);
    if (!sign_is_open(file))
        return true;
    error_set(err, ERROR_INPUT,
              "%s:%lld: the voltage falls under a steady positive current, which should be a "
              "charge",
              file->rows.lines.name, file->rows.lines.place.number);
    return error_remedy(err, "If discharge is positive in this log, add --positive discharge. If "
                             "its current has no sign, name the column that gives the direction "
                             "with --column mode=NAME. If it is right, add --positive charge.");
}

static double temperature_of(const struct log_file *file, enum role role)
{
    double value = file->rows.row.values[role];

    return log_believable_temperature(value) ? value : NAN;
}

static int whole_number(double value)
{
    return value >= 0 && value < 1e9 ? (int)value : 0;
}

/* A run's export holds the run's own count, steps and flags, and those are taken as they are. */
static void fill_as_run(const struct log_row *row, struct sample *sample)
{
    sample->current = row->values[ROLE_CURRENT];
    sample->charge = row->values[ROLE_NET];
    sample->step = whole_number(row->values[ROLE_STEP]);
    sample->cycle = whole_number(row->values[ROLE_CYCLE]);
    sample->flags = row->flags;
}

static void fill_as_log(struct log_file *file, const struct log_row *row, struct sample *sample)
{
    long long line = file->rows.lines.place.number;
    double step = row->values[ROLE_STEP], charge_before = file->meter.charge;
    double counter_sign =
        file->options->positive == POSITIVE_DISCHARGE && file->counter == ROLE_NET ? -1 : 1;
    struct charge_row reading = {
        .time = sample->time,
        .current = signed_current(file, row),
        .counts = { counter_sign * row->values[file->counter], row->values[ROLE_DISCHARGED] },
        .new_step = row->after_summary || (!isnan(step) && step != file->step_in_log),
        .after_gap = file->clock.after_gap || file->gap_waiting,
    };
    bool idle = reading.current == 0 && file->meter.last.current == 0;

    file->step_in_log = isnan(step) ? file->step_in_log : step;
    file->step += reading.new_step;
    sample->step = file->step;
    sample->current = reading.current;
    sample->charge = charge_meter_add(&file->meter, &reading);
    sample->flags = reading.new_step ? SAMPLE_FIRST : 0;
    file->gap_waiting =
        isnan(sample->charge) && (reading.after_gap || sample->time - file->meter.last.time > 600);
    /* Cyclers write few rows during a rest. */
    if (reading.after_gap && !isnan(sample->charge) && !(idle && sample->charge == charge_before)) {
        sample->flags |= SAMPLE_AFTER_GAP;
        log_totals_add(&file->gaps, line);
    }
    if (file->meter.jumped)
        log_totals_add(&file->jumps, line);
    if (!log_has(&file->rows.layout, ROLE_TEMPERATURE))
        sample->temperature = isnan(file->temperature) ? sample->chamber : file->temperature;
}

enum line_result log_file_next(struct log_file *file, struct sample *sample, struct error *err)
{
    struct log_rows *rows = &file->rows;
    const struct log_row *row = &rows->row;
    enum line_result result = file->row_waiting ? LINE_READ : log_rows_next(rows, err);

    file->row_waiting = false;
    if (result != LINE_READ)
        return result;
    if (!log_clock_advance(&file->clock, &row->time, err)) {
        error_prefix(err, "%s:%lld", rows->lines.name, rows->lines.place.number);
        return LINE_FAILED;
    }
    if (file->clock.hour_changed)
        log_totals_add(&file->hour_changes, rows->lines.place.number);
    *sample = (struct sample){ .time = file->clock.elapsed,
                               .unix_time = file->unix_start + file->clock.elapsed,
                               .voltage = row->values[ROLE_VOLTAGE],
                               .temperature = temperature_of(file, ROLE_TEMPERATURE),
                               .chamber = temperature_of(file, ROLE_CHAMBER),
                               .acr = row->values[ROLE_ACR],
                               .action = row->action,
                               .phase = row->phase,
                               .set_point = temperature_of(file, ROLE_SET_POINT),
                               .mark = row->mark };
    if (row->phase != PHASE_UNKNOWN && file->counter == ROLE_NET) {
        fill_as_run(row, sample);
        return LINE_READ;
    }
    fill_as_log(file, row, sample);
    return check_sign(file, sample, err) ? LINE_READ : LINE_FAILED;
}

static void warn_of(const struct log_file *file, const struct log_totals *totals, const char *what,
                    struct warnings *warnings)
{
    const char *name = file->rows.lines.name;

    if (totals->count == 1)
        warnings_add(warnings, "%s:%lld: %s", name, totals->line, what);
    else if (totals->count)
        warnings_add(warnings, "%s:%lld: %s (and %lld more like it)", name, totals->line, what,
                     totals->count - 1);
}

static void warn_of_counter(const struct log_file *file, struct warnings *warnings)
{
    const struct charge_meter *meter = &file->meter;
    const char *name = file->rows.lines.name;
    const char *column = file->rows.layout.columns[file->counter].name.text;
    double difference = fabs(meter->whole.counted - meter->whole.integrated);

    if (meter->integrated_instead > 0.02 * meter->whole.integrated)
        warnings_add(warnings,
                     "%s: the counter \"%s\" does not follow the current, so %s came from "
                     "integrating the current",
                     name, column, QUANTITY(meter->integrated_instead, UNIT_AMPERE_HOUR));
    else if (difference > 0.02 * meter->whole.integrated + 1e-3)
        warnings_add(warnings,
                     "%s: the counter \"%s\", which was used, differs from the integrated current "
                     "by %.1f %%",
                     name, column, 100 * difference / meter->whole.integrated);
    else
        warn_of(file, &file->jumps,
                "the counter jumps by more than can have flowed; the current was integrated there",
                warnings);
}

void log_file_warn(const struct log_file *file, struct warnings *warnings)
{
    const struct log_rows *rows = &file->rows;

    if (rows->layout.millivolts)
        warnings_add(warnings, "%s: the values in column \"%s\" were read as millivolts",
                     rows->lines.name, rows->layout.columns[ROLE_VOLTAGE].name.text);
    warn_of(file, &rows->cut_off, "the last line is cut off and was left out", warnings);
    warn_of(file, &rows->footer, "a line below the table was left out", warnings);
    warn_of(file, &rows->timeless, "a row without a time was left out", warnings);
    if (rows->row.phase == PHASE_UNKNOWN)
        warn_of(file, &rows->incomplete, "a row lacks its voltage or its current", warnings);
    warn_of(file, &rows->unknown_label,
            "a label is not Start, Break, Full, Active Empty or Standby Empty, and was ignored",
            warnings);
    warn_of(file, &file->hour_changes,
            "the clock jumps by an hour, which was taken for daylight saving and removed",
            warnings);
    warn_of(file, &file->gaps,
            file->meter.kind == COUNTER_NONE
                ? "rows are missing before this one, and no charge was counted for that time"
                : "rows are missing before this one; only the log's counter covers that time",
            warnings);
    if (file->falls.count)
        warnings_add(warnings,
                     "%s:%lld: the voltage falls under a positive current; if discharge is "
                     "positive in this log, add --positive discharge",
                     rows->lines.name, file->falls.line);
    warn_of_counter(file, warnings);
}
