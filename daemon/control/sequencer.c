#include "daemon/control/sequencer.h"

#include <math.h>

#include "daemon/plan/estimate.h"

enum { END_READINGS = 3, MOST_REPEATS = 5, MOST_REMEASUREMENTS = 2 };
enum { PULSE_READINGS = 3, ZERO_READINGS = 12 };

/* Beyond the end voltage by this much, noise is no explanation and two readings do. */
#define CLEARLY_BEYOND 0.015
/* A settled cell this far from the set point is not in that chamber. */
#define SOAK_TOLERANCE 5.0
/* Until the bench has been measured. */
#define ASSUMED_PATH_OHMS 0.6
/* Half a minute is the rounding of a charge time. */
#define BRIEF_GAP 30.0
/* Ticks do not fall exactly on a step's end. */
#define TICK_JITTER 0.05
#define PART_REVERSAL 1.15
#define THROUGH_REVERSAL 2.0

static bool is_wanted(const struct sequencer *sequencer, const struct step *step)
{
    if (step->only_when_repeating && !sequencer->at.repeating)
        return false;
    if (step->trial != TRIAL_NONE)
        return sequencer->trials >> step->trial & 1;
    if (step->action == ACTION_CALIBRATE || step->action == ACTION_LEAK_TEST)
        return sequencer->has_monitor;
    if (step->action == ACTION_SYNCHRONIZE || step->phase == PHASE_VERIFY)
        return !sequencer->at.unprogrammed;
    return true;
}

static void go_to(struct sequencer *sequencer, int index)
{
    const struct plan *plan = sequencer->plan;

    while (index < plan->count && !is_wanted(sequencer, &plan->steps[index]))
        index++;
    sequencer->interlude.action = ACTION_UNKNOWN;
    sequencer->at.index = index;
    sequencer->at.begun = false;
    sequencer->at.gap = 0;
}

void sequencer_init(struct sequencer *sequencer, const struct plan *plan,
                    const struct profile *profile, bool has_monitor, unsigned trials)
{
    *sequencer = (struct sequencer){
        .plan = plan,
        .profile = profile,
        .has_monitor = has_monitor,
        .trials = trials,
        .at = { .repeat_target = STEP_NONE, .trend = trend_blank() },
    };
    go_to(sequencer, 0);
}

const struct step *sequencer_step(const struct sequencer *sequencer)
{
    int index = sequencer->at.index;

    if (sequencer->interlude.action != ACTION_UNKNOWN)
        return &sequencer->interlude;
    return index < sequencer->plan->count ? &sequencer->plan->steps[index] : NULL;
}

void sequencer_begin(struct sequencer *sequencer, double time, double charge)
{
    const struct step *step = sequencer_step(sequencer);
    struct position *at = &sequencer->at;

    if (!at->begun) {
        at->begun = true;
        at->started = time;
        at->start_charge = charge;
    }
    sequencer->task_done = sequencer->touched_end = false;
    sequencer->readings = sequencer->beyond_temperature = 0;
    sequencer->end = END_UNKNOWN;
    sequencer->arrived = NAN;
    if (step->action == ACTION_SOAK)
        sequencer->settling = (struct settling){ 0 };
    sequencer_set_ends(
        sequencer, &(struct step_ends){ .until_below = step->until_below,
                                        .until_current = step->until_current,
                                        .taper_floor = step->voltage - VOLTAGE_ERROR -
                                                       ASSUMED_PATH_OHMS * step->until_current });
}

void sequencer_set_ends(struct sequencer *sequencer, const struct step_ends *ends)
{
    sequencer->ends = *ends;
    sequencer->above_taper = ends->at_least > ends->until_current;
    sequencer->beyond_end = 0;
}

void sequencer_set_taper(struct sequencer *sequencer, double current)
{
    sequencer->ends.until_current = current;
}

void sequencer_interpose(struct sequencer *sequencer, const struct step *step)
{
    go_to(sequencer, sequencer->at.index);
    sequencer->interlude = *step;
    sequencer->interludes++;
}

void sequencer_task_done(struct sequencer *sequencer)
{
    sequencer->task_done = true;
}

void sequencer_not_programmed(struct sequencer *sequencer)
{
    sequencer->at.unprogrammed = true;
}

void sequencer_set_pace(struct sequencer *sequencer, double seconds)
{
    sequencer->pace = seconds;
}

void sequencer_doubt(struct sequencer *sequencer, enum point_doubt doubt)
{
    if (sequencer->at.doubt == DOUBT_NONE || sequencer->at.doubt == DOUBT_WIRING)
        sequencer->at.doubt = (int)doubt;
}

void sequencer_forgive(struct sequencer *sequencer, double time)
{
    const struct step *step = sequencer_step(sequencer);

    sequencer->at.repeats = 0;
    if (step && isnan(step->duration))
        sequencer->at.gap += sequencer_elapsed(sequencer, time);
}

