#include "daemon/control/supervisor.h"

#include <math.h>
#include <string.h>

#include "daemon/control/bench_figures.h"

/* Comparisons with NAN are false, so what was not measured never shows a fault here. That nothing
 * is being measured is the channel's to notice. */

/* Readings in a row that confirm a fault. */
enum { LIMIT_READINGS = 2, COMMAND_READINGS = 3, SLOW_READINGS = 5, CHAMBER_READINGS = 20 };

#define HISTORY_SPACING 10.0
/* Above the air by this much, a cell is not being warmed by it. */
#define SELF_HEATING 2.0
/* Neither a hand nor a room warms a cell beyond this. */
#define HAND_WARM 45.0
#define FROZEN_COUNTS 4
/* A cell follows a change of the air by this much within so long. */
#define AIR_MOVED 3.0
#define FROZEN_TIME 900.0
#define REVERSED_VOLTAGE (-0.3)
/* A reading this soon after a switch may be taken on the way from one current to the next. */
#define SWITCHING_TIME 0.6

struct expected_output expect_nothing(void)
{
    return (struct expected_output){
        .voltage = NAN, .started = NAN, .time_limit = NAN, .start_charge = NAN
    };
}

void supervisor_init(struct supervisor *supervisor, const struct limits *limits,
                     const struct supervised_cell *cell)
{
    *supervisor = (struct supervisor){ .limits = *limits,
                                       .cell = *cell,
                                       .expected = expect_nothing(),
                                       .set_point = NAN,
                                       .last_acr = NAN,
                                       .still.temperature = NAN };
    continuity_init(&supervisor->continuity);
    for (int i = 0; i < SUPERVISOR_HISTORY; i++)
        supervisor->history[i].time = -INFINITY;
}

void supervisor_expect(struct supervisor *supervisor, const struct expected_output *expected)
{
    supervisor->expected = *expected;
    supervisor->healthy_current = expected->at_least;
    supervisor->instrument_current = NAN;
    supervisor->last_time = expected->since;
    continuity_switched(&supervisor->continuity);
}

void supervisor_expect_air(struct supervisor *supervisor, double set_point, bool warmed_by_hand)
{
    supervisor->set_point = set_point;
    supervisor->warmed_by_hand = warmed_by_hand;
}

void supervisor_trust_thermometer(struct supervisor *supervisor)
{
    /* The correction is no rise. */
    for (int i = 0; !supervisor->thermometer_checked && i < SUPERVISOR_HISTORY; i++)
        supervisor->history[i].time = -INFINITY;
    supervisor->thermometer_checked = true;
}

void supervisor_restart_step(struct supervisor *supervisor, double now)
{
    supervisor->expected.started = now;
}

void supervisor_interrupted(struct supervisor *supervisor, bool rewired)
{
    for (int direction = 0; direction < 3; direction++)
        memset(supervisor->seen[direction] + FAULT_WRONG_DIRECTION, 0,
               FAULT_KINDS - FAULT_WRONG_DIRECTION);
    supervisor->set_point = supervisor->last_acr = NAN;
    if (rewired)
        continuity_init(&supervisor->continuity);
    else
        continuity_interrupted(&supervisor->continuity);
}

static int direction_of(const struct supervisor *supervisor)
{
    return (supervisor->expected.current > 0) - (supervisor->expected.current < 0);
}

/* Counts a fault that is present, and confirms it once it has been seen often enough. */
static inline void count(struct supervisor *supervisor, uint8_t *seen, bool present, int needed,
                         struct verdict verdict)
{
    if (!present) {
        *seen = 0;
        supervisor->confirmed[verdict.fault].fault = FAULT_NONE;
        return;
    }
    if (*seen < needed)
        ++*seen;
    if (*seen < needed) {
        supervisor->in_doubt |= needed == LIMIT_READINGS;
        return;
    }
    supervisor->confirmed[verdict.fault] = verdict;
    if (supervisor->verdict.fault == FAULT_NONE || verdict.fault < supervisor->verdict.fault)
        supervisor->verdict = verdict;
}

static inline void observe(struct supervisor *supervisor, enum fault fault, bool present,
                           int needed, double value, double limit)
{
    count(supervisor, &supervisor->seen[1][fault], present, needed,
          (struct verdict){ fault, value, limit });
}

static inline void observe_command(struct supervisor *supervisor, enum fault fault, bool present,
                                   int needed, double value, double limit)
{
    count(supervisor, &supervisor->seen[1 + direction_of(supervisor)][fault], present, needed,
          (struct verdict){ fault, value, limit });
}

/* A probe may have come off the cell, and a monitor's own thermometer cannot. */
static double hottest_of(const struct reading *reading)
{
    return fmax(reading->temperature, reading->pack_temperature - MOST_THERMOMETER_OFFSET);
}

