#include "analysis/import/log_file.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/import/log_file_state.h"
#include "lib/alloc.h"

static bool take_date(struct log_file *file, struct stamp stamp, double later)
{
    stamp_number_to_date(&stamp, false);
    if (stamp.kind != STAMP_DATE)
        return false;
    if (isnan(stamp.value) ||
        (file->rules.clock.dates == ORDER_DAY_FIRST && !isnan(stamp.day_first)))
        stamp.value = stamp.day_first;
    if (isnan(stamp.day_first) || file->rules.clock.dates == ORDER_MONTH_FIRST)
        stamp.day_first = stamp.value;
    file->start.month_first = stamp.value + later;
    file->start.day_first = stamp.day_first + later;
    file->unix_start = stamp.utc ? file->start.month_first : NAN;
    return true;
}

static void find_start(struct log_file *file)
{
    const struct log_row *row = &file->rows.row;
    const struct stamp *time = &row->time;
    bool elapsed = time->kind != STAMP_DATE && time->kind != STAMP_MERIDIEM;

    file->start = (struct log_start){ NAN, NAN, elapsed ? time->value : NAN };
    file->unix_start = NAN;
    if (file->rules.clock.time_of_date && take_date(file, clock_on_date(time, &row->date), 0))
        return;
    /* A day alone does not place a log among others of that day. */
    if (!row->date.no_time && take_date(file, row->date, 0))
        return;
    if (!take_date(file, *time, 0) && elapsed && !file->rows.layout.start.no_time)
        take_date(file, file->rows.layout.start, time->value);
}

static bool begin(struct log_file *file, struct error *err)
{
    struct log_rows *rows = &file->rows;

    if (!log_rows_open(rows, log_input_lines(file->input), file->options, err) ||
        !log_check(rows, file->options, &file->rules, err) ||
        !log_rows_restart(rows, log_input_lines(file->input), err))
        return false;
    file->ahead = log_rows_next(rows, err);
    if (file->ahead == LINE_END) {
        error_set(err, ERROR_INPUT, "%s lost its rows while it was being read", rows->lines.name);
        error_remedy(err, "Copy the log, and name the copy.");
    }
    return file->ahead == LINE_READ;
}

struct log_file *log_file_open(FILE *stream, const char *name, const struct log_options *options,
                               double temperature, struct error *err)
{
    struct log_file *file = alloc_array(1, sizeof *file);

    file->options = options;
    file->temperature = temperature;
    file->input = log_input_open(stream, name, options, err);
    if (!file->input || !begin(file, err)) {
        log_file_free(file);
        return NULL;
    }
    file->clock.rules = file->rules.clock;
    charge_meter_init(&file->meter, &file->rules.form);
    find_start(file);
    return file;
}

void log_file_free(struct log_file *file)
{
    if (!file)
        return;
    log_rows_free(&file->rows);
    log_input_free(file->input);
    warnings_free(&file->rules.notes);
    free(file);
}

struct log_start log_file_start(const struct log_file *file)
{
    return file->start;
}