bool sequencer_is_looping(const struct sequencer *sequencer)
{
    int from = sequencer->plan->loop_from;

    return from != STEP_NONE && sequencer->at.index >= from;
}

double sequencer_elapsed(const struct sequencer *sequencer, double time)
{
    return sequencer->at.begun ? time - sequencer->at.started - sequencer->at.gap : 0;
}

double sequencer_duration(const struct sequencer *sequencer)
{
    const struct step *step = sequencer_step(sequencer);

    return step->paced ? sequencer->pace : step->duration;
}

static bool soaked(struct sequencer *sequencer, const struct step *step,
                   const struct reading *reading, bool at_temperature)
{
    bool measured = !isnan(reading->temperature);

    if (measured)
        settling_add(&sequencer->settling, reading->time, reading->temperature, reading->chamber);
    if (!at_temperature)
        sequencer->arrived = NAN;
    else if (isnan(sequencer->arrived))
        sequencer->arrived = reading->time;

    if (!(reading->time - sequencer->arrived >= step->duration - TICK_JITTER))
        return false;
    if (!measured || !settling_done(&sequencer->settling))
        return !measured;

    return !sequencer_settled_elsewhere(sequencer);
}

bool sequencer_settled_elsewhere(const struct sequencer *sequencer)
{
    struct minute mean = settling_mean(&sequencer->settling);

    return fabs(mean.cell - mean.air) > SOAK_TOLERANCE && settling_done(&sequencer->settling);
}

/* A current that has vanished, as when a protector opens or a charger drops out, is no taper. */
static bool tapered(struct sequencer *sequencer, const struct reading *reading)
{
    const struct step_ends *ends = &sequencer->ends;

    if (reading->current > ends->until_current)
        sequencer->above_taper = true;
    return reading->current <= ends->until_current && reading->voltage >= ends->taper_floor &&
           reading->protector == 0 &&
           (!sequencer->above_taper ||
            reading->current >= ends->until_current / 2 - 2 * ends->current_step);
}

/* A load that stops at its own threshold lets the cell rebound, and may then start again.
 * One that does so quickly shows a mean of the two states. */
static bool load_gave_up(const struct sequencer *sequencer, const struct step *step,
                         const struct reading *reading)
{
    return step->action == ACTION_DISCHARGE && sequencer->touched_end &&
           -reading->current < 0.8 * step_current_at(step, reading->voltage) &&
           reading->voltage > sequencer->ends.until_below + 0.02;
}

static enum step_end reached_end(struct sequencer *sequencer, const struct step *step,
                                 const struct reading *reading, bool trusted)
{
    double beyond =
        fmax(reading->voltage - step->until_above,
             sequencer->ends.until_below -
                 voltage_under(reading, sequencer->ends.current, sequencer->ends.sag_ohms));
    bool gave_up = load_gave_up(sequencer, step, reading);
    bool by_voltage = gave_up || (trusted && beyond >= 0);
    bool clearly = gave_up || beyond > CLEARLY_BEYOND;

    sequencer->touched_end |= by_voltage;
    sequencer->beyond_end =
        by_voltage || (trusted && tapered(sequencer, reading)) ? sequencer->beyond_end + 1 : 0;
    if (sequencer->beyond_end < (by_voltage && clearly ? END_READINGS - 1 : END_READINGS))
        return END_UNKNOWN;
    /* Beside a voltage, the current only stands in for it. */
    return by_voltage || !isnan(step->until_above) ? END_VOLTAGE : END_CURRENT;
}

static enum step_end end_of_step(struct sequencer *sequencer, const struct step *step,
                                 const struct reading *reading, bool timed_out, bool trusted)
{
    enum step_end end = reached_end(sequencer, step, reading, trusted);
    double ahead = fabs(reading->current) * sequencer->ends.lead / 3600;

    if (end != END_UNKNOWN)
        return end;
    if (reading->temperature >= step->until_hotter || reading->temperature <= step->until_colder)
        sequencer->beyond_temperature++;
    else
        sequencer->beyond_temperature = 0;
    if (sequencer->beyond_temperature >= END_READINGS)
        return END_TEMPERATURE;
    /* A rest that sees no cell must not let a charge follow. */
    if (timed_out && (trusted || !isnan(step->current)))
        return END_TIME;
    return fabs(reading->charge - sequencer->at.start_charge) + ahead >= step->until_charge
               ? END_CHARGE
               : END_UNKNOWN;
}

