#include "daemon/channel/channel.h"

#include <stdlib.h>

#include "daemon/channel/chamber.h"
#include "daemon/channel/guard.h"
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
    const struct fault_rule *rule = fault_rule(cause->fault);

    logbook_say(channel->parts.logbook, cause->message, rule->remedy);
    runner_perform(channel->runner, DO_TRIP, from, cause);
    trip_begin(channel->trip, runner_run(channel->runner));
    if (rule->hot)
        clear_chamber(channel);
    close_run(channel, RUN_TRIPPED, rule->code);
    channel->events->tripped(channel->ctx, channel->index);
    trip_store(channel->trip);
}

/* A tripped channel keeps its first cause, but a cell that then grows hot is news. */
static void report_danger(struct channel *channel, const struct cause *cause)
{
    const struct fault_rule *rule = fault_rule(cause->fault);

    if (!rule->hot || channel->claim.hot)
        return;
    logbook_event(channel->parts.logbook, EVENT_ALARM, rule->code, rule->remedy, "%s",
                  cause->message);
    logbook_say(channel->parts.logbook, NULL, rule->remedy);
    clear_chamber(channel);
    trip_store(channel->trip);
}

static void reset(struct channel *channel)
{
    const struct parts *parts = &channel->parts;

    logbook_event(parts->logbook, EVENT_RESET, "", "", "the channel was reset");
    logbook_say(parts->logbook, "", "");
    trip_clear(channel->trip);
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
    dispatch(channel, channel->runner ? runner_classify(channel->runner, fault) : ON_DANGER,
             &(struct cause){ .fault = fault, .message = message });
}

static void on_count(void *ctx, struct reading *reading, bool count_jumped)
{
    struct channel *channel = ctx;

    if (channel->runner)
        runner_count(channel->runner, reading, count_jumped);
}

static void on_reading(void *ctx)
{
    struct channel *channel = ctx;
    enum control_state before = channel->state;

    if (guard_judge(channel->parts.guard) && channel->state == before && channel->runner)
        runner_reading(channel->runner);
}

static void on_measured(void *ctx, double voltage, double current)
{
    meter_measured(((struct channel *)ctx)->parts.meter, voltage, current);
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

static void on_tick(void *ctx, double late)
{
    struct channel *channel = ctx;
    const struct parts *parts = &channel->parts;
    const struct expected_output *expected = &guard_supervisor(parts->guard)->expected;

    runner_free(channel->ended);
    channel->ended = NULL;
    if (channel->state == STATE_IN_STEP && meter_is_busy(parts->meter))
        ticker_note_missed(parts->ticker);
    if (state_is_active(channel->state)) {
        /* Readings queue behind an EEPROM write, which can take seconds; the outputs are off. */
        if (waiter_is_busy(parts->waiter) && pack_write_is_owed(parts->pack_writer))
            meter_excuse_silence(parts->meter);
        guard_watch_links(parts->guard, late);
    }
    meter_tick(parts->meter, expected->steady && expected->current != 0);
    outputs_tick(parts->outputs);
    if (parts->monitor && !state_is_active(channel->state))
        tend_pack(channel);
    eeprom_request_tick(channel->desk);
    guard_follow_alarm(parts->guard);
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
    static const struct meter_events meter_events = { on_count, on_reading };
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
    parts->guard = guard_new(parts);
    parts->pack = pack_new(parts);
    parts->pack_writer = pack_writer_new(parts);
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
    pack_writer_free(parts->pack_writer);
    pack_free(parts->pack);
    guard_free(parts->guard);
    waiter_free(parts->waiter);
    meter_free(parts->meter);
    logbook_free(parts->logbook);
    outputs_free(parts->outputs);
    free(channel);
}

void channel_restore(struct channel *channel, const json_t *station_facts)
{
    if (trip_restore(channel->trip, station_facts))
        dispatch(channel, ON_TAKE_UP_TRIP, NULL);
    pack_writer_restore(channel->parts.pack_writer, station_facts);
}

void channel_start(struct channel *channel, struct run *run)
{
    enum control_event event = run->prepared ? ON_TAKE_UP : ON_START;

    channel->runner = runner_new(&channel->parts, run);
    dispatch(channel, run->state == RUN_PAUSED ? ON_TAKE_UP_PAUSED : event, NULL);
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

bool channel_reset(struct channel *channel)
{
    return (channel_is_tripped(channel) || guard_alarm(channel->parts.guard)) &&
           dispatch(channel, ON_RESET, NULL);
}

bool channel_request_pack(struct channel *channel, struct pack_request *request)
{
    if (channel->closing || !dispatch(channel, ON_PACK_REQUEST, NULL))
        return false;
    eeprom_request_accept(channel->desk, request);
    return true;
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

    return !outputs_settled(parts->outputs) || eeprom_request_is_open(channel->desk) ||
           result_writer_is_busy(channel->results) || waiter_is_busy(parts->waiter) ||
           (parts->chamber && chamber_is_busy(parts->chamber));
}

void channel_status(const struct channel *channel, struct channel_status *status)
{
    status_fill(status, &channel->parts, channel->runner);
    status->last_run = result_writer_last_run(channel->results);
    if (!channel->runner) {
        status->run = trip_run(channel->trip);
        status->cell = trip_cell(channel->trip);
        status->profile = trip_profile(channel->trip);
    }
}