static double temperature_of(const struct log_row *row, enum role role)
{
    return log_believable_temperature(row->values[role]) ? row->values[role] : NAN;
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

static void follow_rest(struct log_file *file, const struct log_row *row, double moved)
{
    double rise = row->values[ROLE_VOLTAGE] - file->response.voltage;
    bool resting = row->action == ACTION_REST;

    if (resting && file->resting.now && fabs(moved) > 0 && !isnan(rise)) {
        file->resting.charge += fabs(moved);
        file->resting.drift += moved > 0 ? rise : -rise;
    }
    file->resting.now = resting;
}

static void count_charge(struct log_file *file, const struct log_row *row,
                         const struct log_row *next, struct sample *sample)
{
    const struct log_rules *rules = &file->rules;
    double first = row->values[rules->counter], second = row->values[ROLE_DISCHARGED];
    bool split = rules->form.kind == COUNTER_SPLIT, reversed = rules->form.reversed;
    double charge_before = file->meter.charge;
    struct charge_row reading = {
        .time = sample->time,
        .current = current_signed(&file->current, rules, row, next),
        .counts = { !reversed ? first
                    : split   ? second
                              : -first,
                    reversed ? first : second },
        .step_time = rules->clock.step_time ? row->time.value : row->values[ROLE_STEP_TIME],
        .new_step = row->new_step,
        .after_gap = file->clock.after_gap || file->gap_waiting,
    };
    bool idle = reading.current == 0 && file->meter.last.current == 0;

    sample->current = reading.current;
    sample->charge = charge_meter_add(&file->meter, &reading);
    if (rules->form.kind == COUNTER_NONE)
        follow_rest(file, row, sample->charge - charge_before);
    file->gap_waiting =
        isnan(sample->charge) && (reading.after_gap || sample->time - file->meter.last.time > 600);
    /* Cyclers write few rows during a rest. */
    if (reading.after_gap && !isnan(sample->charge) && !(idle && sample->charge == charge_before)) {
        sample->flags |= SAMPLE_AFTER_GAP;
        log_totals_add(&file->gaps, row->line);
    }
    if (file->meter.jumped)
        log_totals_add(&file->jumps, row->line);
}

/* An export of only the discharges has the voltage leap as each cycle begins, against its current.
 */
static bool follows_missing_rows(const struct response *before, const struct log_row *row,
                                 double current)
{
    double rise = row->values[ROLE_VOLTAGE] - before->voltage;

    return row->new_cycle && before->begun && fabs(rise) > 0.08 * fabs(before->voltage) &&
           copysign(1, rise) * (current - before->current) <= 0.1 * fabs(current);
}

static void fill_as_log(struct log_file *file, const struct log_row *row,
                        const struct log_row *next, struct sample *sample)
{
    double seconds = sample->time - file->time_with_current;

    file->step += row->new_step;
    sample->step = file->step;
    sample->flags = row->new_step ? SAMPLE_FIRST : 0;
    if (log_has(&file->rows.layout, ROLE_CURRENT)) {
        count_charge(file, row, next, sample);
    } else {
        sample->current = current_from_counter(&file->current, &file->rules, row, next, seconds);
        sample->charge = isnan(sample->current) ? NAN : file->current.charge;
    }
    if (follows_missing_rows(&file->response, row, sample->current))
        sample->flags |= SAMPLE_AFTER_GAP;
    if (!isnan(sample->current))
        file->time_with_current = sample->time;
    if (file->rules.modes_wrong && sample->action != ACTION_REST)
        sample->action = ACTION_UNKNOWN;
    if (!log_has(&file->rows.layout, ROLE_TEMPERATURE))
        sample->temperature = isnan(file->temperature) ? sample->chamber : file->temperature;
    response_add(&file->response, sample->flags & SAMPLE_AFTER_GAP ? NAN : seconds, sample->current,
                 sample->voltage, row->line);
}

/* The first reading may have ended early, and did not try the sign that it chose. */
static enum line_result finish(const struct log_file *file, struct error *err)
{
    struct response closed = response_closed(&file->response);
    enum response_verdict verdict = response_judge(&closed);

    if (file->options->positive != POSITIVE_UNSTATED || file->rules.maker_sign ||
        (verdict != RESPONSE_OPPOSES && verdict != RESPONSE_UNSIGNED) || !closed.line_against)
        return LINE_END;
    log_refuse_sign(&file->rows.lines, &closed, err);
    return LINE_FAILED;
}

enum line_result log_file_next(struct log_file *file, struct sample *sample, struct error *err)
{
    if (file->ahead != LINE_READ)
        return finish(file, err);

    struct log_row row = file->rows.row;
    file->ahead = log_rows_next(&file->rows, err);
    if (file->ahead == LINE_FAILED)
        return LINE_FAILED;

    const struct log_row *next = file->ahead == LINE_READ ? &file->rows.row : NULL;
    if (!log_clock_advance(&file->clock, &row, next, err)) {
        error_prefix(err, "%s", LINE_NAME(&file->rows.lines, row.line));
        return LINE_FAILED;
    }
    if (row.phase == PHASE_UNKNOWN)
        glitches_remove(&file->glitches, &row, next);
    *sample = (struct sample){ .time = file->clock.elapsed,
                               .unix_time = file->unix_start + file->clock.elapsed,
                               .voltage = row.values[ROLE_VOLTAGE],
                               .temperature = temperature_of(&row, ROLE_TEMPERATURE),
                               .chamber = temperature_of(&row, ROLE_CHAMBER),
                               .acr = row.values[ROLE_ACR],
                               .action = row.action,
                               .phase = row.phase,
                               .set_point = temperature_of(&row, ROLE_SET_POINT),
                               .mark = row.mark };
    if (row.phase != PHASE_UNKNOWN && file->rules.counter == ROLE_NET)
        fill_as_run(&row, sample);
    else
        fill_as_log(file, &row, next, sample);
    return LINE_READ;
}
