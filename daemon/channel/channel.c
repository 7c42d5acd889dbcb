#include "daemon/channel/channel.h"

#include <math.h>
#include <stdlib.h>

#include "lib/quantity.h"
#include "lib/text.h"

/* Real seconds from the first unanswered request; see SILENCE_LIMIT in output.c. */
#define STALE_LIMIT 2.9
/* A tick this late, in real seconds, means that nobody was watching. */
#define BLACKOUT 5.0
enum { MOST_REREADS = 3 };

/* What may flow with the outputs off: before the offset is known, and beyond a measured leak. */
#define UNCALIBRATED_CURRENT 0.1
#define QUIET_CURRENT 0.025

double channel_acr_step(const struct channel *channel)
{
    return channel->monitor
               ? channel->config->family->acr_volt_hours / channel->config->sense_resistor
               : NAN;
}

double channel_current_step(const struct channel *channel)
{
    return channel->monitor
               ? channel->config->family->current_volts / channel->config->sense_resistor
               : 0;
}

double channel_quiet_current(const struct channel *channel)
{
    const struct run *run = channel->run;

    if (!run || (channel->monitor && isnan(run->counter.offset_uncertainty)))
        return UNCALIBRATED_CURRENT;
    return QUIET_CURRENT + 1.5 * fabs(run->leak) + 4 * channel_current_step(channel);
}

double channel_time(const struct channel *channel)
{
    double uptime = clock_calendar(channel->clock).uptime;
    double scale = channel->station->options.time_scale;
    const struct run *run = channel->run;

    return run ? run->anchor_time + (uptime - run->anchor.uptime) * scale : uptime * scale;
}

static void emit(struct channel *channel, const struct run *run, struct event *event)
{
    const struct station_options *options = &channel->station->options;

    event->run = run ? run->id : channel->tripped ? channel->tripped_run : 0;
    event->channel = channel->config->name;
    event->time = run && run == channel->run ? channel_time(channel) : NAN;
    event->unix_time = clock_calendar(channel->clock).unix_time;
    store_add_event(channel->store, event);
    if (options->on_event)
        options->on_event(options->ctx, event);
}

void channel_event(struct channel *channel, enum event_kind kind, const char *code,
                   const char *remedy, const char *format, ...)
{
    char message[600];
    va_list args;

    va_start(args, format);
    text_vprint(message, sizeof message, format, args);
    va_end(args);
    emit(channel, channel->run,
         &(struct event){ .kind = kind, .code = code, .message = message, .remedy = remedy });
}

void channel_run_event(struct channel *channel, const struct run *run, enum event_kind kind,
                       const char *message)
{
    emit(channel, run,
         &(struct event){ .kind = kind, .code = "", .message = message, .remedy = "" });
}

static void set_fact(struct channel *channel, int64_t run, const char *name, json_t *value)
{
    char *text = value ? json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY) : NULL;

    store_set_fact(channel->store, run, name, text);
    free(text);
    json_decref(value);
}

void channel_set_fact(struct channel *channel, const char *name, json_t *value)
{
    set_fact(channel, channel->run->id, name, value);
}

#define STATION_FACT "%s of channel %s"

void channel_set_station_fact(struct channel *channel, const char *name, json_t *value)
{
    char key[160];

    text_print(key, sizeof key, STATION_FACT, name, channel->config->name);
    set_fact(channel, 0, key, value);
}

const json_t *channel_station_fact(const struct channel *channel, const json_t *facts,
                                   const char *name)
{
    char key[160];

    text_print(key, sizeof key, STATION_FACT, name, channel->config->name);
    return json_object_get(facts, key);
}

void channel_set_state(struct channel *channel, enum run_state state, const char *reason)
{
    channel->run->state = state;
    store_set_state(channel->store, channel->run->id, state, reason,
                    clock_calendar(channel->clock).unix_time);
}

void channel_checkpoint(struct channel *channel)
{
    struct run *run = channel->run;
    struct calendar now = clock_calendar(channel->clock);

    /* Keeps the anchor's date fresh, for a reboot that follows a change of the clock. */
    run->anchor_time += (now.uptime - run->anchor.uptime) * channel->station->options.time_scale;
    run->anchor = now;

    char *text = run_checkpoint(run);
    store_set_fact(channel->store, run->id, "checkpoint", text);
    free(text);
}

