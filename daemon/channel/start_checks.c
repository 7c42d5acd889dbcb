#include "daemon/channel/start_checks.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/bench/resolution.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/outputs.h"
#include "daemon/channel/pack.h"
#include "daemon/channel/waiter.h"
#include "lib/alloc.h"
#include "lib/json.h"

/* Nobody knows what the ACR does at its ends, so this many counts are kept clear of them. */
#define SPARE_ACR_COUNTS 2767
#define CAPACITY_MARGIN 1.5

struct start_checks {
    const struct parts *parts;
    struct run *run;
    int token;
    int bench; /* a hash of the instruments' identities and the sense resistor; 0 takes any */
    uint8_t backup[EEPROM_SIZE];
};

static const struct field fields[] = {
    FIELD("token", FIELD_INT, start_checks, token),
    FIELD("bench", FIELD_INT, start_checks, bench),
    FIELD("backup", FIELD_HEX, start_checks, backup),
    { 0 },
};

struct start_checks *start_checks_new(const struct parts *parts, struct run *run)
{
    struct start_checks *checks = alloc_array(1, sizeof *checks);

    checks->parts = parts;
    checks->run = run;
    checkpoint_include(run->checkpoint, fields, checks);
    return checks;
}

void start_checks_free(struct start_checks *checks)
{
    free(checks);
}

const uint8_t *start_checks_backup(const struct start_checks *checks)
{
    return checks->backup;
}

static const char *identity_of(const struct parts *parts, int index)
{
    if (index == CONFIG_NONE)
        return "";

    const struct device *device = &parts->devices[index];
    if (device->instrument)
        return instrument_identity(device->instrument);
    return device->bus ? onewire_bus_identity(device->bus) : "";
}

static json_t *describe_bench(const struct parts *parts)
{
    const struct channel_config *config = parts->config;
    const struct {
        const char *role;
        int device;
    } roles[] = {
        { "load", config->load.device },           { "charger", config->charger.device },
        { "chamber", config->chamber.device },     { "monitor", config->monitor },
        { "voltmeter", config->voltmeter.device }, { "thermometer", config->thermometer.device }
    };
    json_t *list = json_array();

    for (size_t i = 0; i < COUNT_OF(roles); i++) {
        if (roles[i].device == CONFIG_NONE)
            continue;
        const struct device_config *device = &parts->station->devices[roles[i].device];
        json_array_append_new(list, json_pack("{s:s, s:s, s:s, s:s}", "role", roles[i].role, "name",
                                              device->name, "model", device->model, "identity",
                                              identity_of(parts, roles[i].device)));
    }
    return list;
}

/* What must be the same after a restart. The adapter may be replaced: the pack's ROM vouches for
 * the bus. */
static int bench_hash(const struct parts *parts)
{
    const struct channel_config *config = parts->config;
    const struct output_config *outputs[] = { &config->load, &config->charger, &config->chamber };
    long micro_ohms = parts->monitor ? lround(config->sense_resistor * 1e6) : 0;
    uint8_t resistor[] = { (uint8_t)micro_ohms, (uint8_t)(micro_ohms >> 8),
                           (uint8_t)(micro_ohms >> 16) };
    int hash = checkpoint_hash(0, resistor, sizeof resistor);

    for (size_t i = 0; i < COUNT_OF(outputs); i++) {
        const char *identity = identity_of(parts, outputs[i]->device);
        hash = checkpoint_hash(hash, identity, strlen(identity));
        hash = checkpoint_hash(hash, &(uint8_t){ (uint8_t)outputs[i]->output }, 1);
    }
    return hash;
}

static void checked(void *ctx)
{
    report(((struct start_checks *)ctx)->parts, ON_CHECKED);
}

/* The larger of two errors, or null if either is unknown. */
static json_t *worse(double a, double b)
{
    return number_json(isnan(a + b) ? NAN : fmax(a, b));
}

/* Of what is counted: a load's setting where that is far finer than its reading. */
static json_t *accuracy_json(const struct parts *parts)
{
    const struct channel_config *config = parts->config;
    const struct capability *load = &config->load.can;
    const struct capability *charger =
        config->charger.device == CONFIG_NONE ? load : &config->charger.can;
    bool by_setting = 2 * load->current_error < load->read_current_error;
    double error = by_setting ? load->current_error : load->read_current_error;
    double gain = by_setting ? load->current_error_gain : load->read_current_gain;
    double volts = meter_is_blind(parts)
                       ? accuracy_of(load, ROLE_LOAD, 0, 4).read_voltage
                       : accuracy_of(&config->voltmeter.can, ROLE_VOLTMETER, 0, 4).read_voltage;

    return json_pack("{so so so so so so sf sf}", "current_error_a",
                     worse(error, charger->read_current_error), "current_error_gain",
                     worse(gain, charger->read_current_gain), "load_error_a", number_json(error),
                     "load_error_gain", number_json(gain), "charger_error_a",
                     number_json(charger->read_current_error), "charger_error_gain",
                     number_json(charger->read_current_gain), "leak_error_a", possible_leak(config),
                     "voltage_error_v", volts);
}