static void judge_temperature(struct supervisor *supervisor, const struct reading *reading,
                              int needed)
{
    const struct limits *limits = &supervisor->limits;
    int direction = direction_of(supervisor);
    double air = reading->chamber;
    double degrees =
        isnan(reading->temperature) && !supervisor->cell.unattended ? air : hottest_of(reading);
    /* Until the two have been compared, a small difference is as likely the thermometer's. */
    bool either =
        !supervisor->thermometer_checked && fabs(degrees - air) <= MOST_THERMOMETER_OFFSET + 0.5;
    double cooler = either ? fmin(degrees, air) : degrees;
    double warmer = fmin(either && direction <= 0 ? fmax(degrees, air) : degrees,
                         reading->pack_temperature + MOST_THERMOMETER_OFFSET + 0.5);
    double coldest = direction > 0 ? limits->min_charge_temperature : limits->min_temperature;
    bool too_hot_to_charge = direction > 0 && degrees > limits->max_charge_temperature;
    /* A cell that its own charge has made that hot is in danger; one in warm air can wait. */
    bool own_heat = too_hot_to_charge && !(degrees < air + 2 * MOST_THERMOMETER_OFFSET);

    observe(supervisor, FAULT_OVER_TEMPERATURE, cooler > limits->max_temperature || own_heat,
            needed, degrees, own_heat ? limits->max_charge_temperature : limits->max_temperature);
    observe(supervisor, FAULT_TOO_HOT_TO_CHARGE, too_hot_to_charge, needed, degrees,
            limits->max_charge_temperature);
    observe(supervisor, FAULT_UNDER_TEMPERATURE, direction != 0 && warmer < coldest, needed, warmer,
            coldest);
}

static void judge_voltage(struct supervisor *supervisor, const struct reading *reading, int needed)
{
    const struct limits *limits = &supervisor->limits;
    /* What has been allowed for the leads never widens a limit. */
    double terminals = supervisor->cell.blind && !isnan(reading->voltage)
                           ? reading->instrument_voltage
                           : reading->voltage;
    double high = fmax(fmax(reading->voltage, terminals), reading->least_voltage),
           low = fmin(reading->voltage, terminals);
    double least = fmin(low, reading->instrument_voltage);
    bool has_floor = limits->min_voltage > 0;
    bool absent = isnan(supervisor->cell.acr_step) && fabs(terminals) < 3 * NO_VOLTAGE;

    observe(supervisor, FAULT_REVERSED, !supervisor->cell.unattended && least < REVERSED_VOLTAGE,
            needed, least, 0);
    observe(supervisor, FAULT_OPEN_CIRCUIT, has_floor && absent, needed, terminals, 0);
    observe(supervisor, FAULT_OVER_VOLTAGE, high > limits->max_voltage, needed, high,
            limits->max_voltage);
    observe(supervisor, FAULT_UNDER_VOLTAGE, has_floor && !absent && low < limits->min_voltage,
            needed, low, limits->min_voltage);
    supervisor->voltage_trusted &= !(has_floor && absent);
}

static void judge_limits(struct supervisor *supervisor, const struct reading *reading)
{
    const struct limits *limits = &supervisor->limits;
    const unsigned tripped =
        PROTECTOR_OVER_VOLTAGE | PROTECTOR_UNDER_VOLTAGE | PROTECTOR_OVER_CURRENT;
    int needed = reading->confirmed ? 1 : LIMIT_READINGS;
    double amps = reading->current;
    double most = amps > 0 && limits->max_charge_current > 0 ? limits->max_charge_current
                                                             : limits->max_discharge_current;

    judge_temperature(supervisor, reading, needed);
    judge_voltage(supervisor, reading, needed);
    /* An offset, a leak or a meter's zero may exceed a small cell's limit by itself. */
    observe(supervisor, FAULT_OVER_CURRENT, fabs(amps) > most && reading->flowing, needed, amps,
            most);
    observe(supervisor, FAULT_PROTECTOR, reading->protector & tripped, needed, reading->protector,
            0);
}

static void judge_warming(struct supervisor *supervisor, const struct reading *reading)
{
    const size_t newest = SUPERVISOR_HISTORY - 1;
    double degrees = hottest_of(reading);
    double rate = (degrees - supervisor->history[0].temperature) /
                  (reading->time - supervisor->history[0].time);
    double own = SELF_HEATING + (supervisor->thermometer_checked ? 0 : MOST_THERMOMETER_OFFSET);
    bool explained = supervisor->warmed_by_hand || degrees < reading->chamber + own ||
                     (supervisor->cell.unattended && degrees < HAND_WARM);
    double limit = supervisor->limits.max_temperature_rise;

    observe(supervisor, FAULT_TEMPERATURE_RISE, rate > limit && !explained, COMMAND_READINGS,
            rate * 60, limit * 60);
    if (reading->time >= supervisor->history[newest].time + HISTORY_SPACING) {
        memmove(supervisor->history, supervisor->history + 1,
                newest * sizeof supervisor->history[0]);
        supervisor->history[newest].time = reading->time;
        supervisor->history[newest].temperature = degrees;
    }
}

