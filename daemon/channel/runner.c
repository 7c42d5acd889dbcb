#include "daemon/channel/runner.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/bench_check.h"
#include "daemon/channel/chamber.h"
#include "daemon/channel/finishing.h"
#include "daemon/channel/guard.h"
#include "daemon/channel/known_cell.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/pack.h"
#include "daemon/channel/recovery.h"
#include "daemon/channel/start_checks.h"
#include "daemon/channel/stepping.h"
#include "daemon/channel/ticker.h"
#include "daemon/channel/waiter.h"
#include "daemon/channel/waking.h"
#include "lib/alloc.h"
#include "lib/text.h"

#define RESUME_BY_HAND "Continue with `cellbench resume`."

struct runner {
    const struct parts *parts;
    struct run *run;
    struct start_checks *checks;
    struct sample_writer *samples;
    struct gaps *gaps;
    struct temperature_wait *temperature;
    struct pack_steps *pack_steps;
    struct doubts *doubts;
    struct stepping *stepping;
    struct waking *waking;
    struct recovery *recovery;
    struct finishing *finishing;
};

struct runner *runner_new(const struct parts *parts, struct run *run)
{
    struct runner *runner = alloc_array(1, sizeof *runner);

    runner->parts = parts;
    runner->run = run;
    runner->checks = start_checks_new(parts, run);
    runner->samples = sample_writer_new(parts, run);
    runner->gaps = gaps_new(parts, run, runner->samples);
    runner->temperature = temperature_wait_new(parts, run);
    runner->pack_steps = pack_steps_new(parts, run, start_checks_backup(runner->checks));
    runner->doubts = doubts_new(parts, run);
    runner->waking = waking_new(parts, run);
    runner->stepping =
        stepping_new(parts, run,
                     &(struct stepping_parts){ runner->samples, runner->gaps, runner->temperature,
                                               runner->pack_steps, runner->doubts });
    runner->recovery = recovery_new(parts, run, runner->checks, runner->temperature);
    runner->finishing = finishing_new(parts, run, runner->pack_steps);
    return runner;
}

void runner_free(struct runner *runner)
{
    if (!runner)
        return;
    finishing_free(runner->finishing);
    recovery_free(runner->recovery);
    stepping_free(runner->stepping);
    waking_free(runner->waking);
    doubts_free(runner->doubts);
    pack_steps_free(runner->pack_steps);
    temperature_wait_free(runner->temperature);
    gaps_free(runner->gaps);
    sample_writer_free(runner->samples);
    start_checks_free(runner->checks);
    run_free(runner->run);
    free(runner);
}

void runner_rename_cell(struct runner *runner, const char *cell)
{
    free(runner->run->cell);
    runner->run->cell = alloc_string(cell);
}

const struct run *runner_run(const struct runner *runner)
{
    return runner->run;
}

static void claim_chamber(struct runner *runner)
{
    const struct run *run = runner->run;

    claim_follow(runner->parts->claim, run->plan, run->sequencer.at.index,
                 run->state != RUN_RUNNING);
}

/* Comes before all bookkeeping, so that the commands are on the wire first. */
static void make_safe(struct runner *runner, enum control_state from, enum fets fets)
{
    const struct parts *parts = runner->parts;

    wait_cancel(parts->waiter);
    guard_demand(parts->guard, &(struct demand){ .fets = fets, .urgent = true });
    if (from == STATE_IN_STEP)
        stepping_leave(runner->stepping, !state_has_run(*parts->state));
    recovery_begin_wait(runner->recovery, state_is_active(from));
    supervisor_interrupted(guard_supervisor(parts->guard), false);
    temperature_doubt(runner->temperature);
    ticker_wake(parts->ticker);
}

/* A pack that the run has not touched yet is left as it is. */
static enum fets if_touched(const struct runner *runner, enum fets fets)
{
    return runner->run->prepared ? fets : FETS_AS_FOUND;
}

static void say_fault(struct runner *runner, enum fault fault, const char *message,
                      const char *next)
{
    const char *remedy = fault_remedy(fault, runner->parts->monitor != NULL);
    char text[320];

    text_print(text, sizeof text, "%s%s%s", remedy, remedy[0] ? " " : "", next);
    logbook_say(runner->parts->logbook, message, text);
}

