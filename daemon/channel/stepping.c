#include "daemon/channel/stepping.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/bench_check.h"
#include "daemon/channel/chamber.h"
#include "daemon/channel/guard.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/procedure_hooks.h"
#include "daemon/channel/step_demand.h"
#include "daemon/channel/ticker.h"
#include "daemon/channel/waiter.h"
#include "lib/alloc.h"
#include "lib/quantity.h"

#define CHAMBER_PATIENCE (4 * 3600.0)
/* A cell this far below a charger's voltage takes its current. */
#define BELOW_CHARGER 0.25
/* A paced wait is read this seldom. */
#define SLOW_TICK 60.0

/* Zeroed on entry. Times are the run's. */
struct step_state {
    bool skipped; /* its end is met already, so it moves no charge */
    enum drive drive;
    double waiting_since;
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
    /* Without a monitor: what the charger must drive for the cell to count as connected to it. */
    double expected_charge_current;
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
    return stepping->hooks && stepping->hooks->is_warning(stepping->procedure);
}

static bool unfit_to_charge(const struct stepping *stepping)
{
    return stepping->step.drive == DRIVE_CHARGE &&
           temperature_forbids_charge(stepping->with.temperature);
}

static bool must_wait(const struct stepping *stepping)
{
    return unfit_to_charge(stepping) || (drive_moves_charge(stepping->step.drive) &&
                                         run_step(stepping->run)->phase != PHASE_PREFLIGHT &&
                                         !temperature_reached(stepping->with.temperature));
}

void stepping_enter(struct stepping *stepping)
{
    const struct parts *parts = stepping->parts;
    struct run *run = stepping->run;
    const struct step *step = run_step(run);

    counter_drive(&run->counter, NAN);
    claim_follow(parts->claim, run->plan, run->sequencer.at.index, false);
    if (!step) {
        report(parts, ON_PLAN_ENDED);
        return;
    }

    bool skipped = step_would_sink(parts, run);
    stepping->step = (struct step_state){ .skipped = skipped,
                                          .drive = step_drive(parts, run, skipped),
                                          .waiting_since = logbook_time(parts->logbook) };
    if (skipped)
        logbook_event(parts->logbook, EVENT_NOTE, "needless", "",
                      "a charge to %s was passed over: the cell is at %s",
                      QUANTITY(step->voltage, UNIT_VOLT),
                      QUANTITY(cell_voltage(parts, run), UNIT_VOLT));
    temperature_follow(stepping->with.temperature);
    report(parts, must_wait(stepping) ? ON_MUST_WAIT : ON_MAY_SWITCH);
}

void stepping_switch(struct stepping *stepping)
{
    struct demand demand = step_demand(stepping->parts, stepping->run, stepping->step.drive);

    if (drive_moves_charge(demand.drive))
        gaps_may_also_flow(stepping->with.gaps, run_step(stepping->run)->current);
    guard_demand(stepping->parts->guard, &demand);
}

static void end_wait(struct stepping *stepping)
{
    const struct position *at = &stepping->run->sequencer.at;
    bool was_begun = at->begun;

    logbook_say(stepping->parts->logbook, "", NULL);
    if (was_begun && !gaps_waited(stepping->with.gaps))
        return;
    if (was_begun && !at->begun)
        stepping_enter(stepping);
    else
        report(stepping->parts, ON_MAY_SWITCH);
}

static void wait_for_temperature(struct stepping *stepping, double now)
{
    const struct parts *parts = stepping->parts;

    if (!must_wait(stepping))
        end_wait(stepping);
    else if (now - stepping->step.waiting_since > CHAMBER_PATIENCE)
        report_fault(parts, FAULT_CHAMBER,
                     temperature_reached(stepping->with.temperature)
                         ? "the cell is too cold or too hot to be charged"
                         : "the chamber has not reached its set point");
    else if (!logbook_reason(parts->logbook)[0] && unfit_to_charge(stepping))
        logbook_say(parts->logbook, "waiting: the cell is too cold or too hot to be charged", NULL);
}

void stepping_tick(struct stepping *stepping)
{
    const struct parts *parts = stepping->parts;
    struct temperature_wait *temperature = stepping->with.temperature;

    if (*parts->state == STATE_IN_STEP && temperature_holds(temperature))
        return;

    double now = logbook_time(parts->logbook);
    temperature_follow(temperature);
    /* Time spent waiting for other channels or for a person is not the step's. */
    if (temperature_is_queued(temperature) || temperature_needs_person(temperature)) {
        stepping->step.waiting_since = now;
        if (run_step(stepping->run)->action == ACTION_SOAK && *parts->state == STATE_IN_STEP)
            supervisor_restart_step(guard_supervisor(parts->guard), now);
    }
    if (*parts->state == STATE_WAITING)
        wait_for_temperature(stepping, now);
}

/* A charger with an open lead shows its voltage and no current, just as on a full cell. Without a
 * monitor only what came before tells them apart: a low cell, or a current that vanished. */
