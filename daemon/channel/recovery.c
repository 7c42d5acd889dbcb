#include "daemon/channel/channel.h"

#include <math.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* Real seconds. A fault that is not a lost link gets longer to go away each time it comes back. */
static const double retry_delays[] = { 5, 30, 300 };
#define STRIKES_FORGOTTEN_AFTER 900.0
#define START_PATIENCE 30.0
#define BLOCKED_PATIENCE 180.0
/* The bench must be well for this long, in the procedure's seconds, before a run goes on. */
#define WELL_FOR 2.0

/* After a gap: how far the air may be from its set point, and the cell from where it was. The
 * cell is allowed its self-heating, which a gap lets it lose. */
#define AIR_DRIFT 2.0
#define CELL_DRIFT 6.0
/* The share of the capacity that may have moved unmeasured without spoiling the count. */
#define UNCOUNTED_SHARE 0.0005

#define HOLD "hold"

static void say(struct channel *channel, const char *reason, const char *remedy)
{
    if (reason != channel->reason)
        text_print(channel->reason, sizeof channel->reason, "%s", reason);
    text_print(channel->remedy, sizeof channel->remedy, "%s", remedy);
}

/* Comes before all bookkeeping, so that the commands are on the wire first. */
static void make_safe(struct channel *channel, enum fets fets, bool for_good)
{
    enum stage stage = channel->stage;

    wait_cancel(channel);
    channel->stage = STAGE_SAFE;
    channel_demand(channel, &(struct demand){ .fets = fets, .urgent = true });
    if (stage == STAGE_STEPPING)
        stepping_leave(channel, for_good);
    if (stage > STAGE_SAFE)
        channel->safe_since = clock_now(channel->clock);
    channel->well_since = channel->blocked_since = NAN;
    channel->supervisor.set_point = NAN;
    channel->at_temperature &= channel->chamber && chamber_is_manual(channel->chamber);
    channel->needs_person = false;
    if (channel->due > clock_now(channel->clock) + 1)
        channel_tick_in(channel, 0);
}

/* A pack that the run has not touched yet is left as it is. */
static void hold_safe(struct channel *channel)
{
    make_safe(channel, channel->run->prepared ? FETS_OPEN : FETS_AS_FOUND, false);
}

static void close_run(struct channel *channel, enum run_state state, const char *code)
{
    static const enum event_kind events[] = { [RUN_FINISHED] = EVENT_FINISHED,
                                              [RUN_STOPPED] = EVENT_STOPPED,
                                              [RUN_FAILED] = EVENT_FAILED,
                                              [RUN_TRIPPED] = EVENT_TRIPPED };

    channel_set_state(channel, state, state == RUN_FINISHED ? "" : channel->reason);
    channel_event(channel, events[state], code, channel->remedy, "%s", channel->reason);
    epilogue_begin(channel);
    run_free(channel->run);
    channel->run = NULL;
    channel->stage = STAGE_IDLE;
    plausibility_forget(&channel->plausibility);
    channel_claim_chamber(channel);
}

void recovery_end(struct channel *channel, enum run_state state, const char *code,
                  const char *remedy, const char *message)
{
    say(channel, message, remedy);
    /* A pack leaves the bench able to conduct; one that a run never touched is left as it is. */
    if (channel->stage != STAGE_FINISHING)
        make_safe(channel, channel->run->prepared ? FETS_CONDUCT : FETS_AS_FOUND, true);
    wait_cancel(channel);
    close_run(channel, state, code);
    if (state != RUN_FAILED)
        say(channel, "", "");
}

static void store_hold(struct channel *channel)
{
    channel_set_station_fact(channel, HOLD,
                             json_pack("{s:f, s:I, s:b, s:s, s:s, s:o*, s:o*}", "max_temperature_c",
                                       channel->supervisor.limits.max_temperature, "run",
                                       (json_int_t)channel->tripped_run, "hot", channel->claim.hot,
                                       "reason", channel->reason, "remedy", channel->remedy, "cell",
                                       json_string(channel->tripped_cell), "profile",
                                       json_string(channel->tripped_profile)));
}

