#include "daemon/channel/channel.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/alarm.h"
#include "daemon/channel/chamber.h"
#include "daemon/channel/guard.h"
#include "daemon/channel/known_cell.h"
#include "daemon/channel/leak_guard.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/pack.h"
#include "daemon/channel/pack_writer.h"
#include "daemon/channel/result_writer.h"
#include "daemon/channel/runner.h"
#include "daemon/channel/ticker.h"
#include "daemon/channel/trip.h"
#include "daemon/channel/waiter.h"
#include "lib/alloc.h"

struct channel {
    enum control_state state;
    bool closing;
    int index;
    const struct channel_events *events;
    void *ctx;

    struct parts parts;
    struct chamber_claim claim;
    struct alarm *alarm;
    struct leak_guard *leak_guard;
    struct trip *trip;
    struct eeprom_desk *desk;
    struct result_writer *results;

    struct runner *runner;
    /* The part that reported the end may still be on the stack, so it is freed later. */
    struct runner *ended;
};

static void close_run(struct channel *channel, enum run_state state, const char *code)
{
    runner_close(channel->runner, state, code);
    result_writer_add(channel->results, runner_run(channel->runner)->id);
    runner_free(channel->ended);
    channel->ended = channel->runner;
    channel->runner = NULL;
    claim_follow(&channel->claim, NULL, 0, false);
}

static void end_run(struct channel *channel, enum control_state from, const struct cause *cause)
{
    runner_perform(channel->runner, DO_END, from, cause);
    close_run(channel, cause->end, cause->code);
    if (cause->end != RUN_FAILED)
        logbook_say(channel->parts.logbook, "", "");
}

static void clear_chamber(struct channel *channel)
{
    claim_set_hot(&channel->claim, true);
    channel->events->hot(channel->ctx, channel->index);
}

static void trip(struct channel *channel, enum control_state from, const struct cause *cause)
{
    const struct parts *parts = &channel->parts;
    struct runner *runner = channel->runner;

    logbook_say(parts->logbook, cause->message, cause->remedy);
    if (runner)
        runner_perform(runner, DO_TRIP, from, cause);
    else
        guard_demand(parts->guard, &(struct demand){ .fets = FETS_OPEN, .urgent = true });
    trip_begin(channel->trip, cause->fault, channel_run(channel),
               runner ? runner_step_number(runner) : 0);
    if (fault_rule(cause->fault)->hot)
        clear_chamber(channel);
    if (runner)
        close_run(channel, RUN_TRIPPED, cause->code);
    else
        logbook_event(parts->logbook, EVENT_TRIPPED, cause->code, cause->remedy, "%s",
                      cause->message);
    channel->events->tripped(channel->ctx, channel->index);
    trip_store(channel->trip);
}

static void report_limit(struct channel *channel, enum fault fault, const char *message)
{
    const struct parts *parts = &channel->parts;
    const struct fault_rule *rule = fault_rule(fault);
    const char *remedy = fault_remedy(fault, parts->monitor != NULL);

    logbook_event(parts->logbook, EVENT_ALARM, rule->code, remedy, "%s", message);
    trip_record(channel->trip, true);
    if (rule->hot && !channel->claim.hot) {
        logbook_say(parts->logbook, NULL, remedy);
        clear_chamber(channel);
    }
    trip_store(channel->trip);
}

/* A tripped channel keeps its first cause, but each further limit that the cell passes is news. */
static void report_danger(struct channel *channel, const struct cause *cause)
{
    static const enum fault limits[] = { FAULT_OVER_TEMPERATURE, FAULT_TEMPERATURE_RISE,
                                         FAULT_OVER_VOLTAGE, FAULT_UNDER_VOLTAGE,
                                         FAULT_OVER_CURRENT };
    char message[240];

    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        struct verdict verdict = guard_verdict(channel->parts.guard, limits[i]);
        if (verdict.fault == FAULT_NONE || !trip_is_news(channel->trip, verdict.fault))
            continue;
        verdict_describe(&verdict, message, sizeof message);
        report_limit(channel, verdict.fault, message);
    }
    if (cause->fault == FAULT_DRAINED && trip_is_news(channel->trip, cause->fault))
        report_limit(channel, cause->fault, cause->message);
}