/* A step of the preflight proves nothing until it has been read, on a slow bench too. */
static bool is_read_enough(const struct sequencer *sequencer, const struct step *step, double time)
{
    if (step->phase != PHASE_PREFLIGHT || step->action == ACTION_REST ||
        sequencer_elapsed(sequencer, time) > step->time_limit / 3)
        return true;
    return sequencer->readings + 1 >= (isnan(step->current) ? ZERO_READINGS : PULSE_READINGS);
}

enum progress sequencer_judge(struct sequencer *sequencer, const struct reading *reading,
                              bool at_temperature, bool trusted)
{
    const struct step *step = sequencer_step(sequencer);
    bool timed_out = sequencer_elapsed(sequencer, reading->time) + sequencer->ends.lead >=
                         sequencer_duration(sequencer) - TICK_JITTER &&
                     is_read_enough(sequencer, step, reading->time);
    enum progress task = sequencer->task_done ? STEP_ENDED : STEP_TASK;

    sequencer->readings++;
    sequencer->end = END_TIME;
    switch (step->action) {
    case ACTION_SOAK:
        return soaked(sequencer, step, reading, at_temperature) ? STEP_ENDED : STEP_GOING;
    case ACTION_CALIBRATE:
        return timed_out ? task : STEP_GOING;
    case ACTION_PROGRAM:
    case ACTION_SYNCHRONIZE:
        return task;
    default:
        sequencer->end = end_of_step(sequencer, step, reading, timed_out, trusted);
        return sequencer->end == END_UNKNOWN ? STEP_GOING : STEP_ENDED;
    }
}

void sequencer_cut_short(struct sequencer *sequencer, enum step_end end)
{
    sequencer->end = end;
}

static bool may_repeat(const struct sequencer *sequencer, const struct step *step, int most)
{
    return step->repeat_from != STEP_NONE &&
           (step->repeat_from != sequencer->at.repeat_target || sequencer->at.repeats < most);
}

static enum next_action go_back(struct sequencer *sequencer, int target, enum next_action why)
{
    struct position *at = &sequencer->at;

    at->charged = at->discharged = 0;
    at->repeats = target == at->repeat_target ? at->repeats + 1 : 1;
    at->repeat_target = target;
    at->repeating = true;
    at->unsettled_until = 0;
    at->doubt = DOUBT_NONE;
    go_to(sequencer, target);
    return at->repeats > MOST_REPEATS ? NEXT_GIVE_UP : why;
}

/* One past the last of the run of steps that share this one's phase. */
static int phase_end(const struct plan *plan, int index)
{
    enum phase phase = plan->steps[index].phase;

    while (index < plan->count && plan->steps[index].phase == phase)
        index++;
    return index;
}

static int next_index(const struct sequencer *sequencer, const struct step *step, double time)
{
    const struct plan *plan = sequencer->plan;

    if (plan->loop_from != STEP_NONE && sequencer->at.index == plan->count - 1 &&
        time < plan->duration - TICK_JITTER)
        return plan->loop_from;
    if ((sequencer->end == END_VOLTAGE || sequencer->end == END_ALREADY_MET) &&
        step->skip_to != STEP_NONE)
        return step->skip_to;
    return sequencer->at.index + 1;
}

/* A reversal counts for a little more, and most if it reaches the cell's other end, so that what a
 * cell loses in each cycle does not add up. */
static void carry_charge(struct position *at, double charge, enum step_end end)
{
    double moved = at->begun && !isnan(charge) ? charge - at->start_charge : 0;
    double reversal = end == END_VOLTAGE || end == END_CURRENT ? THROUGH_REVERSAL : PART_REVERSAL;

    at->charged = fmax(at->charged + (moved > 0 ? moved : reversal * moved), 0);
    at->discharged = fmax(at->discharged - (moved < 0 ? moved : reversal * moved), 0);
}

enum next_action sequencer_advance(struct sequencer *sequencer, const struct reading *reading,
                                   struct outcome *outcome)
{
    const struct step *step = sequencer_step(sequencer);
    struct position *at = &sequencer->at;
    bool skipped = sequencer->end == END_SKIPPED;
    bool is_point = step->mark == MARK_FULL || step->mark == MARK_ACTIVE_EMPTY ||
                    step->mark == MARK_STANDBY_EMPTY;

    *outcome = (struct outcome){ .end = sequencer->end };
    carry_charge(at, reading->charge, sequencer->end);
    if (step == &sequencer->interlude) {
        go_to(sequencer, at->index);
        return NEXT_CARRY_ON;
    }
    sequencer->interludes = 0;
    if (skipped) {
        at->doubt = DOUBT_SKIPPED;
        trend_spoil(&at->trend);
    } else if (step->action == ACTION_SOAK) {
        at->unsettled_until = 0;
        at->doubt = DOUBT_NONE;
    } else if (at->doubt == DOUBT_TEMPERATURE && may_repeat(sequencer, step, MOST_REMEASUREMENTS)) {
        return go_back(sequencer, step->repeat_from, NEXT_REMEASURE);
    } else if (is_point && step->repeat_from != STEP_NONE && reading->time < at->unsettled_until) {
        if (may_repeat(sequencer, step, MOST_REPEATS))
            return go_back(sequencer, step->repeat_from, NEXT_REPEAT);
        sequencer_doubt(sequencer, DOUBT_GAPS);
    }

