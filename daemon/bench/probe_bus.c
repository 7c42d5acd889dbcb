#include "daemon/bench/probe_bus.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/link/transcript.h"
#include "drivers/onewire/rom_search.h"
#include "drivers/onewire/thermometer.h"
#include "drivers/onewire/transaction.h"
#include "lib/alloc.h"
#include "lib/json.h"

#define USUAL_SENSE_RESISTOR 0.025

struct bus_probe {
    const struct station_config *config;
    int device;
    json_t *report;
    const struct bus_probe_events *events;
    void *ctx;

    struct onewire_bus *bus;
    struct rom_search_request search;
    struct rom roms[ROM_SEARCH_MAX];
    int count, next;
    struct monitor *monitor;
    struct monitor_request read;
    struct thermometer *thermometer;
    struct thermometer_request measure;
};

/* The ROM that the channel asks for among that family on this bus, or NULL if it asks for none. */
static const struct rom *wanted(const struct bus_probe *probe, const struct channel_config *channel,
                                uint8_t family)
{
    if (family == FAMILY_DS18B20)
        return channel->thermometer.device == probe->device ? &channel->thermometer_rom : NULL;
    return channel->monitor == probe->device ? &channel->pack : NULL;
}

static int count_family(const struct bus_probe *probe, uint8_t family)
{
    int count = 0;

    for (int i = 0; i < probe->count; i++)
        count += probe->roms[i].bytes[0] == family;
    return count;
}

static bool takes(const struct bus_probe *probe, const struct channel_config *channel,
                  const struct rom *rom)
{
    const struct rom *named = wanted(probe, channel, rom->bytes[0]);

    return named &&
           (rom_valid(named) ? rom_equal(named, rom) : count_family(probe, rom->bytes[0]) == 1);
}

static const struct channel_config *channel_of(const struct bus_probe *probe, const struct rom *rom)
{
    for (int i = 0; i < probe->config->channel_count; i++)
        if (takes(probe, &probe->config->channels[i], rom))
            return &probe->config->channels[i];
    return NULL;
}

static void explain_no_pack(const struct bus_probe *probe, const struct channel_config *channel,
                            struct error *err)
{
    for (int i = 0; i < probe->count; i++) {
        if (!rom_is_other_monitor(&probe->roms[i]))
            continue;
        error_set(err, ERROR_FAILED, "the bus has a %s, which cellbench cannot use as a monitor",
                  rom_family_name(&probe->roms[i]));
        error_remedy(err, "The wiring is good. Use a pack with a DS2760, DS2761 or DS2762, or take "
                          "\"monitor\" out of the channel and test the cell without one.");
        return;
    }
    error_set(err, ERROR_FAILED, "no %s is on the bus", channel->family->name);
    error_remedy(err, "Put a pack in, with DQ and its negative terminal wired to the adapter. A "
                      "cell below 2.5 V cannot power the chip.");
}