static void ignore(void *ctx)
{
    (void)ctx;
}

void channel_commit_soon(struct channel *channel)
{
    store_sync(channel->store, ignore, NULL);
}

void channel_claim_chamber(struct channel *channel)
{
    const struct run *run = channel->run;
    struct chamber_claim *claim = &channel->claim;
    bool away = run && run->state != RUN_RUNNING;

    claim->plan = run && sequencer_step(&run->sequencer) ? run->plan : NULL;
    claim->step = run ? run->sequencer.at.index : 0;
    if (!away)
        claim->away_since = NAN;
    else if (isnan(claim->away_since))
        claim->away_since = clock_now(channel->clock);
    if (channel->chamber)
        chamber_decide(channel->chamber);
}

void channel_demand(struct channel *channel, const struct demand *demand)
{
    struct expected_output expected = expect_nothing();

    /* Until the outputs have obeyed, the old current may still flow. */
    expected.quiet_current = channel_quiet_current(channel);
    expected.current = demand->drive == DRIVE_CHARGE ? demand->setting.current : 0;
    supervisor_expect(&channel->supervisor, &expected);
    plausibility_switched(&channel->plausibility);
    channel->instrument_voltage = channel->instrument_current = NAN;
    if (!channel->monitor)
        channel->asked_at = NAN;
    outputs_demand(channel->outputs, demand);
}

static void on_read(struct monitor_request *request, enum monitor_status status,
                    const struct error *err);

static void ask(struct channel *channel)
{
    if (channel->monitor ? rom_is_none(&channel->pack) : !outputs_measure(channel->outputs))
        return;
    if (isnan(channel->asked_at))
        channel->asked_at = clock_now(channel->clock);
    if (channel->monitor && !channel->read_busy) {
        channel->read_busy = true;
        channel->read_began = clock_now(channel->clock);
        channel->read_request.op = MONITOR_READ;
        channel->read_request.rom = channel->pack;
        channel->read_request.done = on_read;
        channel->read_request.ctx = channel;
        monitor_submit(channel->monitor, &channel->read_request);
    }
}

static void ask_again(struct channel *channel)
{
    if (channel->rereads++ < MOST_REREADS)
        ask(channel);
}

/* False if the reading has ended or interrupted what the channel was doing. */
static bool supervise(struct channel *channel)
{
    const struct run *run = channel->run;
    struct reading reading = channel->reading;
    char message[200];

    /* Behind an open relay, an instrument does not see the cell. */
    if (!channel->monitor && channel->stage != STAGE_STEPPING)
        reading.voltage = NAN;
    if (run ? !run->prepared : !channel->tripped)
        return true;

    struct verdict verdict = supervisor_judge(&channel->supervisor, &reading);
    if (verdict.fault != FAULT_NONE) {
        verdict_describe(&verdict, message, sizeof message);
        recovery_fault(channel, verdict.fault, message);
        return false;
    }
    if (supervisor_in_doubt(&channel->supervisor))
        ask_again(channel);
    return true;
}

static void take(struct channel *channel, struct reading *reading)
{
    double now = clock_now(channel->clock);

    reading->time = channel_time(channel);
    if (channel->monitor)
        reading->latency = (now - channel->read_began) * channel->station->options.time_scale;
    enum plausible plausible = plausibility_judge(&channel->plausibility, reading);
    if (plausible == PLAUSIBLE_UNSURE) {
        ask_again(channel);
        return;
    }

    struct run *run = channel->run;
    channel->asked_at = NAN;
    channel->heard_at = now;
    channel->read_problem[0] = '\0';
    reading->chamber = channel->chamber ? chamber_air(channel->chamber) : NAN;
    reading->instrument_voltage = channel->instrument_voltage;
    reading->instrument_current = channel->instrument_current;
    channel->instrument_voltage = channel->instrument_current = NAN;
    reading->current = reading->raw_current - (run ? run->counter.offset : 0);
    reading->charge = NAN;
    if (plausible == PLAUSIBLE_COUNT_JUMPED && run && run->prepared && !run->counter.rebase)
        recovery_fault(channel, FAULT_COUNT_JUMPED,
                       "the monitor's charge count jumped; it may have been reset");
    if (channel->stage >= STAGE_WAITING && channel->awaited == 0)
        counter_count(&channel->run->counter, reading);
    /* A monitor that has frozen goes on showing the old current, which is no evidence. */
    bool frozen = channel->run && channel->run->count_lost &&
                  reading->acr == channel->reading.acr &&
                  reading->raw_current == channel->reading.raw_current;
    bool quiet = fabs(reading->current) <= channel_quiet_current(channel);
    channel->reading = *reading;

    enum stage stage = channel->stage;
    bool passed = supervise(channel);
    if (channel->monitor && (quiet || !frozen))
        outputs_monitor_says(channel->outputs, quiet);
    if (!passed || stage != channel->stage)
        return;
    if (stage == STAGE_STEPPING)
        stepping_reading(channel);
    else if (stage == STAGE_REJOINING)
        recovery_rejoin(channel);
}