static void clear_chamber(struct channel *channel)
{
    struct station *station = channel->station;
    char message[160];

    channel->claim.hot = true;
    channel_claim_chamber(channel);
    text_print(message, sizeof message, "the cell of channel %s in the same chamber is too hot",
               channel->config->name);
    for (int i = 0; channel->chamber && i < station->count; i++) {
        struct channel *other = &station->channels[i];
        if (other != channel && other->chamber == channel->chamber && other->run)
            recovery_fault(other, FAULT_HOT_NEIGHBOUR, message);
    }
}

static void trip(struct channel *channel, enum fault fault, const char *message)
{
    const struct fault_rule *rule = fault_rule(fault);

    say(channel, message, rule->remedy);
    make_safe(channel, FETS_OPEN, true);
    channel->tripped = true;
    channel->tripped_run = channel->run->id;
    text_print(channel->tripped_cell, sizeof channel->tripped_cell, "%s", channel->run->cell);
    text_print(channel->tripped_profile, sizeof channel->tripped_profile, "%s",
               channel->run->profile->name);
    channel->trips++;
    if (rule->hot)
        clear_chamber(channel);
    close_run(channel, RUN_TRIPPED, rule->code);
    queue_doubt(channel);
    store_hold(channel);
}

/* A tripped channel keeps its first cause, but a cell that then grows hot is news. */
static void fault_while_tripped(struct channel *channel, enum fault fault, const char *message)
{
    const struct fault_rule *rule = fault_rule(fault);

    if (!rule->hot || channel->claim.hot)
        return;
    channel_event(channel, EVENT_ALARM, rule->code, rule->remedy, "%s", message);
    text_print(channel->remedy, sizeof channel->remedy, "%s", rule->remedy);
    clear_chamber(channel);
    store_hold(channel);
}

static void interrupt(struct channel *channel, const struct fault_rule *rule, const char *message)
{
    struct run *run = channel->run;

    say(channel, message, rule->remedy);
    hold_safe(channel);
    if (run->state == RUN_RUNNING && run->prepared) {
        channel->interruptions++;
        channel_set_state(channel, RUN_INTERRUPTED, channel->reason);
        channel_event(channel, EVENT_INTERRUPTED, rule->code, rule->remedy, "%s", channel->reason);
    }
    channel_checkpoint(channel);
    channel_claim_chamber(channel);
}

/* Counts a fault that may be passing. False once it has come back too often to be. */
static bool may_retry(struct channel *channel, enum fault fault)
{
    const struct step *step = sequencer_step(&channel->run->sequencer);
    double now = clock_now(channel->clock);

    /* The preflight's pulses exist to find crossed leads, which are driving another cell. */
    if (fault == FAULT_UNSEEN_CURRENT && step && step->phase == PHASE_PREFLIGHT)
        return false;
    if (now - channel->resume_after >
        STRIKES_FORGOTTEN_AFTER / channel->station->options.time_scale)
        channel->strikes = 0;
    if (channel->strikes == COUNT_OF(retry_delays))
        return false;
    channel->resume_after = now + retry_delays[channel->strikes++];
    return true;
}

