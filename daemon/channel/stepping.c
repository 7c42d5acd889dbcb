#include "daemon/channel/stepping.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/bench/resolution.h"
#include "daemon/channel/bench_check.h"
#include "daemon/channel/bench_report.h"
#include "daemon/channel/bench_verdict.h"
#include "daemon/channel/chamber.h"
#include "daemon/channel/guard.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/procedure_hooks.h"
#include "daemon/channel/step_demand.h"
#include "daemon/channel/step_entry.h"
#include "daemon/channel/step_timing.h"
#include "daemon/channel/ticker.h"
#include "daemon/channel/top_up.h"
#include "daemon/channel/waiter.h"
#include "lib/alloc.h"
#include "lib/quantity.h"

/* A paced wait is read this seldom. */
#define SLOW_TICK 60.0
/* The monitor's current is a mean over about this long. */
#define SHORTEST_TICK 0.1

/* Zeroed on entry. Times are the run's. */
struct step_state {
    enum step_entry entry;
    bool isolated, adjusting;
    struct regulator regulator;
    bool suppress_samples;
    double next_sample;
    bool task_begun;
    struct step_means means;
};

struct stepping {
    const struct parts *parts;
    struct run *run;
    struct stepping_parts with;
    const struct procedure_hooks *hooks; /* may be NULL */
    void *procedure;
    struct step_history history;
    struct step_timing timing;
    struct step_state step;
};

struct stepping *stepping_new(const struct parts *parts, struct run *run,
                              const struct stepping_parts *with)
{
    struct stepping *stepping = alloc_array(1, sizeof *stepping);

    stepping->parts = parts;
    stepping->run = run;
    stepping->with = *with;
    stepping->hooks = procedure_hooks_of(run->profile);
    if (stepping->hooks)
        stepping->procedure = stepping->hooks->open(parts, run);
    return stepping;
}

void stepping_free(struct stepping *stepping)
{
    if (stepping->hooks)
        stepping->hooks->close(stepping->procedure);
    free(stepping);
}

bool stepping_is_warning(const struct stepping *stepping)
{
    return stepping->hooks && stepping->hooks->is_warning &&
           stepping->hooks->is_warning(stepping->procedure);
}

/* The current that the step commands: positive to charge, and 0 if it moves none. */
static double command(const struct stepping *stepping)
{
    const struct regulator *regulator = &stepping->step.regulator;

    if (!drive_moves_charge(regulator->drive))
        return 0;
    return regulator->drive == DRIVE_CHARGE ? regulator->target : -regulator->target;
}

static bool must_wait(const struct stepping *stepping)
{
    const struct temperature_wait *temperature = stepping->with.temperature;
    const struct step *step = run_step(stepping->run);
    bool anywhere = step->phase == PHASE_PREFLIGHT || step == &stepping->run->sequencer.interlude;

    if (command(stepping) == 0)
        return false;
    return temperature_forbids(temperature, command(stepping) > 0) ||
           (!anywhere && !temperature_reached(temperature));
}

void stepping_enter(struct stepping *stepping)
{
    const struct parts *parts = stepping->parts;
    struct run *run = stepping->run;
    const struct step *step = run_step(run);
    struct step_state *state = &stepping->step;

    claim_follow(parts->claim, run->plan, run->sequencer.at.index, false);
    if (!step) {
        report(parts, ON_PLAN_ENDED);
        return;
    }

    *state = (struct step_state){ .entry = step_entry(parts, run, &stepping->history),
                                  .isolated = step_isolates(parts, run) };
    regulator_begin(&state->regulator, parts, run,
                    step_drive(parts, run, state->entry != ENTRY_OPEN));
    if (state->entry == ENTRY_WOULD_SINK)
        logbook_event(parts->logbook, EVENT_NOTE, "needless", "",
                      "a charge to %s was left out: the cell is already at %s",
                      QUANTITY(step->voltage, UNIT_VOLT),
                      QUANTITY(cell_voltage(parts, run), UNIT_VOLT));
    temperature_enter(stepping->with.temperature);
    report(parts, must_wait(stepping) ? ON_MUST_WAIT : ON_MAY_SWITCH);
}