static void interrupt(struct runner *runner, enum control_state from, enum fault fault,
                      const char *message)
{
    struct logbook *logbook = runner->parts->logbook;
    const struct fault_rule *rule = fault_rule(fault);

    say_fault(runner, fault, message, "The run resumes by itself.");
    make_safe(runner, from, if_touched(runner, FETS_OPEN));
    if (runner->run->state == RUN_RUNNING && *runner->parts->state == STATE_INTERRUPTED) {
        logbook_run_state(logbook, RUN_INTERRUPTED, logbook_reason(logbook));
        logbook_event(logbook, EVENT_INTERRUPTED, rule->code, logbook_remedy(logbook), "%s",
                      logbook_reason(logbook));
    }
    logbook_checkpoint(logbook);
    claim_chamber(runner);
}

static void ask_operator(struct runner *runner, enum control_state from, const struct cause *cause)
{
    struct logbook *logbook = runner->parts->logbook;

    say_fault(runner, cause->fault, cause->message, "Then continue with `cellbench resume`.");
    make_safe(runner, from, FETS_OPEN);
    recovery_await_operator(runner->recovery, cause->fault);
    logbook_run_state(logbook, RUN_PAUSED, logbook_reason(logbook));
    logbook_event(logbook, EVENT_NEEDS_PERSON, cause->code, logbook_remedy(logbook), "%s",
                  logbook_reason(logbook));
    logbook_checkpoint(logbook);
    logbook_commit_soon(logbook);
    claim_chamber(runner);
}

static void pause_run(struct runner *runner, enum control_state from)
{
    struct logbook *logbook = runner->parts->logbook;

    logbook_say(logbook, "paused", RESUME_BY_HAND);
    make_safe(runner, from, if_touched(runner, FETS_OPEN));
    if (runner->run->state != RUN_PAUSED) {
        logbook_run_state(logbook, RUN_PAUSED, "");
        logbook_event(logbook, EVENT_PAUSED, "", "", "the run was paused");
        logbook_commit_soon(logbook);
    }
    logbook_checkpoint(logbook);
    claim_chamber(runner);
}

static void resume(struct runner *runner)
{
    const struct parts *parts = runner->parts;

    logbook_say(parts->logbook, "checking the bench before the run continues", "");
    if (recovery_hurry(runner->recovery)) {
        figures_forget_paths(&runner->run->figures);
        supervisor_interrupted(guard_supervisor(parts->guard), true);
        sequencer_forgive(&runner->run->sequencer, runner->run->last.time);
        logbook_checkpoint(parts->logbook);
    }
    logbook_run_state(parts->logbook,
                      *parts->state == STATE_STARTING ? RUN_RUNNING : RUN_INTERRUPTED, "resuming");
}

static void take_channel(struct runner *runner)
{
    const struct parts *parts = runner->parts;
    struct run *run = runner->run;
    const struct limits *limits = &run->profile->limits;

    logbook_follow(parts->logbook, run);
    guard_follow(parts->guard, run);
    bench_check_apply(parts, run);
    meter_follow(parts->meter, &run->figures,
                 fmax(limits->max_charge_current, limits->max_discharge_current));
    if (parts->monitor && !rom_is_none(&run->pack)) {
        pack_address(parts->pack, &run->pack);
        pack_reserve(parts->pack, true);
    }
}

enum control_event runner_first_event(struct runner *runner)
{
    if (runner->run->state != RUN_PAUSED)
        return runner->run->prepared ? ON_TAKE_UP : ON_START;
    return recovery_recall_operator(runner->recovery) ? ON_TAKE_UP_WAITING : ON_TAKE_UP_PAUSED;
}