static void record_bench(struct start_checks *checks)
{
    const struct parts *parts = checks->parts;
    const struct channel_config *config = parts->config;
    char rom[ROM_TEXT_SIZE];

    checks->bench = bench_hash(parts);
    logbook_fact(parts->logbook, "instruments", describe_bench(parts));
    rom_format(meter_pack(parts->meter), rom);
    if (parts->monitor)
        logbook_fact(parts->logbook, "pack",
                     json_pack("{s:s, s:f, s:b}", "rom", rom, "sense_resistor_ohm",
                               config->sense_resistor, "sense_resistor_known",
                               config->sense_resistor_known));
    else
        logbook_fact(parts->logbook, "accuracy", accuracy_json(parts));
}

/* Nothing is switched on until the run and the pack's backup are on the disk. */
static void commit_start(struct start_checks *checks)
{
    const struct parts *parts = checks->parts;

    record_bench(checks);
    checks->run->prepared = true;
    report(parts, ON_PREPARED);
    logbook_checkpoint(parts->logbook);
    wait_for_disk(parts->waiter, checked, checks);
}

static void count_secured(void *ctx)
{
    struct start_checks *checks = ctx;

    if (!task_succeeded(checks->parts->waiter))
        return;
    if (checks->run->prepared)
        checked(checks);
    else
        commit_start(checks);
}

static void token_written(void *ctx)
{
    struct start_checks *checks = ctx;
    const struct parts *parts = checks->parts;
    double reach =
        fabs(meter_reading(parts->meter)->acr) + CAPACITY_MARGIN * checks->run->profile->capacity;
    int usable = parts->config->family->most_acr_counts - SPARE_ACR_COUNTS;

    if (!task_succeeded(parts->waiter))
        return;
    if (reach < usable * meter_acr_step(parts))
        count_secured(checks);
    else
        wait_for_task(parts->waiter, &(struct monitor_request){ .op = MONITOR_WRITE_ACR, .acr = 0 },
                      count_secured, checks);
}

/* Marks the chip with a new token. If the process dies before that is saved, the old one no
 * longer matches, and the count is rightly taken as lost again. */
static void secure_count(struct start_checks *checks)
{
    double date = clock_calendar(checks->parts->clock).unix_time;

    checks->token = checkpoint_hash(checks->token, &date, sizeof date) | 1;
    counter_rebase(&checks->run->counter);
    wait_for_task(
        checks->parts->waiter,
        &(struct monitor_request){ .op = MONITOR_WRITE_TOKEN, .token = (uint32_t)checks->token },
        token_written, checks);
}

static void flags_cleared(void *ctx)
{
    struct start_checks *checks = ctx;
    const struct parts *parts = checks->parts;

    if (!task_succeeded(parts->waiter))
        return;
    outputs_set_pack(parts->outputs, meter_pack(parts->meter));
    outputs_note_connected(parts->outputs);
    secure_count(checks);
}

static void eeprom_read(void *ctx)
{
    struct start_checks *checks = ctx;
    const struct parts *parts = checks->parts;

    if (!task_succeeded(parts->waiter))
        return;
    memcpy(checks->backup, waiter_task(parts->waiter)->eeprom, EEPROM_SIZE);
    pack_back_up(parts->pack, checks->run->id, checks->backup);
    wait_for_task(
        parts->waiter,
        &(struct monitor_request){ .op = MONITOR_SET_FETS, .conduct = true, .clear_flags = true },
        flags_cleared, checks);
}

void start_checks_prepare(struct start_checks *checks)
{
    const struct parts *parts = checks->parts;

    if (!parts->monitor) {
        commit_start(checks);
        return;
    }
    checks->run->pack = *meter_pack(parts->meter);
    pack_reserve(parts->pack, true);
    wait_for_task(parts->waiter, &(struct monitor_request){ .op = MONITOR_READ_EEPROM },
                  eeprom_read, checks);
}

static void woken_flags_cleared(void *ctx)
{
    struct start_checks *checks = ctx;

    if (task_succeeded(checks->parts->waiter))
        secure_count(checks);
}

static void token_read(void *ctx)
{
    struct start_checks *checks = ctx;
    struct coulomb_counter *counter = &checks->run->counter;

    if (!task_succeeded(checks->parts->waiter))
        return;

    const struct monitor_request *read = waiter_task(checks->parts->waiter);
    if (read->token != (uint32_t)checks->token && read->former_token != (uint32_t)checks->token)
        counter_lose(counter);
    /* A chip that has lost power may have come back with flags that mean nothing. */
    if (counter->lost)
        wait_for_task(checks->parts->waiter,
                      &(struct monitor_request){ .op = MONITOR_SET_FETS, .clear_flags = true },
                      woken_flags_cleared, checks);
    else
        checked(checks);
}

bool start_checks_same_bench(const struct start_checks *checks)
{
    return !checks->bench || !run_step(checks->run) || checks->bench == bench_hash(checks->parts);
}

void start_checks_verify(struct start_checks *checks)
{
    const struct parts *parts = checks->parts;

    if (!checks->bench)
        record_bench(checks);
    if (parts->monitor)
        wait_for_task(parts->waiter, &(struct monitor_request){ .op = MONITOR_READ_TOKEN },
                      token_read, checks);
    else
        checked(checks);
}
