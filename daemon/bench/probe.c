#include "daemon/bench/probe.h"

#include <stdlib.h>

#include "drivers/instrument/probe.h"
#include "drivers/onewire/monitor.h"
#include "lib/alloc.h"
#include "lib/json.h"

#define USUAL_SENSE_RESISTOR 0.025

struct subject {
    struct station_probe *probe;
    int device;
    json_t *report;
    struct timer release; /* drivers cannot be freed from their own callbacks */

    struct instrument_probe *instrument;
    struct onewire_bus *bus;
    struct monitor *monitor;
    struct monitor_request search, read;
    int next_pack;
};

struct station_probe {
    const struct station_config *config;
    struct clock *clock;
    struct subject *subjects;
    int unfinished;
    void (*done)(void *ctx);
    void *ctx;
};

static void add(struct subject *subject, const char *list, json_t *item)
{
    json_array_append_new(json_object_get(subject->report, list), item);
}

static void add_problem(struct subject *subject, const char *query, const struct error *err)
{
    json_object_set_new(subject->report, "ok", json_false());
    add(subject, "problems",
        json_pack("{ss? ss ss}", "query", query, "cause", err->cause, "remedy", err->remedy));
}

static void finish(struct subject *subject, const char *identity)
{
    if (identity[0])
        json_object_set_new(subject->report, "identity", json_string(identity));
    timer_start(subject->probe->clock, &subject->release, 0);
}

static void free_drivers(struct subject *subject)
{
    if (subject->instrument)
        instrument_probe_free(subject->instrument);
    monitor_free(subject->monitor);
    onewire_bus_free(subject->bus);
    subject->instrument = NULL;
    subject->monitor = NULL;
    subject->bus = NULL;
}

static void on_release(void *ctx)
{
    struct subject *subject = ctx;
    struct station_probe *probe = subject->probe;

    free_drivers(subject);
    if (--probe->unfinished == 0)
        probe->done(probe->ctx);
}

static void on_finding(void *ctx, const struct probe_finding *finding)
{
    if (finding->query[0])
        add(ctx, "queries",
            json_pack("{ss ss sb}", "query", finding->query, "reply", finding->reply, "ok",
                      !finding->err));
    if (finding->err)
        add_problem(ctx, finding->query[0] ? finding->query : NULL, finding->err);
}

static void on_instrument_done(void *ctx, bool ok, const char *identity)
{
    struct subject *subject = ctx;

    if (!ok)
        json_object_set_new(subject->report, "ok", json_false());
    finish(subject, identity);
}

static bool takes_pack(const struct subject *subject, const struct channel_config *channel,
                       const struct rom *rom)
{
    if (channel->monitor != subject->device)
        return false;
    return rom_valid(&channel->pack) ? rom_equal(&channel->pack, rom)
                                     : subject->search.found_count == 1;
}

static const struct channel_config *channel_of(const struct subject *subject, const struct rom *rom)
{
    const struct station_config *config = subject->probe->config;

    for (int i = 0; i < config->channel_count; i++)
        if (takes_pack(subject, &config->channels[i], rom))
            return &config->channels[i];
    return NULL;
}

static void check_channel_has_pack(struct subject *subject, const struct channel_config *channel)
{
    int count = subject->search.found_count;
    char name[ROM_TEXT_SIZE];
    struct error err;

    for (int i = 0; i < count; i++)
        if (takes_pack(subject, channel, &subject->search.found[i]))
            return;
    rom_format(&channel->pack, name);
    if (count == 0) {
        error_set(&err, ERROR_FAILED, "channel %s: no %s is on the bus", channel->name,
                  channel->family->name);
        error_remedy(&err, "Put a pack in, with DQ and its negative terminal wired to the "
                           "adapter. A cell below 2.5 V cannot power the chip.");
    } else if (rom_valid(&channel->pack)) {
        error_set(&err, ERROR_FAILED, "channel %s: pack %s is not on the bus", channel->name, name);
        error_remedy(&err, "Connect it, or name one of the packs found in the station file.");
    } else {
        error_set(&err, ERROR_FAILED, "channel %s: %d packs are on the bus", channel->name, count);
        error_remedy(&err, "Name this channel's pack in the station file.");
    }
    add_problem(subject, NULL, &err);
}

static json_t *flag_names(uint8_t protection)
{
    static const struct {
        uint8_t bit;
        const char *name;
    } flags[] = {
        { MONITOR_OVER_VOLTAGE, "over-voltage" },
        { MONITOR_UNDER_VOLTAGE, "under-voltage" },
        { MONITOR_CHARGE_OVER_CURRENT, "charge-over-current" },
        { MONITOR_DISCHARGE_OVER_CURRENT, "discharge-over-current" },
        { MONITOR_CHARGE_FET_OFF, "charge-fet-off" },
        { MONITOR_DISCHARGE_FET_OFF, "discharge-fet-off" },
    };
    json_t *names = json_array();

    for (size_t i = 0; i < COUNT_OF(flags); i++)
        if (protection & flags[i].bit)
            json_array_append_new(names, json_string(flags[i].name));
    return names;
}