static void reset(struct channel *channel)
{
    const struct parts *parts = &channel->parts;
    int64_t run = trip_run(channel->trip);

    logbook_event(parts->logbook, EVENT_RESET, "", "", "the channel was reset");
    logbook_say(parts->logbook, "", "");
    trip_clear(channel->trip);
    /* It has more samples and events now. */
    if (run)
        result_writer_add(channel->results, run);
    outputs_relax(parts->outputs);
    guard_demand(parts->guard, &(struct demand){ .fets = FETS_CONDUCT, .urgent = true });
    claim_set_hot(&channel->claim, false);
}

/* The only writer of the state. An action may report the next event before it returns. */
static bool dispatch(struct channel *channel, enum control_event event, const struct cause *cause)
{
    enum control_state from = channel->state;
    struct transition transition = transition_of(from, event);

    channel->state = transition.next;
    switch (transition.action) {
    case DO_REFUSE:
        return false;
    case DO_NOTHING:
        break;
    case DO_END:
        end_run(channel, from, cause);
        break;
    case DO_TRIP:
        trip(channel, from, cause);
        break;
    case DO_REPORT_DANGER:
        report_danger(channel, cause);
        break;
    case DO_HOLD:
        guard_demand(channel->parts.guard, &(struct demand){ .fets = FETS_OPEN, .urgent = true });
        break;
    case DO_SECURE:
        guard_secure(channel->parts.guard);
        break;
    case DO_RESET:
        reset(channel);
        break;
    default:
        runner_perform(channel->runner, transition.action, from, cause);
    }
    return true;
}

void channel_fault(struct channel *channel, enum fault fault, const char *message)
{
    const struct fault_rule *rule = fault_rule(fault);
    bool dangerous =
        rule->even_idle || (rule->response == RESPONSE_TRIP && channel_is_tripped(channel));
    enum control_event event = channel->runner ? runner_classify(channel->runner, fault)
                               : dangerous     ? ON_DANGER
                                               : ON_PASSING_FAULT;

    if (!state_is_active(channel->state) &&
        (fault == FAULT_STRAY_CURRENT || fault == FAULT_DISOBEYED))
        event = ON_NOT_OFF;
    dispatch(channel, event,
             &(struct cause){ fault, RUN_FAILED, rule->code, message,
                              fault_remedy(fault, channel->parts.monitor != NULL) });
}

static void on_count(void *ctx, struct reading *reading, bool count_jumped)
{
    struct channel *channel = ctx;

    if (channel->runner)
        runner_count(channel->runner, reading, count_jumped);
    reading->flowing = known_cell_sees_current(channel->parts.known_cell, reading);
}

static void on_reading(void *ctx)
{
    struct channel *channel = ctx;
    enum control_state before = channel->state;

    if (guard_judge(channel->parts.guard) && channel->state == before && channel->runner)
        runner_reading(channel->runner);
    if (channel_is_tripped(channel) && channel->state == before)
        trip_record(channel->trip, false);
}

static void on_asleep(void *ctx, bool after_under_voltage)
{
    struct channel *channel = ctx;
    const struct run *run = channel_run(channel);
    /* What a sleeping chip's flags hold is not known, so they count only where they may be true. */
    bool was_high =
        channel->state == STATE_IN_STEP && meter_reading(channel->parts.meter)->voltage >
                                               channel->parts.config->family->under_voltage + 0.6;

    if (run && run->prepared && after_under_voltage && !was_high)
        channel_fault(channel, FAULT_PROTECTOR, "the pack's protector tripped on under-voltage");
    else
        channel_fault(channel, FAULT_ASLEEP, meter_problem(channel->parts.meter, ""));
}

static void on_measured(void *ctx, enum side side, const struct terminals *at)
{
    meter_measured(((struct channel *)ctx)->parts.meter, side, at);
}

static void on_settled(void *ctx)
{
    dispatch(ctx, ON_SETTLED, NULL);
}

static void on_outputs_fault(void *ctx, enum fault fault, const char *message)
{
    channel_fault(ctx, fault, message);
}