void recovery_fault(struct channel *channel, enum fault fault, const char *message)
{
    const struct fault_rule *rule = fault_rule(fault);
    struct run *run = channel->run;

    if (!run) {
        if (channel->tripped)
            fault_while_tripped(channel, fault, message);
        return;
    }
    if (rule->loses_count && !run->count_lost) {
        run->count_lost = true;
        channel_checkpoint(channel);
    }
    if (rule->response != RESPONSE_TRIP && channel->stage == STAGE_SAFE)
        return;
    /* An output that acted by itself did so for a time that no reading bounds. */
    if (fault == FAULT_DISOBEYED || fault == FAULT_STRAY_CURRENT)
        channel->gap_current = INFINITY;
    /* A pack that can be read but never prepared would keep a run starting for ever. */
    bool counted = rule->response == RESPONSE_RETRY || (fault == FAULT_STALE && !run->prepared);
    if (rule->response == RESPONSE_TRIP || (counted && !may_retry(channel, fault)))
        trip(channel, fault, message);
    else
        interrupt(channel, rule, message);
}

void recovery_pause(struct channel *channel)
{
    say(channel, "paused", "Go on with `cellbench resume`.");
    hold_safe(channel);
    channel_set_state(channel, RUN_PAUSED, "");
    channel_event(channel, EVENT_PAUSED, "", "", "the run was paused");
    channel_checkpoint(channel);
    channel_commit_soon(channel);
    channel_claim_chamber(channel);
}

void recovery_unpause(struct channel *channel)
{
    say(channel, "checking the bench before the run goes on", "");
    channel->safe_since = clock_now(channel->clock);
    channel->resume_after = fmin(channel->resume_after, channel->safe_since);
    channel_set_state(channel, channel->run->prepared ? RUN_INTERRUPTED : RUN_RUNNING, "resuming");
}

void recovery_begin(struct channel *channel, struct run *run)
{
    const struct limits *limits = &run->profile->limits;
    const struct step *step = sequencer_step(&run->sequencer);
    bool restarted = run->state != RUN_QUEUED;

    channel->run = run;
    channel->stage = STAGE_SAFE;
    channel->safe_since = clock_now(channel->clock);
    channel->well_since = channel->temperature = NAN;
    channel->at_temperature = channel->suppress_samples = false;
    channel->strikes = 0;
    channel->resume_after = channel->expected_charge_current = 0;
    channel->last_test_stored = -INFINITY;
    channel->gap_current = restarted && step && !isnan(step->current) ? INFINITY : 0;
    supervisor_init(&channel->supervisor, limits, channel_acr_step(channel));
    plausibility_init(&channel->plausibility, channel_acr_step(channel),
                      fmax(limits->max_charge_current, limits->max_discharge_current));
    if (channel->monitor && !rom_is_none(&run->pack))
        pack_address(channel, &run->pack);

    if (!restarted) {
        run->anchor = clock_calendar(channel->clock);
        channel_set_state(channel, RUN_RUNNING, "");
        channel_event(channel, EVENT_STARTED, "", "", "%s started", run->profile->name);
    }
    if (run->state == RUN_PAUSED) {
        say(channel, "paused", "Go on with `cellbench resume`.");
        hold_safe(channel);
    } else if (run->prepared) {
        interrupt(channel, fault_rule(FAULT_HOST), "the daemon was restarted");
    } else {
        say(channel, "checking the bench", "");
        channel_demand(channel, &(struct demand){ .drive = DRIVE_OFF });
    }
    channel_checkpoint(channel);
    channel_claim_chamber(channel);
}

void recovery_restore_hold(struct channel *channel, const json_t *station_facts)
{
    json_t *hold = (json_t *)channel_station_fact(channel, station_facts, HOLD);
    const char *reason, *remedy, *cell = "", *profile = "";
    /* Of all its faults only heat, which has precedence, still matters to a tripped channel. */
    struct limits limits = { .max_temperature_rise = INFINITY };
    json_int_t run;
    int hot;

    if (json_unpack(hold, "{s:F, s:I, s:b, s:s, s:s, s?s, s?s}", "max_temperature_c",
                    &limits.max_temperature, "run", &run, "hot", &hot, "reason", &reason, "remedy",
                    &remedy, "cell", &cell, "profile", &profile) != 0)
        return;
    channel->tripped = true;
    channel->tripped_run = run;
    text_print(channel->tripped_cell, sizeof channel->tripped_cell, "%s", cell);
    text_print(channel->tripped_profile, sizeof channel->tripped_profile, "%s", profile);
    supervisor_init(&channel->supervisor, &limits, NAN);
    channel->claim.hot = hot;
    say(channel, reason, remedy);
    channel_demand(channel, &(struct demand){ .fets = FETS_OPEN, .urgent = true });
    channel_claim_chamber(channel);
}