static void judge_stillness(struct supervisor *supervisor, const struct reading *reading)
{
    bool moved = fabs(reading->chamber - supervisor->still.air) > AIR_MOVED;

    if (reading->temperature != supervisor->still.temperature) {
        supervisor->still.temperature = reading->temperature;
        supervisor->still.air = reading->chamber;
        moved = false;
    }
    if (!moved)
        supervisor->still.since = reading->time;
    observe(supervisor, FAULT_FROZEN_TEMPERATURE,
            reading->time - supervisor->still.since > FROZEN_TIME, SLOW_READINGS,
            reading->temperature, reading->chamber);
}

static void judge_step(struct supervisor *supervisor, const struct reading *reading)
{
    const struct expected_output *expected = &supervisor->expected;
    double elapsed = reading->time - expected->started;
    double moved = fabs(reading->charge - expected->start_charge) + expected->carried;
    double most = supervisor->limits.max_step_charge;
    double deviation = fabs(reading->chamber - supervisor->set_point);

    observe(supervisor, expected->current > 0 ? FAULT_CHARGE_TIME : FAULT_STEP_TIME,
            elapsed > expected->time_limit, 1, elapsed, expected->time_limit);
    if (!isnan(moved))
        observe_command(supervisor, FAULT_STEP_CHARGE, moved > most, LIMIT_READINGS, moved, most);
    observe(supervisor, FAULT_CHAMBER, deviation > supervisor->limits.max_chamber_deviation,
            CHAMBER_READINGS, reading->chamber, supervisor->set_point);
}

/* The least that a working output drives. A charger's current falls as the cell nears its
 * voltage, but gradually: a sudden fall is a lost output and not a taper. So may a load's
 * at a discharge's end, where its own cut-off acts. */
static double least_current(const struct supervisor *supervisor, const struct reading *reading)
{
    const struct expected_output *expected = &supervisor->expected;
    double least = 0.8 * fabs(expected->current);

    if (expected->current > 0) {
        double headroom =
            (expected->voltage - VOLTAGE_ERROR - reading->voltage) / expected->path_ohms;
        least = fmax(fmin(least, headroom), 0.4 * supervisor->healthy_current);
    } else if (expected->sag_ohms > 0 &&
               voltage_under(reading, expected->current, expected->sag_ohms) <= expected->voltage) {
        return -INFINITY;
    } else if (reading->voltage <= expected->voltage) {
        /* A source meter shows its level with an open lead too. */
        return fmin(least - expected->current_error, expected->current_error + 0.02 * least);
    }
    return least - expected->current_error;
}

/* A source meter that holds a voltage draws from a cell that began a little above it. */
static bool sinks_to_voltage(const struct supervisor *supervisor, const struct reading *reading)
{
    const struct expected_output *expected = &supervisor->expected;

    return expected->current > 0 && supervisor->healthy_current <= 0 &&
           reading->voltage >= expected->voltage - VOLTAGE_ERROR / 2 &&
           reading->current >= -expected->current - expected->current_error;
}

static void judge_current(struct supervisor *supervisor, const struct reading *reading)
{
    const struct expected_output *expected = &supervisor->expected;
    double sign = direction_of(supervisor), error = expected->current_error;
    double flowing = sign * reading->current;
    double driven = sign * supervisor->instrument_current;
    bool sinking = sinks_to_voltage(supervisor, reading);
    /* A profile with no voltage floor tests cells that may be flat or absent. */
    bool too_little = !sinking && supervisor->limits.min_voltage > 0 &&
                      flowing < least_current(supervisor, reading);
    /* A coarse meter is not believed beyond what its instrument was set to. */
    bool unseen = driven > 0 && flowing < 0.7 * fmin(driven, fabs(expected->current)) - 2 * error;

    observe_command(supervisor, FAULT_WRONG_DIRECTION,
                    !sinking && flowing < -error - 0.2 * fabs(expected->current), COMMAND_READINGS,
                    reading->current, expected->current);
    observe_command(supervisor, FAULT_EXCESS_CURRENT,
                    flowing > 1.2 * fabs(expected->current) + error, COMMAND_READINGS,
                    reading->current, expected->current);
    observe_command(supervisor, FAULT_MISSING_CURRENT, too_little, COMMAND_READINGS + 1,
                    reading->current, expected->current);
    if (!isnan(reading->instrument_current) && !isnan(supervisor->cell.acr_step))
        observe_command(supervisor, FAULT_UNSEEN_CURRENT, unseen, COMMAND_READINGS,
                        reading->current, supervisor->instrument_current);
    if (!too_little)
        supervisor->healthy_current = flowing;
    supervisor->current_trusted = !too_little;
}

