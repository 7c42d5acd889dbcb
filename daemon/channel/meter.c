#include "daemon/channel/meter.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/chamber.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/outputs.h"
#include "daemon/control/plausibility.h"
#include "lib/alloc.h"
#include "lib/text.h"

/* Real seconds for which a reading shows that the pack is there. */
#define FRESH 1.9
enum { MOST_REREADS = 3 };

/* Times are the clock's. */
struct meter {
    const struct parts *parts;
    const struct meter_events *events;
    void *ctx;

    struct rom pack;
    struct monitor_request request;
    bool busy;
    int rereads;
    double asked_at; /* the first request since the last good reading; NAN if none */
    double read_began, heard_at, absent_since;
    char problem[400];
    bool bus_failing;

    double instrument_voltage, instrument_current;
    struct plausibility plausibility;
    struct reading reading;
};

double meter_acr_step(const struct parts *parts)
{
    const struct channel_config *config = parts->config;

    return parts->monitor ? config->family->acr_volt_hours / config->sense_resistor : NAN;
}

double meter_current_step(const struct parts *parts)
{
    const struct channel_config *config = parts->config;

    return parts->monitor ? config->family->current_volts / config->sense_resistor : 0;
}

static void ask(struct meter *meter)
{
    const struct parts *parts = meter->parts;

    if (parts->monitor ? rom_is_none(&meter->pack) : !outputs_measure(parts->outputs))
        return;
    if (isnan(meter->asked_at))
        meter->asked_at = clock_now(parts->clock);
    if (parts->monitor && !meter->busy) {
        meter->busy = true;
        meter->read_began = clock_now(parts->clock);
        meter->request.rom = meter->pack;
        monitor_submit(parts->monitor, &meter->request);
    }
}

void meter_tick(struct meter *meter, bool with_instrument)
{
    meter->rereads = 0;
    /* The instrument first, so that its answer is there to compare with the monitor's. */
    if (meter->parts->monitor && with_instrument)
        outputs_measure(meter->parts->outputs);
    ask(meter);
}

void meter_read_again(struct meter *meter)
{
    if (meter->rereads++ < MOST_REREADS)
        ask(meter);
}

static void take(struct meter *meter, struct reading *reading)
{
    const struct parts *parts = meter->parts;
    double now = clock_now(parts->clock);

    reading->time = logbook_time(parts->logbook);
    if (parts->monitor)
        reading->latency = (now - meter->read_began) * parts->time_scale;
    enum plausible plausible = plausibility_judge(&meter->plausibility, reading);
    if (plausible == PLAUSIBLE_UNSURE) {
        meter_read_again(meter);
        return;
    }

    meter->asked_at = NAN;
    meter->heard_at = now;
    meter->problem[0] = '\0';
    reading->chamber = parts->chamber ? chamber_air(parts->chamber) : NAN;
    reading->instrument_voltage = meter->instrument_voltage;
    reading->instrument_current = meter->instrument_current;
    meter->instrument_voltage = meter->instrument_current = NAN;
    reading->unchanged =
        reading->acr == meter->reading.acr && reading->raw_current == meter->reading.raw_current;
    reading->current = reading->raw_current;
    reading->charge = NAN;
    meter->events->count(meter->ctx, reading, plausible == PLAUSIBLE_COUNT_JUMPED);
    meter->reading = *reading;
    meter->events->taken(meter->ctx);
}

static unsigned protector_flags(uint8_t protection)
{
    const unsigned allowed = MONITOR_CHARGE_ALLOWED | MONITOR_DISCHARGE_ALLOWED;
    const unsigned over_current = MONITOR_CHARGE_OVER_CURRENT | MONITOR_DISCHARGE_OVER_CURRENT;
    const unsigned off = MONITOR_CHARGE_FET_OFF | MONITOR_DISCHARGE_FET_OFF;

    return (protection & MONITOR_OVER_VOLTAGE ? PROTECTOR_OVER_VOLTAGE : 0) |
           (protection & MONITOR_UNDER_VOLTAGE ? PROTECTOR_UNDER_VOLTAGE : 0) |
           (protection & over_current ? PROTECTOR_OVER_CURRENT : 0) |
           (protection & off ? PROTECTOR_OPEN : 0) |
           ((protection & allowed) != allowed ? PROTECTOR_DISABLED : 0);
}