static void announce_start(struct runner *runner)
{
    const struct parts *parts = runner->parts;
    struct run *run = runner->run;
    struct calendar now = clock_calendar(parts->clock);

    if (!run->continues)
        run_anchor(run, 0, &now);
    logbook_run_state(parts->logbook, RUN_RUNNING, "");
    if (!run->continues) {
        logbook_event(parts->logbook, EVENT_STARTED, "", "", "%s started", run->profile->name);
        return;
    }
    logbook_event(parts->logbook, EVENT_STARTED, "", "", "%s started, to continue run %lld",
                  run->profile->name, (long long)run->continues);
    logbook_run_state(parts->logbook, RUN_INTERRUPTED, "checking the bench");
    if (!parts->monitor && !known_cell_is_as_left_by(parts->known_cell, run->continues))
        counter_lose(&run->counter);
    recovery_hurry(runner->recovery);
    sequencer_forgive(&run->sequencer, run->last.time);
}

static void start(struct runner *runner)
{
    const struct parts *parts = runner->parts;
    struct run *run = runner->run;
    const char *why = run->state == RUN_QUEUED ? "checking the bench"
                      : run->rebooted          ? "the computer lost power, or was restarted"
                                               : "the daemon was restarted";

    take_channel(runner);
    if (run->state == RUN_QUEUED)
        announce_start(runner);
    if (*parts->state == STATE_PAUSED) {
        pause_run(runner, STATE_IDLE);
    } else if (*parts->state == STATE_INTERRUPTED) {
        interrupt(runner, STATE_IDLE, FAULT_HOST, why);
    } else {
        if (*parts->state == STATE_STARTING)
            logbook_say(parts->logbook, "checking the bench", "");
        guard_demand(parts->guard,
                     &(struct demand){ .fets = if_touched(runner, FETS_OPEN),
                                       .urgent = run->prepared || outputs_stuck(parts->outputs) });
        logbook_checkpoint(parts->logbook);
        claim_chamber(runner);
    }
}

static void join(struct runner *runner)
{
    const struct parts *parts = runner->parts;

    logbook_say(parts->logbook, "", "");
    if (*parts->state == STATE_JOINING)
        gaps_join(runner->gaps);
    else
        gaps_rejoin(runner->gaps);
    if (!state_is_active(*parts->state))
        return;
    logbook_checkpoint(parts->logbook);
    stepping_enter(runner->stepping);
}

static void end(struct runner *runner, enum control_state from, const struct cause *cause)
{
    logbook_say(runner->parts->logbook, cause->message, cause->remedy);
    /* A pack leaves the bench able to conduct. */
    if (from != STATE_FINISHING)
        make_safe(runner, from, if_touched(runner, FETS_CONDUCT));
    wait_cancel(runner->parts->waiter);
}

void runner_perform(struct runner *runner, enum control_action action, enum control_state from,
                    const struct cause *cause)
{
    const struct parts *parts = runner->parts;

    switch (action) {
    case DO_START:
        start(runner);
        break;
    case DO_PREPARE:
        start_checks_prepare(runner->checks);
        break;
    case DO_CHECK:
        start_checks_verify(runner->checks);
        break;
    case DO_JOIN:
        /* Without a monitor there is no reading to wait for. */
        if (!parts->monitor)
            join(runner);
        break;
    case DO_ISOLATE:
        guard_demand(parts->guard, &(struct demand){ .fets = FETS_OPEN, .connected = true });
        break;
    case DO_SWITCH:
        stepping_switch(runner->stepping);
        break;
    case DO_STEP:
        stepping_begin(runner->stepping);
        break;
    case DO_ADJUSTED:
        stepping_adjusted(runner->stepping);
        break;
    case DO_SKIP:
        stepping_skip(runner->stepping);
        break;
    case DO_WAKE:
        waking_begin(runner->waking);
        break;
    case DO_ASK:
        ask_operator(runner, from, cause);
        break;
    case DO_FINISH:
        finishing_begin(runner->finishing);
        break;
    case DO_END:
        end(runner, from, cause);
        break;
    case DO_INTERRUPT:
        interrupt(runner, from, cause->fault, cause->message);
        break;
    case DO_PAUSE:
        pause_run(runner, from);
        break;
    case DO_RESUME:
        resume(runner);
        break;
    case DO_TRIP:
        make_safe(runner, from, FETS_OPEN);
        break;
    default:
        break;
    }
}