void recovery_reset(struct channel *channel)
{
    channel_event(channel, EVENT_RESET, "", "", "the channel was reset");
    channel->tripped = channel->claim.hot = false;
    say(channel, "", "");
    channel_set_station_fact(channel, HOLD, NULL);
    outputs_relax(channel->outputs);
    channel_demand(channel, &(struct demand){ .fets = FETS_CONDUCT, .urgent = true });
    channel_claim_chamber(channel);
}

static void follow_alarm(struct channel *channel)
{
    bool alarm = outputs_alarm(channel->outputs);

    if (alarm && !channel->alarm)
        channel_event(channel, EVENT_ALARM, "unverified",
                      "Go to the bench, and disconnect the cell if an output is on.",
                      "the outputs could not be verified off: %s",
                      outputs_obstacle(channel->outputs));
    else if (channel->alarm && !alarm && outputs_off(channel->outputs))
        channel_event(channel, EVENT_NOTE, "verified", "", "the outputs are now verified off");
    channel->alarm = alarm;
    if (!channel->run && !channel->tripped && outputs_off(channel->outputs) &&
        outputs_settled(channel->outputs))
        outputs_relax(channel->outputs);
    if (outputs_take_found_on(channel->outputs))
        channel_event(channel, EVENT_NOTE, "found-on", "",
                      "an output was found switched on, and was switched off");
}

/* NULL if the run can go on, and otherwise what keeps it. */
static const char *obstacle(struct channel *channel)
{
    const struct error *disk = store_trouble(channel->store);
    const char *outputs = outputs_obstacle(channel->outputs);

    if (disk)
        return disk->cause;
    if (channel->monitor && !pack_is_present(channel))
        return channel->read_problem[0] ? channel->read_problem : "the pack does not answer";
    if (!outputs_off(channel->outputs) || !outputs_settled(channel->outputs))
        return outputs[0] ? outputs : "the outputs are not verified off";
    if (channel->monitor && fabs(channel->reading.current) > channel_quiet_current(channel))
        return "the monitor shows a current although everything is off";
    if (channel->chamber && !chamber_is_manual(channel->chamber) && channel->claim.plan &&
        (chamber_is_lost(channel->chamber) || isnan(chamber_air(channel->chamber))))
        return chamber_problem(channel->chamber);
    return NULL;
}

/* Whether an output without a monitor was off soon enough for the integral to stand. */
static void judge_unmeasured_charge(struct channel *channel, double now)
{
    struct run *run = channel->run;
    double seconds = (now - channel->heard_at) * channel->station->options.time_scale;

    if (channel->monitor || channel->gap_current == 0 || !outputs_off(channel->outputs))
        return;
    if (!(channel->gap_current * seconds / 3600 <= UNCOUNTED_SHARE * run->profile->capacity))
        run->count_lost = run->prepared;
    channel->gap_current = 0;
    channel_checkpoint(channel);
}

/* What keeps a run from resuming need not be what interrupted it. */
static void report_blockage(struct channel *channel, const char *why, double now)
{
    if (isnan(channel->blocked_since))
        channel->blocked_since = now;
    if (now - channel->blocked_since < BLOCKED_PATIENCE)
        return;
    channel->blocked_since = INFINITY;
    say(channel, why, "Cure that, and the run resumes by itself.");
    channel_event(channel, EVENT_NEEDS_PERSON, "blocked", channel->remedy,
                  "the run cannot resume: %s", channel->reason);
}

