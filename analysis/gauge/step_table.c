#include "analysis/gauge/step_table.h"

/* Of the largest current: anything less is a rest, unless the data say otherwise. */
static const double REST_CURRENT = 0.0025;
/* In a log that numbers no steps, one begins where a current that has held for so many rows jumps
 * by this share. */
static const double JUMP = 0.4, STEADY = 0.02;
enum { STEADY_ROWS = 4 };
/* A voltage may take a few fast rows to follow its current, so it is read this long into a step.
 * After LATEST_READING seconds it tells more of diffusion than of resistance. */
static const double SETTLING = 1.05, LATEST_READING = 15;
/* The least change of current that gives a resistance, as shares of the larger of the two currents
 * and of the largest of all; and the least change of voltage, in steps of the meter. */
static const double LEAST_CHANGE = 0.25, LEAST_OF_PEAK = 0.02, LEAST_COUNTS = 3.5;

static int direction_of(const struct step_table *table, double current)
{
    double least = REST_CURRENT * table->peak_current;

    return (current > least) - (current < -least);
}

static bool begins_step(const struct step_table *table, const struct sample *sample,
                        const struct moment *before, const struct moment *row)
{
    if (table->rows == 0 || sample->step != table->source_step ||
        sample->phase != table->present.phase)
        return true;
    if (sample->step > 0)
        return false;

    int direction = direction_of(table, row->current);
    return row->after_gap || direction != direction_of(table, before->current) ||
           (direction != 0 && table->steady >= STEADY_ROWS &&
            fabs(row->current - before->current) > JUMP * fabs(before->current));
}

static void close_step(struct step_table *table)
{
    struct step_result *step = &table->present;

    step->mean_current =
        table->current_weight > 0 ? table->current_sum / table->current_weight : step->end_current;
    if (step->mean_current < -REST_CURRENT * table->peak_current)
        table->bottom_voltage = fmin(table->bottom_voltage, step->end_voltage);
    else if (step->mean_current > REST_CURRENT * table->peak_current)
        table->top_voltage = fmax(table->top_voltage, step->end_voltage);
    spool_add(table->steps, step);
}

/* Whether the charge between two steps' rows was the tail of the earlier step. */
static bool is_tail(const struct moment *before, const struct moment *row, double moved)
{
    return moved * before->current > 0 && row->current / before->current < 0.02;
}

static void open_step(struct step_table *table, const struct sample *sample,
                      const struct moment *before, const struct moment *row)
{
    bool follows = table->rows > 0 && !row->after_gap;

    table->present = (struct step_result){
        .number = sample->step,
        .plan_cycle = sample->cycle,
        .phase = sample->phase,
        .action = sample->action,
        /* A cycler writes a row as a step ends, but often none as it begins. */
        .start = follows && sample->phase == PHASE_UNKNOWN ? before->time : row->time,
        .start_voltage = row->voltage,
        .set_point = sample->set_point,
        .resistance = NAN,
        .resistance_after = NAN,
    };
    table->origin = follows ? *before : NO_MOMENT;
    table->first_time = row->time;
    table->source_step = sample->step;
    table->rows = table->steady = 0;
    table->current_sum = table->current_weight = 0;
}

static void read_resistance(struct step_table *table, const struct moment *row)
{
    const struct moment *origin = &table->origin;
    struct step_result *step = &table->present;
    double change = row->current - origin->current;
    double larger = fmax(fabs(row->current), fabs(origin->current));

    if (!(row->time - origin->time <= LATEST_READING && fabs(change) > LEAST_CHANGE * larger))
        return;
    step->resistance = (row->voltage - origin->voltage) / change;
    step->resistance_after = row->time - origin->time;
    step->current_change = fabs(change);
}

void step_table_add(struct step_table *table, const struct sample *sample,
                    const struct moment *before, const struct moment *row, const struct flow *moved)
{
    struct step_result *step = &table->present;
    double current = fabs(row->current);
    bool tail = false;

    if (!table->steps) {
        table->steps = spool_new(sizeof *step);
        table->bottom_voltage = table->top_voltage = NAN;
    }
    if (current > table->peak_current)
        table->peak_current = current;
    if (begins_step(table, sample, before, row)) {
        tail = table->rows > 0 && is_tail(before, row, moved->charge);
        if (tail)
            flow_add(&step->flow, moved, 1);
        if (table->rows > 0)
            close_step(table);
        open_step(table, sample, before, row);
    } else if (!row->after_gap) {
        table->current_sum += (before->current + row->current) / 2 * (row->time - before->time);
        table->current_weight += row->time - before->time;
    }
    if (!tail)
        flow_add(&step->flow, moved, 1);
    if (row->time - table->first_time <= SETTLING && !isnan(sample->voltage + sample->current))
        read_resistance(table, row);
    if (current > step->peak_current)
        step->peak_current = current;
    table->steady =
        fabs(row->current - before->current) <= STEADY * current ? table->steady + 1 : 1;
    table->rows++;
    step->end = row->time;
    step->end_voltage = row->voltage;
    step->end_current = row->current;
    step->temperature = row->reading;
    step->mark = sample->mark;
    step->reason = sample->end;
    step->closed = sample->flags & SAMPLE_LAST;
    step->doubtful |= (sample->flags & SAMPLE_DOUBTFUL) != 0;
}