void stepping_switch(struct stepping *stepping)
{
    const struct step_state *state = &stepping->step;
    struct demand demand = step_demand(stepping->run, state->regulator.drive,
                                       &state->regulator.setting, state->isolated);

    gaps_may_also_flow(stepping->with.gaps, fabs(command(stepping)));
    guard_demand(stepping->parts->guard, &demand);
}

static void end_wait(struct stepping *stepping)
{
    logbook_say(stepping->parts->logbook, "", NULL);
    if (!stepping->run->sequencer.at.begun || gaps_waited(stepping->with.gaps))
        stepping_enter(stepping);
}

void stepping_tick(struct stepping *stepping)
{
    const struct parts *parts = stepping->parts;
    struct temperature_wait *temperature = stepping->with.temperature;
    bool in_step = *parts->state == STATE_IN_STEP;

    if (in_step && temperature_holds(temperature))
        return;
    temperature_follow(temperature);
    /* A soak's time is the cell's: it begins when the chamber is there. */
    if (in_step && run_step(stepping->run)->action == ACTION_SOAK)
        supervisor_restart_step(guard_supervisor(parts->guard), logbook_time(parts->logbook));
    if (*parts->state == STATE_WAITING && !must_wait(stepping))
        end_wait(stepping);
    else if (*parts->state == STATE_WAITING || run_step(stepping->run)->action == ACTION_SOAK)
        temperature_watch_progress(temperature, command(stepping) > 0);
}

/* Tells the supervisor and the sequencer what the outputs have been doing since then. */
static void expect(struct stepping *stepping, double since, double at_least)
{
    const struct parts *parts = stepping->parts;
    struct run *run = stepping->run;
    const struct regulator *regulator = &stepping->step.regulator;
    struct expected_output expected = step_expectation(
        parts, run, regulator->drive, regulator->target, regulator->setting.voltage);
    struct step_ends ends = regulator_ends(regulator, parts, run);
    bool moves = command(stepping) != 0;

    expected.since = since;
    expected.isolated = stepping->step.isolated;
    /* A rest goes on through a gap, and is none the worse for being long. */
    expected.started =
        since -
        (moves ? fmin(sequencer_elapsed(&run->sequencer, since), run_step(run)->duration) : 0);
    expected.time_limit = regulator_time_limit(regulator, run);
    expected.at_least = ends.at_least = at_least;
    ends.current = expected.current;
    /* Where a meter sees the cell, the regulator lowers the current instead. */
    if (meter_is_blind(parts) && parts->config->load.can.measures_while_off)
        expected.sag_ohms = ends.sag_ohms = fmax(run->figures.cell_ohms, 0);
    ends.lead = moves ? stepping->timing.lead : 0;
    supervisor_expect(guard_supervisor(parts->guard), &expected);
    sequencer_set_ends(&run->sequencer, &ends);
}

/* Has a reading taken just when the step's time is up. */
static void time_next_reading(struct stepping *stepping, double now, bool always)
{
    const struct sequencer *sequencer = &stepping->run->sequencer;
    double left =
        sequencer_duration(sequencer) - sequencer->ends.lead - sequencer_elapsed(sequencer, now);
    /* A current has flowed since before its instrument confirmed it. */
    double soonest = always && command(stepping) != 0
                         ? fmax(SHORTEST_TICK - sequencer_elapsed(sequencer, now), 0.001)
                         : SHORTEST_TICK;

    if (run_step(stepping->run)->paced && !always)
        ticker_next_in(stepping->parts->ticker, fmin(left, SLOW_TICK));
    else if (left < 1 && (always || command(stepping) != 0))
        ticker_next_in(stepping->parts->ticker, fmax(left, soonest));
    else if (always)
        ticker_next_in(stepping->parts->ticker, 1);
}