static void on_read(struct monitor_request *request, enum monitor_status status,
                    const struct error *err)
{
    struct meter *meter = request->ctx;
    const struct monitor_reading *read = &request->reading;

    meter->busy = false;
    meter->bus_failing = status == MONITOR_UNREACHABLE;
    if (!rom_equal(&request->rom, &meter->pack))
        return;
    if (status != MONITOR_ABSENT)
        meter->absent_since = NAN;
    else if (isnan(meter->absent_since))
        meter->absent_since = clock_now(meter->parts->clock);
    else if (state_is_active(*meter->parts->state))
        report_fault(meter->parts, FAULT_STALE, err->cause);
    if (status != MONITOR_OK) {
        text_print(meter->problem, sizeof meter->problem, "%s", err->cause);
        return;
    }
    take(meter, &(struct reading){ .voltage = read->voltage,
                                   .raw_current = read->current,
                                   .temperature = read->temperature,
                                   .acr = read->acr,
                                   .protector = protector_flags(read->protection) });
}

void meter_measured(struct meter *meter, double voltage, double current)
{
    if (meter->parts->monitor) {
        meter->instrument_voltage = voltage;
        meter->instrument_current = current;
    } else if (!isnan(voltage) && !isnan(current)) {
        take(meter,
             &(struct reading){
                 .voltage = voltage, .raw_current = current, .temperature = NAN, .acr = NAN });
    }
}

struct meter *meter_new(const struct parts *parts, const struct meter_events *events, void *ctx)
{
    struct meter *meter = alloc_array(1, sizeof *meter);

    meter->parts = parts;
    meter->events = events;
    meter->ctx = ctx;
    meter->asked_at = meter->heard_at = meter->absent_since = NAN;
    meter->request = (struct monitor_request){ .op = MONITOR_READ, .done = on_read, .ctx = meter };
    meter_expect_current(meter, INFINITY);
    return meter;
}

void meter_free(struct meter *meter)
{
    free(meter);
}

void meter_address(struct meter *meter, const struct rom *pack)
{
    meter->pack = *pack;
    meter->asked_at = meter->heard_at = meter->absent_since = NAN;
    meter_forget(meter);
}

const struct rom *meter_pack(const struct meter *meter)
{
    return &meter->pack;
}

void meter_expect_current(struct meter *meter, double most)
{
    plausibility_init(&meter->plausibility, meter_acr_step(meter->parts), most);
}

void meter_switched(struct meter *meter)
{
    plausibility_switched(&meter->plausibility);
    meter->instrument_voltage = meter->instrument_current = NAN;
    if (!meter->parts->monitor)
        meter->asked_at = NAN;
}

void meter_forget(struct meter *meter)
{
    plausibility_forget(&meter->plausibility);
}

void meter_doubt_pack(struct meter *meter)
{
    meter->heard_at = NAN;
}

void meter_excuse_silence(struct meter *meter)
{
    meter->asked_at = NAN;
}

void meter_note_search(struct meter *meter, bool bus_failing, const char *problem)
{
    meter->bus_failing = bus_failing;
    if (problem)
        text_print(meter->problem, sizeof meter->problem, "%s", problem);
}

const struct reading *meter_reading(const struct meter *meter)
{
    return &meter->reading;
}

double meter_age(const struct meter *meter)
{
    return clock_now(meter->parts->clock) - meter->heard_at;
}

double meter_silence(const struct meter *meter)
{
    return clock_now(meter->parts->clock) - meter->asked_at;
}

double meter_absence(const struct meter *meter)
{
    return clock_now(meter->parts->clock) - meter->absent_since;
}

bool meter_pack_is_present(const struct meter *meter)
{
    return isnan(meter->absent_since) && meter_age(meter) < FRESH;
}

bool meter_is_busy(const struct meter *meter)
{
    return meter->busy;
}

const char *meter_problem(const struct meter *meter, const char *otherwise)
{
    return meter->problem[0] ? meter->problem : otherwise;
}

bool meter_bus_is_failing(const struct meter *meter)
{
    return meter->bus_failing;
}
