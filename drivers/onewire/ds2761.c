/* A monitor's queue of requests, and those that take one step. */
#include <stdlib.h>
#include <string.h>

#include "drivers/onewire/ds2761_steps.h"
#include "lib/alloc.h"

#define VOLTS_PER_COUNT 4.88e-3
#define DEGREES_PER_COUNT 0.125
/* The chip runs on the cell that it measures, and needs 2.5 V. */
#define LEAST_MEASURED_VOLTAGE 0.1

_Static_assert((int)ROM_SEARCH_MAX <= (int)MONITOR_MAX_PACKS, "a search must fit a request");

static void start_next(struct ds2761 *monitor);

static bool opens_fets(const struct monitor_request *request)
{
    return request->op == MONITOR_SET_FETS && !request->conduct;
}

/* The callback comes last, as it may free the monitor. */
static void finish(struct ds2761 *monitor, enum monitor_status status, const struct error *err)
{
    struct monitor_request *request = monitor->request;

    monitor->request = NULL;
    start_next(monitor);
    request->done(request, status, err);
}

void ds2761_succeed(struct ds2761 *monitor)
{
    finish(monitor, MONITOR_OK, NULL);
}

void ds2761_fail_on_bus(struct ds2761 *monitor, enum wire_status status)
{
    struct error err;

    bus_explain(monitor->bus, status, &err);
    finish(monitor, status == WIRE_EMPTY ? MONITOR_ABSENT : MONITOR_UNREACHABLE, &err);
}

void ds2761_refuse(struct ds2761 *monitor, const char *what, const char *remedy)
{
    char pack[ROM_TEXT_SIZE];
    struct error err;

    rom_format(&monitor->pack, pack);
    error_set(&err, ERROR_FAILED, "pack %s %s", pack, what);
    error_remedy(&err, "%s", remedy);
    /* Or every later reading would fail in the same way. */
    monitor->owes_enables = false;
    finish(monitor, MONITOR_DISOBEYED, &err);
}

void ds2761_fail_on_chip(struct ds2761 *monitor, const char *what, const char *remedy)
{
    if (monitor->noisy)
        ds2761_fail_on_bus(monitor, WIRE_GARBLED);
    else
        ds2761_refuse(monitor, what, remedy);
}

static void cancel(struct ds2761 *monitor)
{
    struct error err;

    error_set(&err, ERROR_FAILED, "the pack's FETs were opened again before they could be closed");
    finish(monitor, MONITOR_CANCELLED, &err);
}

static void on_rom_search(void *ctx, enum wire_status status, const struct rom *roms, int count)
{
    struct ds2761 *monitor = ctx;

    memcpy(monitor->request->found, roms, count * sizeof *roms);
    monitor->request->found_count = count;
    if (status == WIRE_OK)
        ds2761_succeed(monitor);
    else
        ds2761_fail_on_bus(monitor, status == WIRE_EMPTY ? WIRE_GARBLED : status);
}

static void find_packs(struct ds2761 *monitor)
{
    rom_search_submit(bus_rom_search(monitor->bus), &monitor->rom_search);
}

/* No register says so, and what the measurements hold in sleep is not documented. But sleep opens
 * both FETs, and an awake chip opens an allowed discharge FET only for an over-current. */
static bool is_asleep(struct ds2761 *monitor, const struct monitor_reading *reading)
{
    enum { OPEN_THOUGH_ALLOWED = DS2761_DC | DS2761_DE };

    if (!(reading->protection & DS2761_DC))
        monitor->over_current_cleared = false;
    if (reading->voltage < LEAST_MEASURED_VOLTAGE)
        return true;
    return (reading->protection & (OPEN_THOUGH_ALLOWED | OVER_CURRENT_FLAGS)) ==
               OPEN_THOUGH_ALLOWED &&
           !monitor->over_current_cleared;
}

static void decode_reading(struct ds2761 *monitor)
{
    const uint8_t *map = chip_reply(monitor);

    monitor->request->reading = (struct monitor_reading){
        .voltage = (chip_word(map, AT_VOLTAGE) >> 5) * VOLTS_PER_COUNT,
        .current = (chip_word(map, AT_CURRENT) >> 3) * monitor->amperes_per_count,
        .temperature = (chip_word(map, AT_TEMPERATURE) >> 5) * DEGREES_PER_COUNT,
        .acr = chip_word(map, AT_ACR) * monitor->ampere_hours_per_count,
        .protection = map[AT_PROTECTION] | monitor->lost_flags,
    };
    monitor->request->reading.asleep = is_asleep(monitor, &monitor->request->reading);
    ds2761_succeed(monitor);
}

static void take_reading(struct ds2761 *monitor);

static void restore_enables(struct ds2761 *monitor)
{
    ds2761_keep_registers(monitor);
    ds2761_settle(monitor, take_reading);
}