void stepping_begin(struct stepping *stepping)
{
    const struct parts *parts = stepping->parts;
    struct sample_writer *samples = stepping->with.samples;
    struct run *run = stepping->run;
    const struct step *step = run_step(run);
    double now = logbook_time(parts->logbook);
    double since = command(stepping) != 0 && step->trial == TRIAL_NONE
                       ? fmin(step_timing_began(parts), now)
                       : now;

    step_timing_learn(&stepping->timing, parts);
    counter_stop(&run->counter, step_timing_ended(parts));
    stepping->step.suppress_samples =
        stepping->hooks && stepping->hooks->keeps_samples &&
        !stepping->hooks->keeps_samples(stepping->procedure, step, now,
                                        samples_are_flagged(samples));
    if (!stepping->step.suppress_samples)
        samples_begin_step(samples, step, !run->sequencer.at.begun);
    sequencer_begin(&run->sequencer, since, run->counter.charge);
    expect(stepping, since,
           command(stepping) > 0 ? step_entry_current(parts, run, &stepping->history,
                                                      stepping->step.regulator.setting.voltage)
                                 : 0);
    if (command(stepping) != 0)
        counter_drive(&run->counter, since);
    stepping->step.next_sample = now;
    time_next_reading(stepping, now, true);
}

void stepping_adjusted(struct stepping *stepping)
{
    if (!stepping->step.adjusting)
        return;
    stepping->step.adjusting = false;
    expect(stepping, logbook_time(stepping->parts->logbook), 0);
}

void stepping_refine(const struct stepping *stepping, struct reading *reading)
{
    const struct regulator *regulator = &stepping->step.regulator;
    double set = regulator->setting.current;
    struct accuracy errors = accuracy_of(&stepping->parts->config->load.can, ROLE_LOAD, set, 0);

    /* An ordinary load is set far more finely than it reads. */
    if (regulator->drive == DRIVE_DISCHARGE && run_step(stepping->run)->trial == TRIAL_NONE &&
        2 * errors.set_current < errors.read_current && reading->voltage > 3 * NO_VOLTAGE &&
        fabs(reading->raw_current + set) <= errors.read_current + errors.set_current)
        reading->raw_current = -set;
}

static void store_sample(struct stepping *stepping, const struct step *step,
                         const struct outcome *outcome, unsigned flags)
{
    if (!stepping->step.suppress_samples)
        samples_store(stepping->with.samples, step, outcome, flags);
}

void stepping_leave(struct stepping *stepping, bool for_good)
{
    struct run *run = stepping->run;

    if (meter_reading(stepping->parts->meter)->time >
        fmax(samples_last_time(stepping->with.samples), run->sequencer.at.started))
        store_sample(stepping, run_step(run), NULL, for_good ? SAMPLE_LAST : 0);
    stepping->history.current = 0;
}

/* False if the step has shown that the bench cannot serve. */
static bool conclude(struct stepping *stepping, const struct step *step)
{
    const struct parts *parts = stepping->parts;
    struct run *run = stepping->run;
    const struct step_state *state = &stepping->step;

    if (!bench_check_step(parts, run, &state->means, &state->regulator))
        return false;
    if (step->action == ACTION_SOAK && parts->monitor)
        pack_steps_note_offset(stepping->with.pack_steps, &state->means.current);
    if (stepping->hooks)
        stepping->hooks->step_ended(stepping->procedure, step);
    if (bench_verdict_doubts_wiring(&run->figures))
        sequencer_doubt(&run->sequencer, DOUBT_WIRING);
    if (command(stepping) != 0)
        step_timing_note_end(&stepping->timing, run, run->sequencer.end);
    step_history_end(&stepping->history, command(stepping), run->sequencer.end);
    return true;
}