    outcome->mark = skipped ? MARK_NONE : step->mark;
    if (outcome->mark != MARK_NONE && step->repeat_from != STEP_NONE)
        outcome->doubt = (enum point_doubt)at->doubt;
    if (step->mark != MARK_NONE)
        at->repeating = false;
    if (!skipped && trend_ends_break_in(&at->trend, sequencer->profile, step, reading->charge)) {
        go_to(sequencer, phase_end(sequencer->plan, at->index));
        return NEXT_BREAK_IN_ENDED;
    }
    if (trend_ends_repeat(&at->trend, sequencer->plan, at->index,
                          reading->charge - at->start_charge)) {
        go_to(sequencer, step->exit_to);
        return NEXT_REPEAT_ENDED;
    }
    go_to(sequencer, next_index(sequencer, step, reading->time));
    return NEXT_CARRY_ON;
}

/* A cell forgets a pause as its diffusion lag builds up again: quickly after a short one, and
 * within an hour after any. A point that comes at once may also have been overshot in the gap. */
static double time_to_forget(double gap)
{
    return fmin(fmax(30 * gap, 120), 3600);
}

/* Whether the bench, left alone, did something other than this step. The process may have died
 * between starting the next step and saving that it had. */
static bool went_astray(const struct sequencer *sequencer, const struct step *step, double moved)
{
    double slack = 0.002 * sequencer->profile->capacity;

    if (fabs(moved) > 1.5 * step->until_charge + slack)
        return true;
    if (step->action == ACTION_DISCHARGE)
        return moved > slack;
    if (step->action == ACTION_CHARGE || step->action == ACTION_HOLD)
        return moved < -slack;
    return fabs(moved) > slack;
}

/* An output that stayed on through a gap went on with its step, and a nickel cell's charge ends
 * on time alone. A time that is a result must have been watched. */
static double time_worked(const struct profile *profile, const struct step *step,
                          const struct gap *gap)
{
    double moved = step->action == ACTION_DISCHARGE ? -gap->moved : gap->moved;
    double seconds = 3600 * moved / estimate_current(profile, step);

    if (step->timed || isnan(step->duration) || !(seconds > 0))
        return 0;
    return fmin(seconds, gap->until - gap->from);
}

enum next_action sequencer_gap(struct sequencer *sequencer, const struct gap *gap)
{
    const struct plan *plan = sequencer->plan;
    const struct step *step = sequencer_step(sequencer);
    struct position *at = &sequencer->at;
    double length = gap->until - gap->from;

    if (!step)
        return NEXT_CARRY_ON;
    if (gap->count_lost) {
        trend_spoil(&at->trend);
        if (plan->reference_from != STEP_NONE && at->index > plan->reference_from &&
            at->index < plan->reference_until)
            return go_back(sequencer, plan->reference_from, NEXT_RESTART);
    }
    if (step->restart_from != STEP_NONE) {
        go_to(sequencer, step->restart_from);
        return NEXT_CARRY_ON;
    }

    bool is_soak = step->action == ACTION_SOAK;
    if (step->action != ACTION_REST)
        at->gap += length - time_worked(sequencer->profile, step, gap);
    bool spoiled = went_astray(sequencer, step, gap->moved) ||
                   (!is_soak && (gap->count_lost || gap->temperature_lost)) ||
                   (step->timed && at->gap > BRIEF_GAP);
    if (spoiled && may_repeat(sequencer, step, MOST_REPEATS))
        return go_back(sequencer, step->repeat_from, NEXT_REPEAT);
    if (spoiled)
        sequencer_doubt(sequencer, DOUBT_GAPS);
    if (is_soak || step->phase == PHASE_PREFLIGHT || !at->begun)
        go_to(sequencer, at->index);
    if (step->phase != PHASE_PREPARE)
        at->unsettled_until = fmax(at->unsettled_until, gap->until + time_to_forget(length));
    return NEXT_CARRY_ON;
}

double sequencer_time_left(const struct sequencer *sequencer, double time)
{
    const struct step *step = sequencer_step(sequencer);

    if (!step)
        return 0;
    if (sequencer->plan->loop_from != STEP_NONE) {
        double duration = sequencer->plan->duration;
        return isfinite(duration) ? fmax(duration - time, 0) : NAN;
    }
    return plan_time_left(sequencer->plan, sequencer->at.index) -
           fmin(sequencer_elapsed(sequencer, time), step->expected);
}
