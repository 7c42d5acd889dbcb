#include "daemon/bench/safe.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/bench/resolution.h"
#include "drivers/onewire/monitor.h"
#include "lib/alloc.h"
#include "lib/quantity.h"
#include "lib/text.h"

#define RETRY_DELAY 0.25
/* How long healthy instruments may take before the FETs are opened regardless. */
#define FET_DELAY 4.0
/* A reading lags a switch-off: so many in a row must show current before it is believed. */
enum { LAGGING_READINGS = 4 };

enum { PART_LOAD, PART_CHARGER, PART_CHAMBER, PART_MONITOR, PART_COUNT };

/* One thing that a channel uses. */
struct part {
    struct safe_channel *channel;
    int device; /* CONFIG_NONE if there is nothing to do */
    const struct output_config *output;
    struct instrument_request request;
    struct timer retry;
    int current_readings;
    bool verified, failed;
    bool hopeless; /* more attempts could not verify it */
    char state[64];
    struct error err; /* the last failure */
};

struct safe_channel {
    struct safe *safe;
    const struct channel_config *config;
    struct part parts[PART_COUNT];

    struct monitor *monitor;
    struct monitor_request request;
    bool asking, found;
    struct rom packs[MONITOR_MAX_PACKS]; /* more than one only if the station file is unclear */
    int pack_count, next_pack;
    bool opens_fets, current_flowed;
};

struct safe_device {
    struct instrument *instrument;
    struct onewire_bus *bus;
};

struct safe {
    const struct station_config *config;
    struct clock *clock;
    struct safe_device *devices;
    struct safe_channel *channels;
    struct timer fet_deadline, end;
    bool ended;
    void (*done)(void *ctx);
    void *ctx;
};

static void tend_pack(void *ctx);

static bool is_pending(const struct part *part)
{
    return part->device != CONFIG_NONE && !part->verified;
}

static bool outputs_are_off(const struct safe_channel *channel)
{
    return !is_pending(&channel->parts[PART_LOAD]) && !is_pending(&channel->parts[PART_CHARGER]);
}

static void end_if_done(struct safe *safe)
{
    for (int i = 0; i < safe->config->channel_count; i++) {
        const struct part *parts = safe->channels[i].parts;
        for (int index = 0; index < PART_COUNT; index++)
            if (is_pending(&parts[index]) && !parts[index].hopeless)
                return;
    }
    if (!safe->ended)
        timer_start(safe->clock, &safe->end, 0);
}

static void verify(struct part *part, const char *state)
{
    part->verified = true;
    text_print(part->state, sizeof part->state, "%s", state);
    end_if_done(part->channel->safe);
}

static void give_up(struct part *part)
{
    part->hopeless = true;
    end_if_done(part->channel->safe);
}

static void try_again(struct part *part, const struct error *err)
{
    part->failed = true;
    part->err = *err;
    timer_start(part->channel->safe->clock, &part->retry, RETRY_DELAY);
}

static void want_fets_open(struct safe_channel *channel)
{
    if (channel->opens_fets)
        return;
    channel->opens_fets = true;
    channel->next_pack = 0;
    tend_pack(channel);
}

static void ask_instrument(struct part *part, enum instrument_op op)
{
    part->request.op = op;
    instrument_submit(part->channel->safe->devices[part->device].instrument, &part->request);
}

static void begin_attempt(void *ctx)
{
    struct part *part = ctx;

    ask_instrument(part, part->request.role == ROLE_CHAMBER ? INSTRUMENT_SET_TEMPERATURE
                                                            : INSTRUMENT_OFF);
}

static void judge_output_current(struct part *part)
{
    const struct capability *can = &part->output->can;
    double current = fabs(part->request.current);
    double quiet = off_current_at_instrument(can, part->request.role, NAN, NAN);
    struct error err;

    if (current > quiet) {
        error_set(&err, ERROR_FAILED, "it says that it is off, but measured %s",
                  QUANTITY(current, UNIT_AMPERE));
        error_remedy(&err,
                     "Disconnect the cell from this instrument, and have the instrument repaired.");
        try_again(part, &err);
        if (++part->current_readings >= LAGGING_READINGS)
            want_fets_open(part->channel);
    } else if (part->current_readings == 0 || !part->channel->opens_fets) {
        verify(part, "off");
        tend_pack(part->channel);
    } else {
        /* It may be the FETs that stopped the current. */
        give_up(part);
    }
}

static void on_instrument(struct instrument_request *request, enum instrument_status status,
                          const struct error *err)
{
    struct part *part = request->ctx;
    char state[sizeof part->state];

    if (status != INSTRUMENT_OK) {
        try_again(part, err);
        if (request->role != ROLE_CHAMBER)
            want_fets_open(part->channel);
    } else if (request->op == INSTRUMENT_OFF) {
        ask_instrument(part, INSTRUMENT_MEASURE);
    } else if (request->op == INSTRUMENT_MEASURE) {
        judge_output_current(part);
    } else {
        text_print(state, sizeof state, "set to %s",
                   QUANTITY(request->setting.temperature, UNIT_CELSIUS));
        verify(part, state);
    }
}