static void take_reading(struct ds2761 *monitor)
{
    if (monitor->owes_enables)
        ds2761_survey(monitor, SURVEY_REGISTERS, restore_enables);
    else
        ds2761_read(monitor, AT_PROTECTION, AT_TEMPERATURE + 2, decode_reading);
}

static void start_next(struct ds2761 *monitor)
{
    static ds2761_step *const first_step[] = {
        [MONITOR_FIND] = find_packs,
        [MONITOR_READ] = take_reading,
        [MONITOR_READ_EEPROM] = ds2761_access_eeprom,
        [MONITOR_WRITE_EEPROM] = ds2761_access_eeprom,
        [MONITOR_WRITE_ACR] = ds2761_write_acr,
        [MONITOR_SET_FETS] = ds2761_set_fets,
        [MONITOR_WRITE_TOKEN] = ds2761_write_token,
        [MONITOR_READ_TOKEN] = ds2761_read_token,
    };
    struct monitor_request *request = monitor->waiting;

    if (!request || monitor->request)
        return;
    monitor->waiting = request->next;
    monitor->request = request;
    monitor->strikes = 0;
    monitor->noisy = false;
    monitor->transaction.urgent = opens_fets(request);
    if (request->op != MONITOR_FIND && !rom_equal(&request->rom, &monitor->pack)) {
        monitor->pack = request->rom;
        monitor->lost_flags = 0;
        monitor->owes_enables = monitor->over_current_cleared = false;
    }

    if (request->overtaken)
        ds2761_pause(monitor, 0, cancel);
    else
        first_step[request->op](monitor);
}

static void stop_request(struct ds2761 *monitor)
{
    timer_stop(monitor->clock, &monitor->pause);
    bus_withdraw(monitor->bus, &monitor->transaction);
    rom_search_withdraw(bus_rom_search(monitor->bus), &monitor->rom_search);
}

/* Every request is safe to repeat, so the one under way simply starts again afterwards. */
static void make_way_for_opening(struct ds2761 *monitor)
{
    struct monitor_request *under_way = monitor->request;

    if (under_way && !opens_fets(under_way)) {
        stop_request(monitor);
        under_way->next = monitor->waiting;
        monitor->waiting = under_way;
        monitor->request = NULL;
    }
    for (struct monitor_request *each = monitor->waiting; each; each = each->next)
        each->overtaken = each->op == MONITOR_SET_FETS && each->conduct;
}

static void submit(struct monitor *base, struct monitor_request *request)
{
    struct ds2761 *monitor = (struct ds2761 *)base;
    struct monitor_request **at = &monitor->waiting;
    bool urgent = opens_fets(request);

    if (urgent)
        make_way_for_opening(monitor);
    while (*at && (!urgent || opens_fets(*at)))
        at = &(*at)->next;
    request->overtaken = false;
    request->next = *at;
    *at = request;
    start_next(monitor);
}

static void on_pause_over(void *ctx)
{
    struct ds2761 *monitor = ctx;

    monitor->next(monitor);
}

static struct monitor *open_monitor(struct onewire_bus *bus, double sense_resistor)
{
    struct ds2761 *monitor = alloc_array(1, sizeof *monitor);

    monitor->bus = bus;
    monitor->clock = bus_clock(bus);
    monitor->amperes_per_count = DS2761_CURRENT_VOLTS / sense_resistor;
    monitor->ampere_hours_per_count = DS2761_ACR_VOLT_HOURS / sense_resistor;
    monitor->transaction.done = ds2761_on_transaction;
    monitor->transaction.ctx = monitor;
    monitor->rom_search = (struct rom_search_request){ .family = FAMILY_DS2761,
                                                       .done = on_rom_search,
                                                       .ctx = monitor };
    monitor->pause = (struct timer){ .fire = on_pause_over, .ctx = monitor };
    return &monitor->base;
}

static void close_monitor(struct monitor *base)
{
    stop_request((struct ds2761 *)base);
    free(base);
}

/* A parts open at 4.275 V and B parts at 4.35 V, within 25 mV. The protector's other two
 * thresholds are those of the DS2764, a sister part. */
const struct monitor_family ds2761_family = {
    .name = "DS2761",
    .rom_code = FAMILY_DS2761,
    .current_volts = DS2761_CURRENT_VOLTS,
    .acr_volt_hours = DS2761_ACR_VOLT_HOURS,
    .most_acr_counts = INT16_MAX,
    .bias_byte = DS2761_OFFSET_ADDRESS - EEPROM_START,
    .supply_current = 60e-6,
    .usual_grade = "DS2761A",
    .high_grade = "DS2761B",
    .over_voltage = 4.25,
    .high_over_voltage = 4.325,
    .under_voltage = 2.6,
    .over_current_volts = 0.0475,
    .open = open_monitor,
    .submit = submit,
    .close = close_monitor,
};