static void tend_pack(struct channel *channel)
{
    const struct parts *parts = &channel->parts;

    if (!pack_tick(parts->pack))
        return;
    if (eeprom_request_is_open(channel->desk))
        eeprom_request_begin(channel->desk);
    else if (pack_write_is_owed(parts->pack_writer))
        pack_write_what_is_owed(parts->pack_writer);
    else
        pack_read_eeprom(parts->pack);
}

static enum polling polling_of(const struct channel *channel)
{
    const struct step *step =
        channel->state == STATE_IN_STEP ? run_step(channel_run(channel)) : NULL;

    if (!step)
        return POLL_LEAST;
    if (step->phase == PHASE_PREFLIGHT && step->action != ACTION_CALIBRATE)
        return POLL_ALL;
    if (isnan(step->current))
        return POLL_LEAST;
    /* Nothing else would notice a charger whose meter shares the error of its setting. */
    return step->action != ACTION_DISCHARGE && meter_is_blind(&channel->parts) ? POLL_ALL
                                                                               : POLL_ACTIVE;
}

static bool expects_no_reading(const struct channel *channel)
{
    const struct parts *parts = &channel->parts;

    /* Readings queue behind an EEPROM write, which can take seconds; the outputs are off. */
    return (waiter_is_busy(parts->waiter) && pack_write_is_owed(parts->pack_writer)) ||
           channel->state == STATE_WAKING || channel->state == STATE_WAKING_FIRST;
}

static void on_tick(void *ctx, double late)
{
    struct channel *channel = ctx;
    const struct parts *parts = &channel->parts;

    runner_free(channel->ended);
    channel->ended = NULL;
    if (channel->state == STATE_IN_STEP && meter_is_busy(parts->meter))
        ticker_note_missed(parts->ticker);
    if (state_is_active(channel->state)) {
        if (expects_no_reading(channel))
            meter_excuse_silence(parts->meter);
        guard_watch_links(parts->guard, late);
    }
    meter_tick(parts->meter, polling_of(channel));
    outputs_tick(parts->outputs);
    if (parts->monitor && !state_is_active(channel->state))
        tend_pack(channel);
    eeprom_request_tick(channel->desk);
    alarm_tick(channel->alarm);
    if (channel->state == STATE_IDLE)
        leak_guard_tick(channel->leak_guard);
    if (channel->runner)
        runner_tick(channel->runner, channel->closing);
    if (!channel->runner)
        channel->events->free(channel->ctx, channel->index);
}

static struct instrument *instrument_of(const struct parts *parts,
                                        const struct output_config *output)
{
    return output->device == CONFIG_NONE ? NULL : parts->devices[output->device].instrument;
}

static void connect_equipment(struct channel *channel, struct ports *ports)
{
    static const struct outputs_events events = { on_settled, on_measured, on_outputs_fault };
    struct parts *parts = &channel->parts;
    const struct channel_config *config = parts->config;

    if (config->monitor != CONFIG_NONE)
        parts->monitor = monitor_new(config->family, parts->devices[config->monitor].bus,
                                     config->sense_resistor);
    if (config->chamber.device != CONFIG_NONE)
        parts->chamber = parts->devices[config->chamber.device].chamber;
    claim_init(&channel->claim, parts->chamber, config->name);
    parts->outputs = outputs_new(&(struct outputs_options){
        .station = parts->station,
        .channel = config,
        .load = instrument_of(parts, &config->load),
        .charger = instrument_of(parts, &config->charger),
        .monitor = parts->monitor,
        .ports = ports,
        .clock = parts->clock,
        .time_scale = parts->time_scale,
        .events = &events,
        .ctx = channel,
    });
}

struct channel *channel_new(const struct channel_options *options)
{
    static const struct meter_events meter_events = { on_count, on_reading, on_asleep };
    struct channel *channel = alloc_array(1, sizeof *channel);
    struct parts *parts = &channel->parts;