void runner_close(struct runner *runner, enum run_state state, const char *code)
{
    static const enum event_kind events[] = { [RUN_FINISHED] = EVENT_FINISHED,
                                              [RUN_STOPPED] = EVENT_STOPPED,
                                              [RUN_FAILED] = EVENT_FAILED,
                                              [RUN_TRIPPED] = EVENT_TRIPPED };
    const struct parts *parts = runner->parts;
    struct logbook *logbook = parts->logbook;

    /* For a later run that carries this one on. */
    gaps_close(runner->gaps);
    logbook_checkpoint(logbook);
    logbook_run_state(logbook, state, state == RUN_FINISHED ? "" : logbook_reason(logbook));
    logbook_event(logbook, events[state], code, logbook_remedy(logbook), "%s",
                  logbook_reason(logbook));
    logbook_follow(logbook, NULL);
    guard_follow(parts->guard, NULL);
    pack_reserve(parts->pack, false);
    meter_follow(parts->meter, NULL, INFINITY);
}

enum control_event runner_classify(struct runner *runner, enum fault fault)
{
    const struct fault_rule *rule = fault_rule(fault);
    /* Steps may be too short for the instrument to say that its current did flow. */
    bool unseen = fault == FAULT_MISSING_CURRENT && meter_seems_frozen(runner->parts->meter);

    if ((rule->loses_count || unseen) && runner->run->prepared && !runner->run->counter.lost) {
        counter_lose(&runner->run->counter);
        logbook_checkpoint(runner->parts->logbook);
    }
    if (rule->unwatched && (fault != FAULT_DISOBEYED || state_is_active(*runner->parts->state)))
        gaps_may_flow(runner->gaps, INFINITY);
    return recovery_classify(runner->recovery, fault);
}

void runner_tick(struct runner *runner, bool closing)
{
    const enum control_state *state = runner->parts->state;

    if (!state_is_active(*state)) {
        gaps_judge_unmeasured(runner->gaps);
        if (*state != STATE_PAUSED && !closing)
            recovery_tick(runner->recovery);
    }
    if (*state == STATE_WAKING || *state == STATE_WAKING_FIRST)
        waking_tick(runner->waking);
    else if (*state == STATE_FINISHING)
        finishing_tick(runner->finishing);
    else if (state_is_in_plan(*state))
        stepping_tick(runner->stepping);
}

void runner_count(struct runner *runner, struct reading *reading, bool count_jumped)
{
    const struct parts *parts = runner->parts;
    struct run *run = runner->run;

    reading->current = reading->raw_current - run->counter.offset;
    if (count_jumped && run->prepared && !run->counter.rebase)
        report_fault(parts, FAULT_COUNT_JUMPED,
                     "the monitor's charge count jumped; it may have been reset");
    if (!parts->monitor && *parts->state == STATE_IN_STEP)
        stepping_refine(runner->stepping, reading);
    if (parts->monitor ? state_is_in_plan(*parts->state) && !waiter_is_busy(parts->waiter)
                       : *parts->state == STATE_IN_STEP)
        counter_count(&run->counter, reading);
}

void runner_reading(struct runner *runner)
{
    enum control_state state = *runner->parts->state;

    if (state == STATE_IN_STEP)
        stepping_reading(runner->stepping);
    else if (state == STATE_JOINING || state == STATE_REJOINING)
        join(runner);
}

bool runner_confirm_temperature(struct runner *runner)
{
    if (meter_has_thermometer(runner->parts) || !temperature_needs_person(runner->temperature))
        return false;
    temperature_confirm(runner->temperature);
    return true;
}

bool runner_may_skip(const struct runner *runner, struct error *err)
{
    return stepping_may_skip(runner->stepping, err);
}

bool runner_may_wake(const struct runner *runner, double cell_voltage, struct error *err)
{
    return waking_is_allowed(runner->waking, cell_voltage, err);
}

bool runner_is_busy(const struct runner *runner)
{
    return gaps_await_judgement(runner->gaps) && outputs_off(runner->parts->outputs);
}

int runner_step_number(const struct runner *runner)
{
    return samples_step_number(runner->samples);
}

bool runner_needs_person(const struct runner *runner)
{
    return temperature_needs_person(runner->temperature) || recovery_needs_person(runner->recovery);
}

bool runner_is_warning(const struct runner *runner)
{
    return stepping_is_warning(runner->stepping);
}
