#include "daemon/control/sequencer.h"

#include <math.h>

enum { END_READINGS = 3, MOST_REPEATS = 5, SETTLED_CYCLES = 3 };

/* Beyond the end voltage by this much, noise is no explanation and two readings do. */
#define CLEARLY_BEYOND 0.015
/* A settled cell this far from the set point is not in that chamber. */
#define SOAK_TOLERANCE 4.0
/* Half a minute is the rounding of a charge time. */
#define BRIEF_GAP 30.0
/* Ticks do not fall exactly on a step's end. */
#define TICK_JITTER 0.05

static bool is_wanted(const struct sequencer *sequencer, const struct step *step)
{
    if (step->only_when_repeating && !sequencer->at.repeating)
        return false;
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
    sequencer->at.index = index;
    sequencer->at.begun = false;
    sequencer->at.gap = 0;
}

void sequencer_init(struct sequencer *sequencer, const struct plan *plan,
                    const struct profile *profile, bool has_monitor)
{
    *sequencer = (struct sequencer){
        .plan = plan,
        .profile = profile,
        .has_monitor = has_monitor,
        .at = { .repeat_target = STEP_NONE, .last_full = NAN, .last_capacity = NAN },
    };
    go_to(sequencer, 0);
}

const struct step *sequencer_step(const struct sequencer *sequencer)
{
    int index = sequencer->at.index;

    return index < sequencer->plan->count ? &sequencer->plan->steps[index] : NULL;
}