static void expect_charge_current(struct stepping *stepping, const struct step *step)
{
    const struct parts *parts = stepping->parts;

    if (parts->monitor || stepping->step.drive != DRIVE_CHARGE)
        return;
    if (step->phase == PHASE_PREFLIGHT &&
        cell_voltage(parts, stepping->run) < step->voltage - BELOW_CHARGER)
        stepping->expected_charge_current = step->current;
    supervisor_expect_current(guard_supervisor(parts->guard), stepping->expected_charge_current);
    sequencer_expect_current(&stepping->run->sequencer, stepping->expected_charge_current);
}

void stepping_begin(struct stepping *stepping)
{
    const struct parts *parts = stepping->parts;
    struct sample_writer *samples = stepping->with.samples;
    struct run *run = stepping->run;
    const struct step *step = run_step(run);
    double now = logbook_time(parts->logbook);

    stepping->step.suppress_samples =
        stepping->hooks && !stepping->hooks->keeps_samples(stepping->procedure, step, now,
                                                           samples_are_flagged(samples));
    if (!stepping->step.suppress_samples)
        samples_begin_step(samples, step, !run->sequencer.at.begun);
    sequencer_begin(&run->sequencer, now, run->counter.charge);

    struct expected_output expected = step_expectation(parts, run, stepping->step.drive, now);
    supervisor_expect(guard_supervisor(parts->guard), &expected);
    expect_charge_current(stepping, step);
    if (drive_moves_charge(stepping->step.drive))
        counter_drive(&run->counter, now);
    stepping->step.next_sample = now;
    ticker_next_in(parts->ticker, fmin(1, sequencer_duration(&run->sequencer)));
}

static void store_sample(struct stepping *stepping, const struct step *step, enum mark mark,
                         unsigned flags)
{
    if (!stepping->step.suppress_samples)
        samples_store(stepping->with.samples, step, mark, flags);
}

void stepping_leave(struct stepping *stepping, bool for_good)
{
    struct run *run = stepping->run;

    if (meter_reading(stepping->parts->meter)->time >
        fmax(samples_last_time(stepping->with.samples), run->sequencer.at.started))
        store_sample(stepping, run_step(run), MARK_NONE, for_good ? SAMPLE_LAST : 0);
    counter_drive(&run->counter, NAN);
}

static void conclude(struct stepping *stepping, const struct step *step)
{
    const struct parts *parts = stepping->parts;

    bench_check_step(parts, stepping->run, &stepping->step.means,
                     temperature_reached(stepping->with.temperature));
    if (step->action == ACTION_SOAK && parts->monitor)
        pack_steps_note_offset(stepping->with.pack_steps, &stepping->step.means.current);
    if (stepping->hooks)
        stepping->hooks->step_ended(stepping->procedure, step);
    stepping->expected_charge_current = 0;
}

static void end_step(struct stepping *stepping, const struct step *step)
{
    const struct parts *parts = stepping->parts;
    struct sequencer *sequencer = &stepping->run->sequencer;
    bool stored = !stepping->step.suppress_samples, looping = sequencer_is_looping(sequencer);
    enum mark mark;

    conclude(stepping, step);
    enum next_action next = sequencer_advance(sequencer, meter_reading(parts->meter), &mark);
    store_sample(stepping, step, mark, SAMPLE_LAST);
    report(parts, ON_STEP_ENDED);
    if (!gaps_follow(stepping->with.gaps, next))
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
    store_sample(stepping, step, MARK_NONE, 0);
    if (flagged && !stepping->step.suppress_samples)
        logbook_checkpoint(stepping->parts->logbook);
}

void stepping_reading(struct stepping *stepping)
{
    const struct parts *parts = stepping->parts;
    struct run *run = stepping->run;
    struct sequencer *sequencer = &run->sequencer;
    const struct step *step = run_step(run);
    const struct reading *reading = meter_reading(parts->meter);
    const struct supervisor *supervisor = guard_supervisor(parts->guard);

    if (waiter_is_busy(parts->waiter))
        return;
    run_note_reading(run, reading);
    gaps_may_flow(stepping->with.gaps, fabs(supervisor->expected.current));
    stepping->expected_charge_current =
        step->action == ACTION_DISCHARGE ? 0 : supervisor->healthy_current;
    if (sequencer->readings > 0)
        step_means_add(&stepping->step.means, reading);

    enum progress progress =
        sequencer_judge(sequencer, reading, temperature_reached(stepping->with.temperature));
    if (progress == STEP_ENDED || stepping->step.skipped) {
        end_step(stepping, step);
        return;
    }
    sample_if_due(stepping, step, reading->time);
    if (progress == STEP_TASK && !stepping->step.task_begun) {
        stepping->step.task_begun = true;
        pack_steps_begin(stepping->with.pack_steps, &stepping->step.means.current);
    } else if (step->paced) {
        double left = sequencer_duration(sequencer) - sequencer_elapsed(sequencer, reading->time);
        ticker_next_in(parts->ticker, fmin(left, SLOW_TICK));
    }
}