static void check_channel(struct bus_probe *probe, const struct channel_config *channel,
                          uint8_t family)
{
    const struct rom *named = wanted(probe, channel, family);
    const char *thing = family == FAMILY_DS18B20 ? "thermometer" : "pack";
    int count = count_family(probe, family);
    char name[ROM_TEXT_SIZE];
    struct error err;

    if (!named)
        return;
    for (int i = 0; i < probe->count; i++)
        if (probe->roms[i].bytes[0] == family && takes(probe, channel, &probe->roms[i]))
            return;
    rom_format(named, name);
    if (count == 0 && family == FAMILY_DS18B20) {
        error_set(&err, ERROR_FAILED, "no DS18B20 is on the bus");
        error_remedy(&err, "Check the thermometer's three wires: DQ, ground and VDD.");
    } else if (count == 0) {
        explain_no_pack(probe, channel, &err);
    } else if (rom_valid(named)) {
        error_set(&err, ERROR_FAILED, "%s %s is not on the bus", thing, name);
        error_remedy(&err, "Connect it, or name one of the %ss found in the station file.", thing);
    } else {
        error_set(&err, ERROR_FAILED, "%d %ss are on the bus", count, thing);
        error_remedy(&err, "Name this channel's %s in the station file.", thing);
    }
    error_prefix(&err, "channel %s", channel->name);
    probe->events->problem(probe->ctx, &err);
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

/* Takes over `item`, and puts the ROM before its keys. */
static void add_device(struct bus_probe *probe, const char *list, const struct rom *rom,
                       json_t *item)
{
    char name[ROM_TEXT_SIZE];

    rom_format(rom, name);

    json_t *device = json_pack("{ss}", "rom", name);
    json_object_update_new(device, item);
    json_array_append_new(json_object_get(probe->report, list), device);
}

static void report_sleep(struct bus_probe *probe, const struct monitor_request *request)
{
    char name[ROM_TEXT_SIZE];
    struct error err;

    rom_format(&request->rom, name);
    error_set(&err, ERROR_FAILED, "the chip in pack %s is asleep, %s", name,
              request->reading.protection & MONITOR_UNDER_VOLTAGE
                  ? "and has seen an under-voltage"
                  : "which is normal for a new DS2761");
    error_remedy(&err,
                 "Measure the cell itself, since over-discharge also causes this. If it is not "
                 "damaged, connect the chip's PS pin to ground for a moment. A charger wakes it "
                 "too: start a run, and then give `cellbench resume --cell-voltage VOLTS`.");
    probe->events->problem(probe->ctx, &err);
}

/* The monitor is made for 1 ohm, as the packs on one bus may have different resistors. */
static void add_pack(struct bus_probe *probe, const struct monitor_request *request)
{
    const struct channel_config *channel = channel_of(probe, &request->rom);
    struct monitor_reading reading = request->reading;
    double resistor = channel ? channel->sense_resistor : USUAL_SENSE_RESISTOR;
    json_t *flags = flag_names(reading.protection);

    if (reading.asleep) {
        reading.voltage = reading.current = reading.temperature = reading.acr = NAN;
        json_array_insert_new(flags, 0, json_string("asleep"));
        report_sleep(probe, request);
    }
    add_device(probe, "packs", &request->rom,
               json_pack("{ss? so so so so so}", "channel", channel ? channel->name : NULL,
                         "voltage_v", value_json(reading.voltage, 5), "current_a",
                         value_json(reading.current / resistor, 6), "temperature_c",
                         value_json(reading.temperature, 3), "acr_mah",
                         charge_json(reading.acr / resistor), "flags", flags));
}

static void visit_next(struct bus_probe *probe)
{
    while (probe->next < probe->count) {
        const struct rom *rom = &probe->roms[probe->next++];
        if (monitor_family_of(rom)) {
            probe->read.rom = *rom;
            monitor_submit(probe->monitor, &probe->read);
            return;
        }
        if (rom->bytes[0] == FAMILY_DS18B20) {
            thermometer_free(probe->thermometer);
            probe->thermometer = thermometer_new(probe->bus, rom);
            thermometer_submit(probe->thermometer, &probe->measure);
            return;
        }
        if (rom->bytes[0] != FAMILY_ID_CHIP)
            add_device(probe, "other_devices", rom,
                       json_pack("{ss}", "part", rom_family_name(rom)));
    }
    probe->events->done(probe->ctx, onewire_bus_identity(probe->bus));
}

static void on_pack(struct monitor_request *request, enum monitor_status status,
                    const struct error *err)
{
    struct bus_probe *probe = request->ctx;

    if (status == MONITOR_OK)
        add_pack(probe, request);
    else
        probe->events->problem(probe->ctx, err);
    visit_next(probe);
}

static void on_temperature(struct thermometer_request *request, const struct error *err)
{
    struct bus_probe *probe = request->ctx;
    const struct channel_config *channel = channel_of(probe, &request->rom);

    add_device(probe, "thermometers", &request->rom,
               json_pack("{ss? so}", "channel", channel ? channel->name : NULL, "temperature_c",
                         value_json(request->temperature, 3)));
    if (err)
        probe->events->problem(probe->ctx, err);
    visit_next(probe);
}

static void on_search(void *ctx, enum wire_status status, const struct rom *roms, int count)
{
    struct bus_probe *probe = ctx;
    struct error err;

    memcpy(probe->roms, roms, (size_t)count * sizeof *roms);
    probe->count = count;
    if (status != WIRE_OK) {
        bus_explain(probe->bus, status == WIRE_EMPTY ? WIRE_GARBLED : status, &err);
        probe->events->problem(probe->ctx, &err);
    }
    for (int i = 0; status == WIRE_OK && i < probe->config->channel_count; i++) {
        const struct channel_config *channel = &probe->config->channels[i];
        check_channel(probe, channel, FAMILY_DS2761);
        check_channel(probe, channel, FAMILY_DS18B20);
    }
    visit_next(probe);
}

struct bus_probe *bus_probe_start(const struct station_config *config, int device, json_t *report,
                                  struct ports *ports, struct clock *clock,
                                  const struct bus_probe_events *events, void *ctx)
{
    bool packs_only = transcript_version(ports) == 1;
    struct bus_probe *probe = alloc_array(1, sizeof *probe);

    *probe = (struct bus_probe){
        .config = config,
        .device = device,
        .report = report,
        .events = events,
        .ctx = ctx,
        .bus = onewire_bus_new(&config->devices[device].adapter, ports, clock),
        .search = { .family = packs_only ? FAMILY_DS2761 : FAMILY_ANY,
                    .done = on_search,
                    .ctx = probe },
        .read = { .op = MONITOR_READ, .done = on_pack, .ctx = probe },
        .measure = { .done = on_temperature, .ctx = probe },
    };
    if (!packs_only)
        json_object_update_new(report, json_pack("{s[] s[]}", "thermometers", "other_devices"));
    probe->monitor = monitor_new(monitor_family_of(NULL), probe->bus, 1);
    rom_search_submit(bus_rom_search(probe->bus), &probe->search);
    return probe;
}

void bus_probe_free(struct bus_probe *probe)
{
    if (!probe)
        return;
    thermometer_free(probe->thermometer);
    monitor_free(probe->monitor);
    onewire_bus_free(probe->bus);
    free(probe);
}