static unsigned protector_flags(uint8_t protection)
{
    const unsigned enables = MONITOR_CHARGE_ALLOWED | MONITOR_DISCHARGE_ALLOWED;

    return (protection & MONITOR_OVER_VOLTAGE ? PROTECTOR_OVER_VOLTAGE : 0) |
           (protection & MONITOR_UNDER_VOLTAGE ? PROTECTOR_UNDER_VOLTAGE : 0) |
           (protection & (MONITOR_CHARGE_OVER_CURRENT | MONITOR_DISCHARGE_OVER_CURRENT)
                ? PROTECTOR_OVER_CURRENT
                : 0) |
           (protection & (MONITOR_CHARGE_FET_OFF | MONITOR_DISCHARGE_FET_OFF) ? PROTECTOR_OPEN
                                                                              : 0) |
           ((protection & enables) != enables ? PROTECTOR_DISABLED : 0);
}

static void on_read(struct monitor_request *request, enum monitor_status status,
                    const struct error *err)
{
    struct channel *channel = request->ctx;
    const struct monitor_reading *read = &request->reading;

    channel->read_busy = false;
    channel->bus_failing = status == MONITOR_UNREACHABLE;
    if (!rom_equal(&request->rom, &channel->pack))
        return;
    if (status != MONITOR_ABSENT)
        channel->absent_since = NAN;
    else if (isnan(channel->absent_since))
        channel->absent_since = clock_now(channel->clock);
    else if (channel->stage > STAGE_SAFE)
        recovery_fault(channel, FAULT_STALE, err->cause);
    if (status != MONITOR_OK) {
        text_print(channel->read_problem, sizeof channel->read_problem, "%s", err->cause);
        return;
    }
    take(channel, &(struct reading){ .voltage = read->voltage,
                                     .raw_current = read->current,
                                     .temperature = read->temperature,
                                     .acr = read->acr,
                                     .protector = protector_flags(read->protection) });
}

static void on_measured(void *ctx, double voltage, double current)
{
    struct channel *channel = ctx;

    if (channel->monitor) {
        channel->instrument_voltage = voltage;
        channel->instrument_current = current;
    } else if (!isnan(voltage) && !isnan(current)) {
        take(channel,
             &(struct reading){
                 .voltage = voltage, .raw_current = current, .temperature = NAN, .acr = NAN });
    }
}

static void on_settled(void *ctx)
{
    struct channel *channel = ctx;

    if (channel->stage == STAGE_SWITCHING)
        stepping_settled(channel);
}

static void on_fault(void *ctx, enum fault fault, const char *message)
{
    recovery_fault(ctx, fault, message);
}

/* The faults that no reading shows. */
static void watch(struct channel *channel, double now, double late)
{
    const struct error *disk = store_trouble(channel->store);
    char message[120];

    /* Readings queue behind an EEPROM write, which can take seconds; the outputs are off. */
    if (channel->awaited > 0 && pack_owes_write(channel))
        channel->asked_at = NAN;
    if (late > BLACKOUT) {
        text_print(message, sizeof message, "the computer was suspended or stalled for %s",
                   QUANTITY(round(late), UNIT_SECOND));
        channel->gap_current = INFINITY;
        recovery_fault(channel, FAULT_HOST, message);
    } else if (now - channel->asked_at > STALE_LIMIT) {
        recovery_fault(channel, FAULT_STALE,
                       channel->read_problem[0] ? channel->read_problem
                                                : "no good reading of the cell has arrived");
    } else if (disk) {
        recovery_fault(channel, FAULT_DISK, disk->cause);
    } else if (channel->chamber && channel->claim.plan && chamber_is_lost(channel->chamber)) {
        recovery_fault(channel, FAULT_LINK, chamber_problem(channel->chamber));
    }
}