static void leave_for_next(struct stepping *stepping, const struct step *step)
{
    const struct parts *parts = stepping->parts;
    struct run *run = stepping->run;
    bool stored = !stepping->step.suppress_samples, looping = sequencer_is_looping(&run->sequencer);
    struct outcome outcome;
    enum next_action next =
        sequencer_advance(&run->sequencer, meter_reading(parts->meter), &outcome);

    if (outcome.doubt != DOUBT_NONE)
        doubts_add(stepping->with.doubts, step, outcome.doubt);
    store_sample(stepping, step, &outcome, SAMPLE_LAST);
    report(parts, ON_STEP_ENDED);
    if (!gaps_follow(stepping->with.gaps, next))
        return;
    if (step->phase == PHASE_PREFLIGHT && run_step(run) &&
        run_step(run)->phase != PHASE_PREFLIGHT && !bench_check_conclude(parts, run))
        return;
    stepping_enter(stepping);
    if (!stored || !state_has_run(*parts->state))
        return;
    logbook_checkpoint(parts->logbook);
    /* Nothing waits for this commit, but the sooner it is made the less a crash has to redo. */
    if (!looping)
        logbook_commit_soon(parts->logbook);
}

static void sample_if_due(struct stepping *stepping, const struct step *step, double time)
{
    if (time < stepping->step.next_sample - 0.5)
        return;

    bool flagged = samples_are_flagged(stepping->with.samples);
    double interval = isnan(step->sample_interval) ? stepping->run->profile->sample_interval
                                                   : step->sample_interval;

    stepping->step.next_sample = fmax(stepping->step.next_sample + interval, time + interval - 1);
    store_sample(stepping, step, NULL, 0);
    if (flagged && !stepping->step.suppress_samples)
        logbook_checkpoint(stepping->parts->logbook);
}

static void note_reading(struct stepping *stepping, const struct reading *reading, bool trusted)
{
    const struct parts *parts = stepping->parts;
    struct run *run = stepping->run;
    const struct step *step = run_step(run);

    /* Behind a cut-off that is being tried, an instrument does not see the cell. */
    if (trusted && (step->trial == TRIAL_NONE || !meter_is_blind(parts))) {
        run_note_reading(run, reading);
        step_history_note(&stepping->history, command(stepping),
                          guard_supervisor(parts->guard)->healthy_current);
    }
    run_pass_time(run, reading->time);
    gaps_may_flow(stepping->with.gaps, fabs(command(stepping)));
    if (run->sequencer.readings > 0)
        bench_check_reading(parts, run, &stepping->step.means, &stepping->step.regulator, trusted);
    if (temperature_strays(stepping->with.temperature, fabs(command(stepping))))
        sequencer_doubt(&run->sequencer, DOUBT_TEMPERATURE);
}

static void regulate(struct stepping *stepping, const struct reading *reading)
{
    struct step_state *state = &stepping->step;

    if (state->adjusting || !supervisor_trusts_voltage(guard_supervisor(stepping->parts->guard)) ||
        !regulator_follow(&state->regulator, stepping->parts, stepping->run, reading))
        return;
    state->adjusting = true;
    guard_adjust(stepping->parts->guard, &state->regulator.setting);
}

static bool top_up(struct stepping *stepping)
{
    const struct parts *parts = stepping->parts;
    struct step charge;

    if (!top_up_is_due(parts, stepping->run, &charge) ||
        temperature_forbids(stepping->with.temperature, true))
        return false;
    logbook_event(parts->logbook, EVENT_NOTE, "topped-up",
                  "A charger relay makes the leak smaller.",
                  "the resting cell has fallen to %s, so it gets %s and the step begins again",
                  QUANTITY(meter_reading(parts->meter)->voltage, UNIT_VOLT),
                  ROUGHLY(charge.until_charge, UNIT_AMPERE_HOUR));
    stepping_leave(stepping, true);
    sequencer_interpose(&stepping->run->sequencer, &charge);
    report(parts, ON_STEP_ENDED);
    stepping_enter(stepping);
    return true;
}

