#include "daemon/channel/meter.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/bench/resolution.h"
#include "daemon/channel/chamber.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/outputs.h"
#include "daemon/channel/sensor.h"
#include "daemon/control/plausibility.h"
#include "daemon/control/voltmeter_watch.h"
#include "lib/alloc.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* Real seconds for which a reading shows that the pack is there. */
#define FRESH 1.9
/* Real seconds from the first unanswered request, noticed at the next tick: five in all from the
 * last answer, at most. An instrument that answers, but slowly, gets longer for a whole reading. */
#define MONITOR_SILENCE 2.9
#define SENSOR_SILENCE 3.9
/* Beyond this, and beyond the slowest tick, the other thermometers stand in for a monitor. */
#define LONG_UNHEARD 65.0
#define SLOWEST_READING 12.0
/* An instrument's zero may wander by this much from one reading to the next. */
#define WANDERING_ZERO 0.015
enum { MOST_REREADS = 3, TICKS_PER_IDLE_POLL = 5, ASLEEP_READINGS = 2, STAND_IN_READINGS = 15 };
/* A live monitor's noise does not leave so many readings alike. */
enum { FROZEN_REPEATS = 15 };
/* What a voltmeter may differ by at no current: from a monitor, and from an instrument. */
#define BESIDE_MONITOR 0.1
#define BESIDE_INSTRUMENT 0.2
#define MONITOR_ERROR 0.025
/* The pack's FETs and resistor, which a voltmeter on its terminals takes in. */
#define PACK_OHMS 0.15

/* Times are the clock's. */
struct meter {
    const struct parts *parts;
    const struct meter_events *events;
    void *ctx;
    struct sensor *voltmeter, *thermometer; /* either may be NULL */
    const struct bench_figures *figures;

    struct rom pack;
    struct monitor_request request;
    bool busy;
    int rereads, repeats, ticks, asleep_readings;
    double asked_at; /* the first request since the last good reading; NAN if none */
    double read_began, heard_at, absent_since;
    char problem[400];
    bool bus_failing;

    /* The next reading, while its parts come in. */
    struct terminals at[SIDE_COUNT];
    struct reading gathered;
    bool has_gathered, awaits_voltmeter;
    struct voltmeter_watch watch;
    int stand_ins; /* readings in a row for which the monitor has replaced the voltmeter */