    channel->index = options->index;
    channel->events = options->events;
    channel->ctx = options->ctx;
    *parts = (struct parts){ .station = options->station,
                             .config = &options->station->channels[options->index],
                             .devices = options->devices,
                             .clock = options->clock,
                             .store = options->store,
                             .time_scale = options->time_scale,
                             .claim = &channel->claim,
                             .state = &channel->state,
                             .channel = channel,
                             .on_event = dispatch,
                             .on_fault = channel_fault };
    connect_equipment(channel, options->ports);
    parts->logbook = logbook_new(parts, &options->listener);
    parts->meter = meter_new(parts, &meter_events, channel);
    parts->waiter = waiter_new(parts);
    parts->known_cell = known_cell_new(parts);
    parts->guard = guard_new(parts);
    parts->pack = pack_new(parts);
    parts->pack_writer = pack_writer_new(parts);
    channel->alarm = alarm_new(parts);
    channel->leak_guard = leak_guard_new(parts);
    channel->trip = trip_new(parts);
    channel->desk = eeprom_desk_new(parts);
    channel->results = result_writer_new(parts->store);
    /* Channels tick at different moments, so that none waits behind all the others. */
    parts->ticker = ticker_new(parts, (double)options->index / options->station->channel_count,
                               on_tick, channel);
    guard_demand(parts->guard, &(struct demand){ .drive = DRIVE_OFF });
    return channel;
}

void channel_free(struct channel *channel)
{
    const struct parts *parts = &channel->parts;

    ticker_free(parts->ticker);
    monitor_free(parts->monitor);
    runner_free(channel->runner);
    runner_free(channel->ended);
    result_writer_free(channel->results);
    eeprom_desk_free(channel->desk);
    trip_free(channel->trip);
    leak_guard_free(channel->leak_guard);
    alarm_free(channel->alarm);
    pack_writer_free(parts->pack_writer);
    pack_free(parts->pack);
    guard_free(parts->guard);
    known_cell_free(parts->known_cell);
    waiter_free(parts->waiter);
    meter_free(parts->meter);
    logbook_free(parts->logbook);
    outputs_free(parts->outputs);
    free(channel);
}

void channel_restore(struct channel *channel, const json_t *station_facts)
{
    known_cell_restore(channel->parts.known_cell, station_facts);
    alarm_restore(channel->alarm, station_facts);
    if (trip_restore(channel->trip, station_facts))
        dispatch(channel, ON_TAKE_UP_TRIP, NULL);
    pack_writer_restore(channel->parts.pack_writer, station_facts);
}

void channel_start(struct channel *channel, struct run *run)
{
    channel->runner = runner_new(&channel->parts, run);
    dispatch(channel, runner_first_event(channel->runner), NULL);
}

bool channel_pause(struct channel *channel)
{
    return dispatch(channel, ON_PAUSE, NULL);
}

bool channel_resume(struct channel *channel)
{
    const struct run *run = channel_run(channel);

    return run && (dispatch(channel, run->prepared ? ON_RESUME : ON_START, NULL) ||
                   runner_confirm_temperature(channel->runner));
}

bool channel_stop(struct channel *channel)
{
    return dispatch(channel, ON_END,
                    &(struct cause){ FAULT_NONE, RUN_STOPPED, "", "stopped on request", "" });
}

bool channel_refuse(const struct channel *channel, const char *what, struct error *err)
{
    error_set(err, ERROR_FAILED, "channel %s %s", channel->parts.config->name, what);
    return error_remedy(err, "`cellbench status` shows what the channel is doing.");
}

bool channel_reset(struct channel *channel, struct error *err)
{
    struct verdict breach = guard_breach(channel->parts.guard);
    bool holding = leak_guard_is_holding(channel->leak_guard);
    char message[240];

    if (channel->runner ||
        !(channel_is_tripped(channel) || alarm_is_raised(channel->alarm) || holding))
        return channel_refuse(channel, "has not tripped", err);
    if (breach.fault != FAULT_NONE) {
        verdict_describe(&breach, message, sizeof message);
        error_set(err, ERROR_FAILED, "channel %s cannot be reset: %s", channel->parts.config->name,
                  message);
        return error_remedy(err, "%s",
                            fault_rule(breach.fault)->hot
                                ? "Keep any door closed, and wait until the cell has cooled."
                                : "Take that cell out, then reset the channel.");
    }
    if (channel->claim.hot && meter_is_asleep(channel->parts.meter)) {
        error_set(err, ERROR_FAILED,
                  "channel %s had a hot cell, whose monitor no longer measures its temperature",
                  channel->parts.config->name);
        return error_remedy(err, "When it has cooled, take that cell out, then reset the channel.");
    }
    if (channel->claim.hot && guard_has_yet_to_look(channel->parts.guard)) {
        error_set(err, ERROR_FAILED,
                  "channel %s had a hot cell, and its temperature has not been read yet",
                  channel->parts.config->name);
        return error_remedy(err, "Try again in ten seconds.");
    }
    if (holding)
        leak_guard_release(channel->leak_guard);
    return dispatch(channel, ON_RESET, NULL);
}