void stepping_reading(struct stepping *stepping)
{
    const struct parts *parts = stepping->parts;
    struct sequencer *sequencer = &stepping->run->sequencer;
    const struct step *step = run_step(stepping->run);
    const struct reading *reading = meter_reading(parts->meter);
    struct step_state *state = &stepping->step;
    bool trusted = supervisor_trusts(guard_supervisor(parts->guard)) && !state->adjusting;

    if (waiter_is_busy(parts->waiter))
        return;
    note_reading(stepping, reading, trusted);
    if (step->mark == MARK_FULL)
        sequencer_set_taper(sequencer, regulator_taper(parts, stepping->run));

    enum progress progress =
        sequencer_judge(sequencer, reading, temperature_reached(stepping->with.temperature),
                        trusted && step->trial <= TRIAL_OFFSET);
    if (state->entry != ENTRY_OPEN)
        sequencer_cut_short(sequencer, END_ALREADY_MET);
    if (state->entry != ENTRY_OPEN ? trusted : progress == STEP_ENDED) {
        if (conclude(stepping, step))
            leave_for_next(stepping, step);
        return;
    }
    if (trusted && top_up(stepping))
        return;
    sample_if_due(stepping, step, reading->time);
    if (step->action == ACTION_SOAK && temperature_reached(stepping->with.temperature) &&
        !temperature_judge_soak(stepping->with.temperature))
        return;
    if (progress == STEP_TASK && !state->task_begun) {
        state->task_begun = true;
        pack_steps_begin(stepping->with.pack_steps, &state->means.current);
        return;
    }
    time_next_reading(stepping, reading->time, false);
    regulate(stepping, reading);
}

bool stepping_may_skip(const struct stepping *stepping, struct error *err)
{
    const struct step *step = run_step(stepping->run);
    const char *why = NULL;

    if (!step || sequencer_is_looping(&stepping->run->sequencer))
        why = "the run has no later step";
    else if (step->phase == PHASE_PREFLIGHT)
        why = "the preflight checks that the bench is safe";
    else if (step->action == ACTION_PROGRAM || step->action == ACTION_SYNCHRONIZE)
        why = "it writes to the pack, and takes only seconds";
    else if (*stepping->parts->state == STATE_WAITING)
        why = "the run is waiting for a safe temperature";
    else if (step->action == ACTION_SOAK && !meter_has_thermometer(stepping->parts))
        why = "the cell has no thermometer, so only this wait ensures that it has reached its "
              "temperature";
    if (!why)
        return true;
    error_set(err, ERROR_FAILED, "this step of channel %s cannot be skipped: %s",
              stepping->parts->config->name, why);
    return error_remedy(
        err, "%s",
        advice_for(stepping->parts, "Wait for it, or end the run with `cellbench stop`.").text);
}

void stepping_skip(struct stepping *stepping)
{
    const struct parts *parts = stepping->parts;
    struct run *run = stepping->run;
    const struct step *step = run_step(run);
    struct outcome outcome;
    char text[128];

    step_describe(step, text, sizeof text);
    logbook_event(parts->logbook, EVENT_WARNING, "skipped", "", "\"%s\" was skipped on request",
                  text);
    sequencer_cut_short(&run->sequencer, END_SKIPPED);
    if (*parts->state == STATE_IN_STEP) {
        step_history_end(&stepping->history, command(stepping), END_SKIPPED);
        leave_for_next(stepping, step);
        return;
    }
    if (run->sequencer.at.begun)
        samples_end_step(stepping->with.samples, END_SKIPPED);
    sequencer_advance(&run->sequencer,
                      &(struct reading){ .time = run->last.time, .charge = run->counter.charge },
                      &outcome);
    logbook_checkpoint(parts->logbook);
}