static void ask_monitor(struct safe_channel *channel, enum monitor_op op)
{
    channel->asking = true;
    channel->request.op = op;
    channel->request.rom = channel->packs[channel->next_pack];
    monitor_submit(channel->monitor, &channel->request);
}

static void conclude_packs(struct safe_channel *channel)
{
    struct part *part = &channel->parts[PART_MONITOR];

    if (!channel->current_flowed) {
        verify(part, channel->pack_count == 0 ? "no pack"
                     : channel->opens_fets    ? "FETs opened"
                                              : "no current");
        return;
    }
    text_print(part->state, sizeof part->state, "FETs opened");
    give_up(part);
}

/* Takes the channel's monitor one step further, if it can go on. */
static void tend_pack(void *ctx)
{
    struct safe_channel *channel = ctx;

    if (!channel->monitor || channel->asking || channel->parts[PART_MONITOR].verified)
        return;
    timer_stop(channel->safe->clock, &channel->parts[PART_MONITOR].retry);
    if (!channel->found)
        ask_monitor(channel, MONITOR_FIND);
    else if (channel->next_pack == channel->pack_count)
        conclude_packs(channel);
    else if (channel->opens_fets)
        ask_monitor(channel, MONITOR_SET_FETS);
    else if (outputs_are_off(channel))
        ask_monitor(channel, MONITOR_READ);
}

static void judge_pack_current(struct safe_channel *channel)
{
    const struct channel_config *config = channel->config;
    struct part *part = &channel->parts[PART_MONITOR];
    double current = fabs(channel->request.reading.current);
    struct error err;

    if (off_window_holds(off_window_at_monitor(config, NAN, NAN, 0, NAN),
                         channel->request.reading.current)) {
        channel->next_pack++;
        tend_pack(channel);
        return;
    }
    error_set(&err, ERROR_FAILED, "%s flowed in the pack with both outputs off",
              QUANTITY(current, UNIT_AMPERE));
    error_remedy(&err, "Disconnect the cell, and look for a stuck output or a wiring fault.");
    try_again(part, &err);
    channel->current_flowed = ++part->current_readings >= LAGGING_READINGS;
    if (channel->current_flowed)
        want_fets_open(channel);
}

static void on_monitor(struct monitor_request *request, enum monitor_status status,
                       const struct error *err)
{
    struct safe_channel *channel = request->ctx;
    struct part *part = &channel->parts[PART_MONITOR];

    channel->asking = false;
    if (status == MONITOR_ABSENT && request->op == MONITOR_READ && !channel->opens_fets) {
        verify(part, "no pack");
    } else if (status != MONITOR_OK) {
        try_again(part, err);
    } else if (request->op == MONITOR_READ && !channel->opens_fets) {
        judge_pack_current(channel);
    } else {
        if (request->op == MONITOR_FIND) {
            for (int i = 0; i < request->found_count; i++)
                channel->packs[channel->pack_count++] = request->found[i];
            channel->found = true;
        }
        channel->next_pack += request->op == MONITOR_SET_FETS;
        tend_pack(channel);
    }
}

static void on_fet_deadline(void *ctx)
{
    struct safe *safe = ctx;

    for (int i = 0; i < safe->config->channel_count; i++)
        if (!outputs_are_off(&safe->channels[i]))
            want_fets_open(&safe->channels[i]);
}

static void on_end(void *ctx)
{
    struct safe *safe = ctx;

    safe->ended = true;
    safe->done(safe->ctx);
}

static struct safe_device *open_device(struct safe *safe, int index, struct ports *ports)
{
    const struct device_config *config = &safe->config->devices[index];
    struct safe_device *device = &safe->devices[index];

    if (config->kind == DEVICE_DESCRIBED && !device->instrument)
        device->instrument = instrument_new(&config->instrument, ports, safe->clock);
    if (config->kind == DEVICE_ADAPTER && !device->bus)
        device->bus = onewire_bus_new(&config->adapter, ports, safe->clock);
    return device;
}

static bool is_earlier_chamber(const struct safe_channel *channel)
{
    const struct output_config *chamber = &channel->config->chamber;

    for (const struct safe_channel *other = channel->safe->channels; other < channel; other++)
        if (other->config->chamber.device == chamber->device &&
            other->config->chamber.output == chamber->output)
            return true;
    return false;
}