static bool tapered(const struct step_result *step)
{
    return fabs(step->end_current) < 0.6 * step->peak_current;
}

static bool holds_voltage(const struct step_result *step)
{
    return fabs(step->end_voltage - step->start_voltage) < 0.005 * step->end_voltage &&
           tapered(step);
}

/* A cycler may call its constant-voltage step a charge, or name no step at all. */
static enum action likely_action(const struct step_table *table, const struct step_result *step)
{
    int direction = direction_of(table, step->mean_current);
    enum action action = step->action != ACTION_UNKNOWN ? step->action
                         : direction > 0                ? ACTION_CHARGE
                         : direction < 0                ? ACTION_DISCHARGE
                                                        : ACTION_REST;

    return action == ACTION_CHARGE && step->phase == PHASE_UNKNOWN && holds_voltage(step)
               ? ACTION_HOLD
               : action;
}

/* People set round times, and a step ends within a reading of its own. */
static bool took_round_time(const struct step_result *step)
{
    double duration = step->end - step->start;
    bool in_log = step->phase == PHASE_UNKNOWN;

    if (duration < 59)
        return duration > 0.5 && fabs(remainder(duration, 1)) <= 0.12;
    return fabs(remainder(duration, step->action == ACTION_HOLD ? 300
                                    : in_log                    ? 30
                                                                : 60)) <= (in_log ? 0.25 : 0.6);
}

static enum step_end likely_end(const struct step_table *table, const struct step_result *step)
{
    bool discharge = step->action == ACTION_DISCHARGE;
    double voltage = step->end_voltage, off_round = fabs(remainder(voltage, 0.05));
    double limit = discharge ? table->bottom_voltage : table->top_voltage;
    double beyond = remainder(discharge ? -voltage : voltage, 0.05);
    bool at_limit = fabs(voltage - limit) < 0.02 && beyond > -0.006 && beyond < 0.02;
    /* The supply has reached the voltage, although the cell reads less through the leads. */
    bool limited = step->phase == PHASE_STEPS && step->action == ACTION_CHARGE &&
                   step->end_current < 0.95 * step->peak_current;
    bool marked_empty = step->mark == MARK_ACTIVE_EMPTY || step->mark == MARK_STANDBY_EMPTY;

    if (!step_drives(step))
        return END_TIME;

    if (marked_empty || limited)
        return END_VOLTAGE;
    if (step->action == ACTION_HOLD || (!discharge && tapered(step)))
        return took_round_time(step) && step->mark != MARK_FULL ? END_TIME : END_CURRENT;
    if (at_limit)
        return END_VOLTAGE;
    if (took_round_time(step))
        return END_TIME;
    return off_round < (step->phase == PHASE_UNKNOWN ? 0.002 : 0.006) ? END_VOLTAGE : END_UNKNOWN;
}

/* Old runs and logs do not say why a step ended. */
static void find_reason(struct step_table *table, bool last, bool unfinished,
                        struct step_result *step)
{
    bool in_run = step->phase != PHASE_UNKNOWN;

    table->closes |= step->closed;
    table->explains |= step->reason != END_UNKNOWN;
    if (step->reason != END_UNKNOWN)
        return;
    step->cut =
        in_run && (table->explains || (table->closes && !step->closed) || (last && unfinished));
    if (step->cut)
        return;
    step->reason = likely_end(table, step);

    /* A log may stop at any moment. */
    if (last && !in_run &&
        !(step->reason == END_VOLTAGE && fabs(remainder(step->end_voltage, 0.05)) < 0.003))
        step->reason = END_UNKNOWN;
    step->inferred = step->reason != END_UNKNOWN;
}

static void judge_resistance(const struct step_table *table, double voltage_resolution,
                             struct step_result *step)
{
    if (!(step->resistance > 0) || step->current_change < LEAST_OF_PEAK * table->peak_current ||
        step->resistance * step->current_change < LEAST_COUNTS * voltage_resolution)
        step->resistance = step->resistance_after = NAN;
}

static void join_rests(struct step_result *rest, const struct step_result *next)
{
    flow_add(&rest->flow, &next->flow, 1);
    rest->end = next->end;
    rest->end_voltage = next->end_voltage;
    rest->end_current = next->end_current;
    rest->temperature = next->temperature;
}

/* The scale of the currents is known only now, so noise before the first load made steps. */
struct spool *step_table_finish(struct step_table *table, double voltage_resolution,
                                bool unfinished)
{
    struct spool *steps = spool_new(sizeof(struct step_result));
    struct step_result step = { 0 }, next;
    int count = 0;

    if (table->rows > 0)
        close_step(table);
    for (size_t i = 0;; i++) {
        bool more = spool_get(table->steps, i, &next);

        if (more)
            next.action = likely_action(table, &next);
        if (more && i > 0 && next.number == 0 && step.number == 0 && next.action == ACTION_REST &&
            step.action == ACTION_REST) {
            join_rests(&step, &next);
            continue;
        }
        if (i > 0) {
            judge_resistance(table, voltage_resolution, &step);
            find_reason(table, !more, unfinished, &step);
            step.closed |= more;
            step.number = count = step.number > count ? step.number : count + 1;
            spool_add(steps, &step);
        }
        if (!more)
            break;
        step = next;
    }
    spool_retire(table->steps, steps);
    return steps;
}