/* The monitor is made for 1 ohm, as the packs on one bus may have different resistors. */
static void add_pack(struct subject *subject, const struct monitor_request *request)
{
    const struct channel_config *channel = channel_of(subject, &request->rom);
    const struct monitor_reading *reading = &request->reading;
    double resistor = channel ? channel->sense_resistor : USUAL_SENSE_RESISTOR;
    char name[ROM_TEXT_SIZE];

    rom_format(&request->rom, name);
    add(subject, "packs",
        json_pack("{ss ss? so so so so so}", "rom", name, "channel", channel ? channel->name : NULL,
                  "voltage_v", value_json(reading->voltage, 5), "current_a",
                  value_json(reading->current / resistor, 6), "temperature_c",
                  value_json(reading->temperature, 3), "acr_mah",
                  charge_json(reading->acr / resistor), "flags", flag_names(reading->protection)));
}

static void on_monitor(struct monitor_request *request, enum monitor_status status,
                       const struct error *err)
{
    struct subject *subject = request->ctx;
    const struct station_config *config = subject->probe->config;

    if (status != MONITOR_OK) {
        add_problem(subject, NULL, err);
    } else if (request->op == MONITOR_READ) {
        add_pack(subject, request);
    } else {
        for (int i = 0; i < config->channel_count; i++)
            if (config->channels[i].monitor == subject->device)
                check_channel_has_pack(subject, &config->channels[i]);
    }

    if (subject->next_pack == subject->search.found_count) {
        finish(subject, onewire_bus_identity(subject->bus));
        return;
    }
    subject->read.rom = subject->search.found[subject->next_pack++];
    monitor_submit(subject->monitor, &subject->read);
}

static void start_adapter(struct subject *subject, const struct onewire_options *options,
                          struct ports *ports)
{
    subject->bus = onewire_bus_new(options, ports, subject->probe->clock);
    subject->monitor = monitor_new(monitor_family_of(NULL), subject->bus, 1);
    subject->search =
        (struct monitor_request){ .op = MONITOR_FIND, .done = on_monitor, .ctx = subject };
    subject->read = subject->search;
    subject->read.op = MONITOR_READ;
    monitor_submit(subject->monitor, &subject->search);
}

static void start_subject(struct station_probe *probe, int index, struct ports *ports)
{
    static const struct probe_events events = { on_finding, on_instrument_done };
    const struct device_config *device = &probe->config->devices[index];
    struct subject *subject = &probe->subjects[index];

    subject->probe = probe;
    subject->device = index;
    subject->release = (struct timer){ .fire = on_release, .ctx = subject };
    subject->report =
        json_pack("{ss ss ss? sb sn s[] s[] s[]}", "name", device->name, "model", device->model,
                  "link", device->address, "ok", true, "identity", "queries", "packs", "problems");
    if (device->kind == DEVICE_DESCRIBED)
        subject->instrument =
            instrument_probe_start(&device->instrument, ports, probe->clock, &events, subject);
    else if (device->kind == DEVICE_ADAPTER)
        start_adapter(subject, &device->adapter, ports);
    else
        finish(subject, "");
}

struct station_probe *station_probe_start(const struct station_config *config, struct ports *ports,
                                          struct clock *clock, void (*done)(void *ctx), void *ctx)
{
    struct station_probe *probe = alloc_array(1, sizeof *probe);

    *probe = (struct station_probe){
        .config = config,
        .clock = clock,
        .subjects = alloc_array((size_t)config->device_count, sizeof *probe->subjects),
        .unfinished = config->device_count,
        .done = done,
        .ctx = ctx,
    };
    for (int i = 0; i < config->device_count; i++)
        start_subject(probe, i, ports);
    return probe;
}

void station_probe_free(struct station_probe *probe)
{
    for (int i = 0; i < probe->config->device_count; i++) {
        timer_stop(probe->clock, &probe->subjects[i].release);
        free_drivers(&probe->subjects[i]);
        json_decref(probe->subjects[i].report);
    }
    free(probe->subjects);
    free(probe);
}

json_t *station_probe_report(const struct station_probe *probe)
{
    json_t *instruments = json_array();
    bool ok = true;

    for (int i = 0; i < probe->config->device_count; i++) {
        json_array_append(instruments, probe->subjects[i].report);
        ok &= json_is_true(json_object_get(probe->subjects[i].report, "ok"));
    }
    return json_pack("{sb so}", "ok", ok, "instruments", instruments);
}