static void start_output(struct safe_channel *channel, int index, enum role role,
                         const struct output_config *output, struct ports *ports)
{
    struct part *part = &channel->parts[index];

    *part = (struct part){ .channel = channel, .device = output->device, .output = output };
    if (role == ROLE_CHAMBER && is_earlier_chamber(channel))
        part->device = CONFIG_NONE;
    if (part->device == CONFIG_NONE)
        return;
    if (!open_device(channel->safe, part->device, ports)->instrument) {
        part->verified = true;
        text_print(part->state, sizeof part->state, "not controlled: set it by hand");
        return;
    }
    part->retry = (struct timer){ .fire = begin_attempt, .ctx = part };
    part->request = (struct instrument_request){
        .role = role,
        .output = output->output,
        .setting = { .temperature = channel->safe->config->ambient },
        .done = on_instrument,
        .ctx = part,
    };
    begin_attempt(part);
}

static void start_monitor(struct safe_channel *channel, struct ports *ports)
{
    const struct channel_config *config = channel->config;
    struct part *part = &channel->parts[PART_MONITOR];

    *part = (struct part){ .channel = channel, .device = config->monitor };
    if (part->device == CONFIG_NONE)
        return;
    part->retry = (struct timer){ .fire = tend_pack, .ctx = channel };
    channel->monitor =
        monitor_new(config->family, open_device(channel->safe, part->device, ports)->bus,
                    config->sense_resistor);
    channel->request.done = on_monitor;
    channel->request.ctx = channel;
    channel->found = rom_valid(&config->pack);
    if (channel->found)
        channel->packs[channel->pack_count++] = config->pack;
    tend_pack(channel);
}

struct safe *safe_start(const struct station_config *config, struct ports *ports,
                        struct clock *clock, void (*done)(void *ctx), void *ctx)
{
    struct safe *safe = alloc_array(1, sizeof *safe);

    *safe = (struct safe){
        .config = config,
        .clock = clock,
        .devices = alloc_array((size_t)config->device_count, sizeof *safe->devices),
        .channels = alloc_array((size_t)config->channel_count, sizeof *safe->channels),
        .fet_deadline = { .fire = on_fet_deadline, .ctx = safe },
        .end = { .fire = on_end, .ctx = safe },
        .done = done,
        .ctx = ctx,
    };
    timer_start(clock, &safe->fet_deadline, FET_DELAY);
    timer_start(clock, &safe->end, SAFE_TIME_LIMIT);
    for (int i = 0; i < config->channel_count; i++) {
        struct safe_channel *channel = &safe->channels[i];
        channel->safe = safe;
        channel->config = &config->channels[i];
        start_output(channel, PART_CHARGER, ROLE_CHARGER, &channel->config->charger, ports);
        start_output(channel, PART_LOAD, ROLE_LOAD, &channel->config->load, ports);
        start_output(channel, PART_CHAMBER, ROLE_CHAMBER, &channel->config->chamber, ports);
        start_monitor(channel, ports);
    }
    return safe;
}

void safe_free(struct safe *safe)
{
    for (int i = 0; i < safe->config->channel_count; i++) {
        for (int part = 0; part < PART_COUNT; part++)
            timer_stop(safe->clock, &safe->channels[i].parts[part].retry);
        monitor_free(safe->channels[i].monitor);
    }
    for (int i = 0; i < safe->config->device_count; i++) {
        instrument_free(safe->devices[i].instrument);
        onewire_bus_free(safe->devices[i].bus);
    }
    timer_stop(safe->clock, &safe->fet_deadline);
    timer_stop(safe->clock, &safe->end);
    free(safe->channels);
    free(safe->devices);
    free(safe);
}

static json_t *report_part(const struct part *part, const char *role)
{
    const struct safe_channel *channel = part->channel;
    const char *cause = part->failed ? part->err.cause : "it did not answer in time";
    const char *remedy = part->failed ? part->err.remedy : "Check its power and its cable.";

    return json_pack("{ss ss ss sb ss ss? ss?}", "channel", channel->config->name, "role", role,
                     "instrument", channel->safe->config->devices[part->device].name, "verified",
                     part->verified, "state", part->state[0] ? part->state : "unknown", "cause",
                     part->verified ? NULL : cause, "remedy", part->verified ? NULL : remedy);
}

json_t *safe_report(const struct safe *safe)
{
    static const char *const roles[PART_COUNT] = { "load", "charger", "chamber", "monitor" };
    json_t *parts = json_array();
    bool verified = true;

    for (int i = 0; i < safe->config->channel_count; i++) {
        for (int index = 0; index < PART_COUNT; index++) {
            const struct part *part = &safe->channels[i].parts[index];
            if (part->device != CONFIG_NONE)
                json_array_append_new(parts, report_part(part, roles[index]));
            verified &= !is_pending(part);
        }
    }
    return json_pack("{sb so}", "safe", verified, "parts", parts);
}