static void judge_meters(struct supervisor *supervisor, const struct reading *reading)
{
    const struct expected_output *expected = &supervisor->expected;
    double most = FROZEN_COUNTS * supervisor->cell.acr_step;
    double allowed = 1.5 * VOLTAGE_ERROR + expected->path_ohms * fabs(expected->current);
    double seconds = fmax(reading->time - reading->latency - supervisor->last_time, 0);

    if (reading->acr == supervisor->last_acr)
        supervisor->uncounted += reading->raw_current * seconds / 3600;
    else
        supervisor->uncounted = 0;
    supervisor->last_acr = reading->acr;
    supervisor->last_time = reading->time;
    observe(supervisor, FAULT_FROZEN, fabs(supervisor->uncounted) > most, 1,
            fabs(supervisor->uncounted), most);

    if (!isnan(reading->instrument_voltage) && !supervisor->cell.blind)
        observe_command(supervisor, FAULT_VOLTAGE_MISMATCH,
                        fabs(reading->voltage - reading->instrument_voltage) > allowed,
                        SLOW_READINGS, reading->voltage, reading->instrument_voltage);
}

static void judge_continuity(struct supervisor *supervisor, const struct reading *reading)
{
    const struct supervised_cell *cell = &supervisor->cell;
    struct continuity_view view = { direction_of(supervisor), cell->blind, cell->current_noise,
                                    cell->capacity };
    struct reading raw = *reading;

    /* What is allowed for the leads moves as they are learnt. */
    if (cell->blind)
        raw.voltage = reading->instrument_voltage;

    int readings = continuity_judge(&supervisor->continuity, &view, &raw);
    /* A voltage that a contact has made is no reason to give up the cell, but no time is lost. */
    bool at_limit = supervisor->verdict.fault == FAULT_UNDER_VOLTAGE ||
                    supervisor->verdict.fault == FAULT_OVER_VOLTAGE;

    supervisor->voltage_trusted &= readings == 0;
    observe(supervisor, FAULT_CONTACT,
            readings > SLOW_READINGS || (readings > 0 && cell->blind && at_limit), 1,
            reading->voltage, reading->current);
}

static void judge_command(struct supervisor *supervisor, const struct reading *reading)
{
    const struct expected_output *expected = &supervisor->expected;
    unsigned fets = reading->protector & (PROTECTOR_OPEN | PROTECTOR_DISABLED);
    bool as_set = expected->isolated ? fets == (PROTECTOR_OPEN | PROTECTOR_DISABLED) : fets == 0;

    observe(supervisor, FAULT_FETS, !as_set, COMMAND_READINGS, 0, 0);
    judge_stillness(supervisor, reading);
    if (supervisor->limits.min_voltage > 0 &&
        (expected->current != 0 || supervisor->voltage_trusted))
        judge_continuity(supervisor, reading);
    if (expected->current == 0) {
        observe(supervisor, FAULT_STRAY_CURRENT, reading->flowing, COMMAND_READINGS,
                reading->current, 0);
        return;
    }
    if (!isnan(reading->instrument_current))
        supervisor->instrument_current = reading->instrument_current;
    judge_current(supervisor, reading);
    judge_meters(supervisor, reading);
}

struct verdict supervisor_judge(struct supervisor *supervisor, const struct reading *reading)
{
    const struct expected_output *expected = &supervisor->expected;
    bool settled = reading->time - expected->since >= SWITCHING_TIME;

    supervisor->verdict.fault = FAULT_NONE;
    supervisor->in_doubt = false;
    supervisor->current_trusted = true;
    supervisor->voltage_trusted = !expected->steady || settled;
    judge_limits(supervisor, reading);
    judge_warming(supervisor, reading);
    judge_step(supervisor, reading);
    if (expected->steady && settled)
        judge_command(supervisor, reading);
    return supervisor->verdict;
}

bool supervisor_in_doubt(const struct supervisor *supervisor)
{
    return supervisor->in_doubt;
}

bool supervisor_trusts(const struct supervisor *supervisor)
{
    return supervisor->voltage_trusted && supervisor->current_trusted;
}

bool supervisor_trusts_voltage(const struct supervisor *supervisor)
{
    return supervisor->voltage_trusted;
}