void sequencer_begin(struct sequencer *sequencer, double time, double charge)
{
    if (!sequencer->at.begun) {
        sequencer->at.begun = true;
        sequencer->at.started = time;
        sequencer->at.start_charge = charge;
    }
    sequencer->task_done = false;
    sequencer->readings = sequencer->beyond_end = 0;
    sequencer->touched_end = sequencer->above_taper = sequencer->ended_by_voltage = false;
    sequencer->arrived = NAN;
    sequencer->settling = (struct settling){ 0 };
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

void sequencer_expect_current(struct sequencer *sequencer, double current)
{
    sequencer->above_taper = current > sequencer_step(sequencer)->until_current;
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
        settling_add(&sequencer->settling, reading->time, reading->temperature);
    if (!at_temperature)
        sequencer->arrived = NAN;
    else if (isnan(sequencer->arrived))
        sequencer->arrived = reading->time;

    if (!(reading->time - sequencer->arrived >= step->duration - TICK_JITTER))
        return false;
    if (!isnan(reading->chamber) && fabs(reading->temperature - step->temperature) > SOAK_TOLERANCE)
        return false;
    return !measured || settling_done(&sequencer->settling);
}

/* A current that has vanished, as when a protector opens or a charger drops out, is no taper. */
static bool tapered(struct sequencer *sequencer, const struct step *step,
                    const struct reading *reading)
{
    double floor = step->voltage - VOLTAGE_ERROR - PATH_OHMS * step->until_current;

    if (reading->current > step->until_current)
        sequencer->above_taper = true;
    return reading->current <= step->until_current && reading->voltage >= floor &&
           reading->protector == 0 &&
           (!sequencer->above_taper || reading->current >= step->until_current / 2);
}

/* A load that stops at its own threshold lets the cell rebound, and may then start again.
 * One that does so quickly shows a mean of the two states. */
static bool load_gave_up(const struct sequencer *sequencer, const struct step *step,
                         const struct reading *reading)
{
    return step->action == ACTION_DISCHARGE && sequencer->touched_end &&
           -reading->current < 0.8 * step->current && reading->voltage > step->until_below + 0.02;
}

static bool reached_end(struct sequencer *sequencer, const struct step *step,
                        const struct reading *reading)
{
    double above = reading->voltage - step->until_above;
    double below = step->until_below - reading->voltage;
    bool by_voltage = above >= 0 || below >= 0 || load_gave_up(sequencer, step, reading);
    bool clearly = above > CLEARLY_BEYOND || below > CLEARLY_BEYOND ||
                   (by_voltage && !(above >= 0 || below >= 0));

    sequencer->touched_end |= by_voltage;
    sequencer->beyond_end =
        by_voltage || tapered(sequencer, step, reading) ? sequencer->beyond_end + 1 : 0;
    sequencer->ended_by_voltage =
        by_voltage && sequencer->beyond_end >= (clearly ? END_READINGS - 1 : END_READINGS);
    return sequencer->ended_by_voltage || sequencer->beyond_end >= END_READINGS;
}

enum progress sequencer_judge(struct sequencer *sequencer, const struct reading *reading,
                              bool at_temperature)
{
    const struct step *step = sequencer_step(sequencer);
    bool timed_out =
        sequencer_elapsed(sequencer, reading->time) >= sequencer_duration(sequencer) - TICK_JITTER;
    enum progress task = sequencer->task_done ? STEP_ENDED : STEP_TASK;

    sequencer->readings++;
    switch (step->action) {
    case ACTION_SOAK:
        return soaked(sequencer, step, reading, at_temperature) ? STEP_ENDED : STEP_GOING;
    case ACTION_CALIBRATE:
        return timed_out ? task : STEP_GOING;
    case ACTION_PROGRAM:
    case ACTION_SYNCHRONIZE:
        return task;
    default:
        return reached_end(sequencer, step, reading) || timed_out ||
                       fabs(reading->charge - sequencer->at.start_charge) >= step->until_charge
                   ? STEP_ENDED
                   : STEP_GOING;
    }
}

static enum next_action go_back(struct sequencer *sequencer, int target, enum next_action why)
{
    struct position *at = &sequencer->at;

    at->repeats = target == at->repeat_target ? at->repeats + 1 : 1;
    at->repeat_target = target;
    at->repeating = true;
    at->unsettled_until = 0;
    go_to(sequencer, target);
    return at->repeats > MOST_REPEATS ? NEXT_GIVE_UP : why;
}

static bool break_in_settled(struct sequencer *sequencer, const struct step *step, double charge)
{
    struct position *at = &sequencer->at;

    if (step->phase != PHASE_BREAK_IN)
        return false;
    if (step->mark == MARK_FULL)
        at->last_full = charge;
    if (step->mark != MARK_ACTIVE_EMPTY)
        return false;

    double capacity = at->last_full - charge;
    bool steady = fabs(capacity / at->last_capacity - 1) < sequencer->profile->break_in_settled;
    at->settled_cycles = steady ? at->settled_cycles + 1 : 0;
    at->last_capacity = capacity;
    return at->settled_cycles >= SETTLED_CYCLES && step->cycle < step->cycles;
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
    if (sequencer->ended_by_voltage && step->skip_to != STEP_NONE)
        return step->skip_to;
    return sequencer->at.index + 1;
}

enum next_action sequencer_advance(struct sequencer *sequencer, const struct reading *reading,
                                   enum mark *mark)
{
    const struct step *step = sequencer_step(sequencer);
    struct position *at = &sequencer->at;
    bool is_point = step->mark == MARK_FULL || step->mark == MARK_ACTIVE_EMPTY ||
                    step->mark == MARK_STANDBY_EMPTY;

    *mark = MARK_NONE;
    if (is_point && step->repeat_from != STEP_NONE && reading->time < at->unsettled_until)
        return go_back(sequencer, step->repeat_from, NEXT_REPEAT);

    *mark = step->mark;
    if (step->action == ACTION_SOAK)
        at->unsettled_until = 0;
    if (step->mark != MARK_NONE)
        at->repeating = false;
    if (break_in_settled(sequencer, step, reading->charge)) {
        go_to(sequencer, phase_end(sequencer->plan, at->index));
        return NEXT_BREAK_IN_ENDED;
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
static double time_worked(const struct step *step, const struct gap *gap)
{
    double moved = step->action == ACTION_DISCHARGE ? -gap->moved : gap->moved;
    double seconds = 3600 * moved / step->current;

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
        at->last_full = NAN;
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
        at->gap += length - time_worked(step, gap);
    bool spoiled = went_astray(sequencer, step, gap->moved) ||
                   (!is_soak && (gap->count_lost || gap->temperature_lost)) ||
                   (step->timed && at->gap > BRIEF_GAP);
    if (spoiled && step->repeat_from != STEP_NONE)
        return go_back(sequencer, step->repeat_from, NEXT_REPEAT);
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