    struct plausibility plausibility;
    struct reading reading, partial;
    bool partial_is_latest;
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

bool meter_is_blind(const struct parts *parts)
{
    return !parts->monitor && parts->config->voltmeter.device == CONFIG_NONE;
}

bool meter_has_thermometer(const struct parts *parts)
{
    return parts->monitor || parts->config->thermometer.device != CONFIG_NONE;
}

static void forget_terminals(struct meter *meter)
{
    meter->at[SIDE_LOAD] = meter->at[SIDE_CHARGER] = (struct terminals){ NAN, NAN };
}

/* False if there is nothing to ask. */
static bool ask(struct meter *meter)
{
    const struct parts *parts = meter->parts;

    if (parts->monitor ? rom_is_none(&meter->pack)
                       : !outputs_measure(parts->outputs, outputs_active_side(parts->outputs)))
        return false;
    if (isnan(meter->asked_at))
        meter->asked_at = clock_now(parts->clock);
    if (meter->voltmeter) {
        meter->awaits_voltmeter = true;
        sensor_ask(meter->voltmeter);
    }
    if (parts->monitor && !meter->busy) {
        meter->busy = true;
        meter->read_began = clock_now(parts->clock);
        meter->request.rom = meter->pack;
        monitor_submit(parts->monitor, &meter->request);
    }
    return true;
}

void meter_read_again(struct meter *meter)
{
    if (meter->rereads++ < MOST_REREADS)
        ask(meter);
}

static void add_surroundings(const struct meter *meter, struct reading *reading)
{
    const struct parts *parts = meter->parts;

    reading->time = logbook_time(parts->logbook);
    reading->chamber = parts->chamber ? chamber_air(parts->chamber) : NAN;
    reading->pack_temperature = reading->temperature;
    if (meter->thermometer && !isnan(sensor_value(meter->thermometer)))
        reading->temperature = sensor_value(meter->thermometer);
    reading->current = reading->raw_current;
    reading->charge = NAN;
}

static void take(struct meter *meter, struct reading *reading)
{
    const struct parts *parts = meter->parts;
    double now = clock_now(parts->clock);
    const struct terminals *active = &meter->at[outputs_active_side(parts->outputs)];

    add_surroundings(meter, reading);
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
    reading->instrument_voltage = active->voltage;
    reading->instrument_current = active->current;
    for (enum side side = 0; side < SIDE_COUNT; side++)
        reading->at[side] = meter->at[side];
    forget_terminals(meter);
    reading->unchanged =
        reading->acr == meter->reading.acr && reading->raw_current == meter->reading.raw_current;
    if (!reading->unchanged || reading->voltage != meter->reading.voltage)
        meter->repeats = 0;
    else if (meter->repeats < FROZEN_REPEATS)
        meter->repeats++;
    meter->events->count(meter->ctx, reading, plausible == PLAUSIBLE_COUNT_JUMPED);
    meter->reading = *reading;
    meter->partial_is_latest = false;
    meter->events->taken(meter->ctx);
}

/* The voltmeter's value, or NAN with the reason as the problem. */
static double vouched_voltage(struct meter *meter, const struct reading *reading)
{
    const struct parts *parts = meter->parts;
    enum side side = outputs_active_side(parts->outputs);
    double volts = sensor_value(meter->voltmeter);
    double ohms =
        meter->figures ? figures_path_ohms(meter->figures, side, MOST_PATH_OHMS) : MOST_PATH_OHMS;
    double allowed = parts->monitor ? BESIDE_MONITOR + PACK_OHMS * fabs(reading->raw_current)
                                    : BESIDE_INSTRUMENT + 2 * ohms * fabs(reading->raw_current);

    if (isnan(volts)) {
        text_print(meter->problem, sizeof meter->problem, "%s", sensor_problem(meter->voltmeter));
    } else if (!voltmeter_watch_judge(&meter->watch, volts, reading->voltage, allowed)) {
        text_print(meter->problem, sizeof meter->problem,
                   "voltmeter %s reads %s, but %s reads %s: a lead or a contact is bad, or the "
                   "voltmeter is wrong",
                   sensor_name(meter->voltmeter), QUANTITY(volts, UNIT_VOLT),
                   parts->monitor      ? "the monitor"
                   : side == SIDE_LOAD ? "the load"
                                       : "the charger",
                   QUANTITY(reading->voltage, UNIT_VOLT));
        volts = NAN;
    }
    return volts;
}

/* With its FETs open, a pack's terminals do not show its cell. */
static void note_stand_in(struct meter *meter, const struct reading *reading, bool needed)
{
    if (!needed)
        meter->stand_ins = 0;
    else if (!reading->protector && *meter->parts->state == STATE_IN_STEP &&
             meter->stand_ins < STAND_IN_READINGS && ++meter->stand_ins == STAND_IN_READINGS)
        logbook_event(meter->parts->logbook, EVENT_WARNING, "voltmeters",
                      "Check the voltmeter and its leads.",
                      "%s. The run continues with the monitor's voltage", meter->problem);
}

/* Takes the gathered reading, once the cell's own voltmeter has answered too. */
static void complete(struct meter *meter)
{
    struct reading reading = meter->gathered;

    if (!meter->has_gathered || meter->awaits_voltmeter)
        return;
    meter->has_gathered = false;

    double volts = meter->voltmeter ? vouched_voltage(meter, &reading) : reading.voltage;
    if (meter->parts->monitor) {
        note_stand_in(meter, &reading, isnan(volts));
        reading.least_voltage = reading.voltage - MONITOR_ERROR;
        if (!isnan(volts))
            reading.voltage = volts;
    } else if (isnan(volts) && (fabs(reading.voltage) > 6 * NO_VOLTAGE || !meter->watch.doubted)) {
        return;
    } else {
        reading.voltage = volts;
    }
    take(meter, &reading);
}

static void gather(struct meter *meter, const struct reading *reading)
{
    meter->gathered = *reading;
    meter->has_gathered = true;
    complete(meter);
}

static void on_voltmeter(void *ctx)
{
    struct meter *meter = ctx;

    meter->awaits_voltmeter = false;
    complete(meter);
}

/* The cell cannot be read, but the cell may still be seen to grow hot. */
static void take_partial(struct meter *meter)
{
    double volts = meter->voltmeter && !meter->watch.doubted ? sensor_value(meter->voltmeter) : NAN;

    /* Nothing can tell a loose lead of the voltmeter's from a missing cell now. */
    meter->partial = (struct reading){
        .voltage = volts > 3 * NO_VOLTAGE ? volts : NAN,
        .least_voltage = NAN,
        .temperature = NAN,
        .raw_current = NAN,
        .acr = NAN,
        .instrument_voltage = NAN,
        .instrument_current = NAN,
        .partial = true,
    };
    if (meter->voltmeter)
        sensor_ask(meter->voltmeter);
    add_surroundings(meter, &meter->partial);
    meter->partial_is_latest = true;
    meter->events->taken(meter->ctx);
}

void meter_tick(struct meter *meter, enum polling polling)
{
    const struct parts *parts = meter->parts;
    enum side active = outputs_active_side(parts->outputs);

    meter->rereads = 0;
    meter->ticks = (meter->ticks + 1) % TICKS_PER_IDLE_POLL;
    /* A monitor's reading does not wait for a voltmeter beyond the tick. */
    if (parts->monitor && meter->awaits_voltmeter && meter->has_gathered) {
        struct reading reading = meter->gathered;
        meter->has_gathered = false;
        take(meter, &reading);
    }
    if (meter->thermometer)
        sensor_ask(meter->thermometer);
    /* The instruments first, so that their answers are there to compare with the reading. */
    if (polling == POLL_ALL || (!parts->monitor && meter->ticks == 0))
        outputs_measure(parts->outputs, active == SIDE_LOAD ? SIDE_CHARGER : SIDE_LOAD);
    if (parts->monitor && polling != POLL_LEAST)
        outputs_measure(parts->outputs, active);
    if (!ask(meter) || (parts->monitor && !(meter_age(meter) < LONG_UNHEARD)))
        take_partial(meter);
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

/* What a sleeping chip's registers hold is no reading. */
static void note_sleep(struct meter *meter, const struct monitor_reading *read)
{
    if (meter_is_asleep(meter))
        return;
    meter->asleep_readings++;
    if (!meter_is_asleep(meter)) {
        meter_read_again(meter);
        return;
    }
    meter->heard_at = NAN;
    meter_forget(meter);
    outputs_monitor_sleeps(meter->parts->outputs);
    text_print(meter->problem, sizeof meter->problem, "the pack's monitor chip is asleep");
    meter->events->asleep(meter->ctx, read->protection & MONITOR_UNDER_VOLTAGE);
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
    if (status == MONITOR_OK && read->asleep) {
        note_sleep(meter, read);
        return;
    }
    meter->asleep_readings = 0;
    if (status != MONITOR_OK)
        text_print(meter->problem, sizeof meter->problem, "%s", err->cause);
    else
        gather(meter, &(struct reading){ .voltage = read->voltage,
                                         .least_voltage = NAN,
                                         .raw_current = read->current,
                                         .temperature = read->temperature,
                                         .acr = read->acr,
                                         .protector = protector_flags(read->protection) });
}

void meter_measured(struct meter *meter, enum side side, const struct terminals *at)
{
    const struct parts *parts = meter->parts;

    meter->at[side] = *at;
    if (parts->monitor || side != outputs_active_side(parts->outputs) ||
        isnan(at->voltage + at->current))
        return;
    gather(meter,
           &(struct reading){ .voltage = meter->figures && meter_is_blind(parts)
                                             ? figures_cell_voltage(meter->figures, side, at)
                                             : at->voltage,
                              .least_voltage = side == SIDE_CHARGER && meter_is_blind(parts)
                                                   ? meter->at[SIDE_LOAD].voltage -
                                                         accuracy_of(&parts->config->load.can,
                                                                     ROLE_LOAD, 0, at->voltage)
                                                             .read_voltage
                                                   : NAN,
                              .raw_current = at->current,
                              .temperature = NAN,
                              .acr = NAN });
}

struct meter *meter_new(const struct parts *parts, const struct meter_events *events, void *ctx)
{
    struct meter *meter = alloc_array(1, sizeof *meter);

    meter->parts = parts;
    meter->events = events;
    meter->ctx = ctx;
    meter->voltmeter = sensor_new(parts, ROLE_VOLTMETER, on_voltmeter, meter);
    meter->thermometer = sensor_new(parts, ROLE_THERMOMETER, NULL, NULL);
    meter->asked_at = meter->heard_at = meter->absent_since = NAN;
    meter->request = (struct monitor_request){ .op = MONITOR_READ, .done = on_read, .ctx = meter };
    meter->reading = (struct reading){ .voltage = NAN, .temperature = NAN, .current = NAN };
    forget_terminals(meter);
    meter_follow(meter, NULL, INFINITY);
    return meter;
}

void meter_free(struct meter *meter)
{
    sensor_free(meter->voltmeter);
    sensor_free(meter->thermometer);
    free(meter);
}

void meter_address(struct meter *meter, const struct rom *pack)
{
    meter->pack = *pack;
    meter->asked_at = meter->heard_at = meter->absent_since = NAN;
    meter->asleep_readings = 0;
    meter_forget(meter);
}

const struct rom *meter_pack(const struct meter *meter)
{
    return &meter->pack;
}

void meter_follow(struct meter *meter, const struct bench_figures *figures, double most_current)
{
    const struct parts *parts = meter->parts;
    double error = accuracy_of(&parts->config->load.can, ROLE_LOAD, 0, 0).read_current;

    meter->figures = figures;
    plausibility_init(&meter->plausibility, meter_acr_step(parts), most_current,
                      parts->monitor ? 5 * meter_current_step(parts) : fmin(error, WANDERING_ZERO));
}

void meter_switched(struct meter *meter)
{
    plausibility_switched(&meter->plausibility);
    forget_terminals(meter);
    meter->has_gathered = false;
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

const struct reading *meter_latest(const struct meter *meter)
{
    return meter->partial_is_latest ? &meter->partial : &meter->reading;
}

double meter_age(const struct meter *meter)
{
    return clock_now(meter->parts->clock) - meter->heard_at;
}

double meter_absence(const struct meter *meter)
{
    return clock_now(meter->parts->clock) - meter->absent_since;
}

bool meter_pack_is_present(const struct meter *meter)
{
    return isnan(meter->absent_since) && meter_age(meter) < FRESH;
}

bool meter_seems_frozen(const struct meter *meter)
{
    return meter->repeats == FROZEN_REPEATS;
}

bool meter_is_asleep(const struct meter *meter)
{
    return meter->asleep_readings >= ASLEEP_READINGS;
}

bool meter_is_waiting(const struct meter *meter)
{
    return !isnan(meter->asked_at);
}

bool meter_is_busy(const struct meter *meter)
{
    return meter->busy;
}

const char *meter_silence(const struct meter *meter)
{
    const struct parts *parts = meter->parts;
    double silence = clock_now(parts->clock) - meter->asked_at;
    /* That an instrument has stopped answering altogether is for its output to notice. */
    double limit = parts->monitor      ? MONITOR_SILENCE
                   : meter->problem[0] ? SENSOR_SILENCE
                                       : SLOWEST_READING;

    if (meter->thermometer && sensor_silence(meter->thermometer) > SENSOR_SILENCE)
        return sensor_problem(meter->thermometer);
    if (meter->voltmeter && !parts->monitor && sensor_silence(meter->voltmeter) > SENSOR_SILENCE)
        return sensor_problem(meter->voltmeter);
    return silence > limit ? meter_problem(meter, "repeated readings of the cell do not agree")
                           : NULL;
}

const char *meter_obstacle(const struct meter *meter)
{
    if (meter->parts->monitor && !meter_pack_is_present(meter))
        return meter_problem(meter, "the pack does not answer");
    if (meter->thermometer && isnan(sensor_value(meter->thermometer)))
        return sensor_problem(meter->thermometer);
    if (meter->voltmeter && isnan(sensor_value(meter->voltmeter)))
        return sensor_problem(meter->voltmeter);
    return meter->watch.doubted && !meter->parts->monitor && meter->problem[0] ? meter->problem
                                                                               : NULL;
}

const char *meter_problem(const struct meter *meter, const char *otherwise)
{
    return meter->problem[0] ? meter->problem : otherwise;
}

bool meter_bus_is_failing(const struct meter *meter)
{
    return meter->bus_failing;
}