static void schedule(struct channel *channel, double now)
{
    /* Only a running plan has a use for an accelerated tick. */
    double period =
        channel->stage >= STAGE_REJOINING ? channel->period : fmax(channel->period, 0.1);

    channel->due += period;
    if (channel->due <= now) {
        double skipped = floor((now - channel->due) / period) + 1;
        channel->missed_ticks += (uint64_t)skipped;
        channel->due += skipped * period;
    }
    timer_start_at(channel->clock, &channel->timer, channel->due);
}

void channel_tick_in(struct channel *channel, double procedure_seconds)
{
    channel->due =
        clock_now(channel->clock) + procedure_seconds / channel->station->options.time_scale;
    timer_start_at(channel->clock, &channel->timer, channel->due);
}

static void on_tick(void *ctx)
{
    struct channel *channel = ctx;
    double now = clock_now(channel->clock);
    double asleep = clock_calendar(channel->clock).uptime - now;
    double late = now - channel->due + asleep - channel->asleep;

    channel->asleep = asleep;
    channel->ticks++;
    channel->missed_ticks += channel->read_busy && channel->stage == STAGE_STEPPING;
    channel->rereads = 0;
    schedule(channel, now);

    if (channel->stage > STAGE_SAFE)
        watch(channel, now, late);
    /* The instrument first, so that its answer is there to compare with the monitor's. */
    if (channel->monitor && channel->supervisor.expected.steady &&
        channel->supervisor.expected.current != 0)
        outputs_measure(channel->outputs);
    ask(channel);
    outputs_tick(channel->outputs);
    if (channel->monitor)
        pack_tick(channel);
    if (channel->job)
        job_tick(channel);
    recovery_tick(channel);
    if (channel->stage >= STAGE_WAITING)
        stepping_tick(channel);
    else if (channel->queued)
        queue_tick(channel);
}

static struct instrument *instrument_of(struct station *station, const struct output_config *output)
{
    return output->device == CONFIG_NONE ? NULL : station->devices[output->device].instrument;
}

void channel_init(struct channel *channel, struct station *station, int index)
{
    static const struct outputs_events events = { on_settled, on_measured, on_fault };
    const struct station_options *options = &station->options;
    const struct channel_config *config = &options->config->channels[index];

    channel->station = station;
    channel->config = config;
    channel->index = index;
    channel->clock = options->clock;
    channel->store = options->store;
    channel->asked_at = channel->heard_at = channel->absent_since = NAN;
    channel->claim = (struct chamber_claim){ .channel = config->name, .away_since = NAN };
    if (config->monitor != CONFIG_NONE)
        channel->monitor = monitor_new(config->family, station->devices[config->monitor].bus,
                                       config->sense_resistor);
    if (config->chamber.device != CONFIG_NONE) {
        channel->chamber = station->devices[config->chamber.device].chamber;
        chamber_add_claim(channel->chamber, &channel->claim);
    }
    channel->outputs = outputs_new(&(struct outputs_options){
        .station = options->config,
        .channel = config,
        .load = instrument_of(station, &config->load),
        .charger = instrument_of(station, &config->charger),
        .monitor = channel->monitor,
        .ports = options->ports,
        .clock = options->clock,
        .time_scale = options->time_scale,
        .events = &events,
        .ctx = channel,
    });
    plausibility_init(&channel->plausibility, channel_acr_step(channel), INFINITY);
    pack_address(channel, &config->pack);

    /* Channels tick at different moments, so that none waits behind all the others. */
    channel->period = 1 / options->time_scale;
    channel->asleep = clock_calendar(channel->clock).uptime - clock_now(channel->clock);
    channel->timer = (struct timer){ .fire = on_tick, .ctx = channel };
    channel_tick_in(channel, (double)index / station->count);
}

void channel_destroy(struct channel *channel)
{
    timer_stop(channel->clock, &channel->timer);
    if (channel->monitor)
        monitor_free(channel->monitor);
    outputs_free(channel->outputs);
    epilogue_abandon(channel);
    run_free(channel->run);
    for (int i = 0; i < channel->queued; i++)
        run_free(channel->queue[i]);
    json_decref(channel->query.json);
}