void recovery_tick(struct channel *channel)
{
    struct run *run = channel->run;

    if (channel->stage == STAGE_STEPPING && !channel->alarm)
        return;
    follow_alarm(channel);
    if (channel->stage != STAGE_SAFE || channel->station->closing)
        return;

    double now = clock_now(channel->clock);
    judge_unmeasured_charge(channel, now);
    if (run->state == RUN_PAUSED)
        return;

    const char *why = obstacle(channel);
    if (why) {
        channel->well_since = NAN;
        if (run->prepared)
            report_blockage(channel, why, now);
        else if (now - channel->safe_since > START_PATIENCE)
            recovery_end(channel, RUN_FAILED, "preflight",
                         "`cellbench probe` says what is wrong with the bench.", why);
        return;
    }
    if (isnan(channel->well_since))
        channel->well_since = now;
    if (now >= channel->resume_after && channel->awaited == 0 && !pack_owes_write(channel) &&
        now - channel->well_since >= WELL_FOR / channel->station->options.time_scale - 0.05)
        joining_verify(channel);
}

static bool temperature_lost(const struct channel *channel, const struct step *step)
{
    const struct run *run = channel->run;

    if (!step || !channel->chamber)
        return false;
    return chamber_set_point(channel->chamber) != step->temperature ||
           fabs(chamber_air(channel->chamber) - step->temperature) > AIR_DRIFT ||
           fabs(channel->reading.temperature - run->last_temperature) > CELL_DRIFT;
}

static void resume(struct channel *channel, double now)
{
    struct run *run = channel->run;
    const struct plan *plan = run->plan;
    struct gap gap = { .from = run->last_time, .until = now, .count_lost = run->count_lost };
    double before = run->counter.charge;
    bool measuring =
        plan->reference_from == STEP_NONE || run->sequencer.at.index < plan->reference_until;

    run->counter.rebase |= run->count_lost;
    if (channel->monitor)
        counter_count(&run->counter, &channel->reading);
    gap.moved = run->counter.charge - before;
    gap.temperature_lost = temperature_lost(channel, sequencer_step(&run->sequencer));
    enum next_action next = sequencer_gap(&run->sequencer, &gap);

    /* Once the points are all taken, a lost count must not void them. */
    run->next_flags |= SAMPLE_AFTER_GAP | (run->count_lost && measuring ? SAMPLE_NEW_REFERENCE : 0);
    run->count_lost = false;
    run->last_time = now;
    channel_set_state(channel, RUN_RUNNING, "");
    channel_event(channel, EVENT_RESUMED, "", "", "resumed after %s",
                  QUANTITY(round(gap.until - gap.from), UNIT_SECOND));
    if (gap.count_lost && next == NEXT_CARRY_ON)
        channel_event(channel, EVENT_WARNING, "count-lost", "",
                      "charge may have moved uncounted during an interruption; amounts that span "
                      "it, and the pack's own count, cannot be relied on");
    stepping_follow(channel, next);
}

bool recovery_waited(struct channel *channel)
{
    struct run *run = channel->run;
    struct gap gap = { .from = run->last_time, .until = channel_time(channel) };
    enum next_action next = sequencer_gap(&run->sequencer, &gap);

    run->last_time = gap.until;
    if (!stepping_follow(channel, next))
        return false;
    channel_checkpoint(channel);
    if (run->sequencer.at.begun)
        return true;
    stepping_enter(channel);
    return false;
}

void recovery_rejoin(struct channel *channel)
{
    struct run *run = channel->run;

    say(channel, "", "");
    if (run->state == RUN_RUNNING) {
        if (channel->monitor)
            counter_count(&run->counter, &channel->reading);
        run->last_time = channel_time(channel);
    } else {
        resume(channel, channel_time(channel));
    }
    if (channel->run != run)
        return;
    channel_checkpoint(channel);
    stepping_enter(channel);
}