bool channel_skip(struct channel *channel, struct error *err)
{
    if (!channel->runner)
        return channel_refuse(channel, "has no run", err);
    return runner_may_skip(channel->runner, err) &&
           (dispatch(channel, ON_SKIP, NULL) ||
            channel_refuse(channel, "is between two steps; try again in a moment", err));
}

bool channel_wake(struct channel *channel, double cell_voltage, struct error *err)
{
    if (!channel->runner)
        return channel_refuse(channel, "has no run; start one, so that the cell's limits are known",
                              err);
    return runner_may_wake(channel->runner, cell_voltage, err) &&
           ((!channel->closing && dispatch(channel, ON_WAKE, NULL)) ||
            channel_refuse(
                channel,
                advice_for(&channel->parts, "is paused; use `cellbench resume` first").text, err));
}

bool channel_request_pack(struct channel *channel, struct pack_request *request)
{
    if (channel->closing || !dispatch(channel, ON_PACK_REQUEST, NULL))
        return false;
    eeprom_request_accept(channel->desk, request);
    return true;
}

void channel_rename_cell(struct channel *channel, int64_t run, const char *cell)
{
    if (channel->runner && runner_run(channel->runner)->id == run)
        runner_rename_cell(channel->runner, cell);
    else if (trip_run(channel->trip) == run)
        trip_rename_cell(channel->trip, cell);
}

void channel_shut_down(struct channel *channel)
{
    channel->closing = true;
    if (channel->runner)
        channel_fault(channel, FAULT_HOST, "the daemon was stopped");
}

const struct parts *channel_parts(const struct channel *channel)
{
    return &channel->parts;
}

const struct run *channel_run(const struct channel *channel)
{
    return channel->runner ? runner_run(channel->runner) : NULL;
}

bool channel_is_available(const struct channel *channel)
{
    return channel->state == STATE_IDLE && !channel->closing;
}

bool channel_is_tripped(const struct channel *channel)
{
    return state_shown(channel->state) == CHANNEL_TRIPPED;
}

bool channel_is_busy(const struct channel *channel)
{
    const struct parts *parts = &channel->parts;

    return !outputs_settled(parts->outputs) ||
           (channel->runner && runner_is_busy(channel->runner)) ||
           eeprom_request_is_open(channel->desk) || result_writer_is_busy(channel->results) ||
           waiter_is_busy(parts->waiter) || (parts->chamber && chamber_is_busy(parts->chamber));
}

void channel_status(const struct channel *channel, struct channel_status *status)
{
    status_fill(status, &channel->parts, channel->runner);
    status->last_run = result_writer_last_run(channel->results);
    status->alarm = alarm_is_raised(channel->alarm);
    if (leak_guard_is_holding(channel->leak_guard) && !status->reason[0]) {
        status->reason = leak_guard_reason();
        status->remedy = leak_guard_remedy(channel->leak_guard);
    }
    /* Advice about the run, such as that it resumes by itself, does not hold during an alarm. */
    if (status->alarm && !channel_is_tripped(channel))
        status->remedy = "Switch the channel's instruments off by hand, and disconnect the cell.";
    status->hot_neighbour = trip_has_had(channel->trip, FAULT_HOT_NEIGHBOUR);
    if (!channel->runner) {
        status->run = trip_run(channel->trip);
        status->cell = trip_cell(channel->trip);
        status->profile = trip_profile(channel->trip);
    }
}
