#include "daemon/control/supervisor.h"

#include <math.h>
#include <string.h>

/* Comparisons with NAN are false, so what was not measured never shows a fault here. That nothing
 * is being measured is the station's to notice. */

/* Readings in a row that confirm a fault. */
enum { LIMIT_READINGS = 2, COMMAND_READINGS = 3, SLOW_READINGS = 5, CHAMBER_READINGS = 20 };

#define HISTORY_SPACING 10.0
/* Above the air by this much, a cell is not being warmed by it. */
#define SELF_HEATING 2.0
#define FROZEN_COUNTS 4
/* The cell powers the monitor, so one that answers cannot really be this low. */
#define NO_VOLTAGE 0.1

struct expected_output expect_nothing(void)
{
    return (struct expected_output){
        .voltage = NAN, .started = NAN, .time_limit = NAN, .start_charge = NAN
    };
}

void supervisor_init(struct supervisor *supervisor, const struct limits *limits, double acr_step)
{
    *supervisor = (struct supervisor){
        .limits = *limits, .acr_step = acr_step, .expected = expect_nothing(), .set_point = NAN
    };
    for (int i = 0; i < SUPERVISOR_HISTORY; i++)
        supervisor->history[i].time = -INFINITY;
}

void supervisor_expect(struct supervisor *supervisor, const struct expected_output *expected)
{
    static const enum fault of_output[] = {
        FAULT_WRONG_DIRECTION, FAULT_EXCESS_CURRENT,  FAULT_FETS,   FAULT_STRAY_CURRENT,
        FAULT_UNSEEN_CURRENT,  FAULT_MISSING_CURRENT, FAULT_FROZEN, FAULT_VOLTAGE_MISMATCH
    };

    supervisor->expected = *expected;
    supervisor->steady_readings = 0;
    supervisor->healthy_current = 0;
    supervisor->instrument_current = NAN;
    supervisor->last_acr = NAN;
    for (size_t i = 0; i < sizeof of_output / sizeof of_output[0]; i++)
        supervisor->seen[of_output[i]] = 0;
}

void supervisor_expect_air(struct supervisor *supervisor, double set_point, bool warmed_by_hand)
{
    supervisor->set_point = set_point;
    supervisor->warmed_by_hand = warmed_by_hand;
}

void supervisor_release_air(struct supervisor *supervisor)
{
    supervisor->set_point = NAN;
}

void supervisor_expect_current(struct supervisor *supervisor, double current)
{
    supervisor->healthy_current = current;
}

void supervisor_restart_step(struct supervisor *supervisor, double now)
{
    supervisor->expected.started = now;
}

/* Counts a fault that is present, and makes it the verdict once it has been seen often enough. */
static inline void observe(struct supervisor *supervisor, enum fault fault, bool present,
                           int needed, double value, double limit)
{
    if (!present) {
        supervisor->seen[fault] = 0;
        return;
    }
    if (supervisor->seen[fault] < needed)
        supervisor->seen[fault]++;
    if (supervisor->seen[fault] < needed)
        supervisor->in_doubt |= needed == LIMIT_READINGS;
    else if (supervisor->verdict.fault == FAULT_NONE || fault < supervisor->verdict.fault)
        supervisor->verdict = (struct verdict){ fault, value, limit };
}

static void judge_limits(struct supervisor *supervisor, const struct reading *reading)
{
    const struct limits *limits = &supervisor->limits;
    const unsigned tripped =
        PROTECTOR_OVER_VOLTAGE | PROTECTOR_UNDER_VOLTAGE | PROTECTOR_OVER_CURRENT;
    int needed = reading->confirmed ? 1 : LIMIT_READINGS;
    bool charging = supervisor->expected.current > 0;
    double volts = reading->voltage, amps = reading->current;
    double degrees = isnan(reading->temperature) ? reading->chamber : reading->temperature;
    double hottest = charging ? limits->max_charge_temperature : limits->max_temperature;
    double coldest = charging ? limits->min_charge_temperature : limits->min_temperature;
    double most = amps > 0 && limits->max_charge_current > 0 ? limits->max_charge_current
                                                             : limits->max_discharge_current;

    observe(supervisor, FAULT_OVER_TEMPERATURE, degrees > hottest, needed, degrees, hottest);
    observe(supervisor, FAULT_UNDER_TEMPERATURE, degrees < coldest, needed, degrees, coldest);
    observe(supervisor, FAULT_ASLEEP, !isnan(supervisor->acr_step) && volts < NO_VOLTAGE, needed,
            volts, NO_VOLTAGE);
    observe(supervisor, FAULT_OVER_VOLTAGE, volts > limits->max_voltage, needed, volts,
            limits->max_voltage);
    observe(supervisor, FAULT_UNDER_VOLTAGE, limits->min_voltage > 0 && volts < limits->min_voltage,
            needed, volts, limits->min_voltage);
    /* With the outputs off, an offset or a leak may exceed a small cell's limit by itself. */
    if (supervisor->expected.current == 0 && supervisor->expected.quiet_current > most)
        most = supervisor->expected.quiet_current;
    observe(supervisor, FAULT_OVER_CURRENT, fabs(amps) > most, needed, amps, most);
    observe(supervisor, FAULT_PROTECTOR, reading->protector & tripped, needed, reading->protector,
            0);
}

static void judge_warming(struct supervisor *supervisor, const struct reading *reading)
{
    const size_t newest = SUPERVISOR_HISTORY - 1;
    double rate = (reading->temperature - supervisor->history[0].temperature) /
                  (reading->time - supervisor->history[0].time);
    bool explained =
        supervisor->warmed_by_hand || reading->temperature < reading->chamber + SELF_HEATING;
    double limit = supervisor->limits.max_temperature_rise;

    observe(supervisor, FAULT_TEMPERATURE_RISE, rate > limit && !explained, COMMAND_READINGS,
            rate * 60, limit * 60);
    if (reading->time >= supervisor->history[newest].time + HISTORY_SPACING) {
        memmove(supervisor->history, supervisor->history + 1,
                newest * sizeof supervisor->history[0]);
        supervisor->history[newest].time = reading->time;
        supervisor->history[newest].temperature = reading->temperature;
    }
}

static void judge_step(struct supervisor *supervisor, const struct reading *reading)
{
    const struct expected_output *expected = &supervisor->expected;
    double elapsed = reading->time - expected->started;
    double moved = fabs(reading->charge - expected->start_charge);
    double most = supervisor->limits.max_step_charge;
    double deviation = fabs(reading->chamber - supervisor->set_point);

    observe(supervisor, FAULT_STEP_TIME, elapsed > expected->time_limit, 1, elapsed,
            expected->time_limit);
    observe(supervisor, FAULT_STEP_CHARGE, moved > most, LIMIT_READINGS, moved, most);
    observe(supervisor, FAULT_CHAMBER, deviation > supervisor->limits.max_chamber_deviation,
            CHAMBER_READINGS, reading->chamber, supervisor->set_point);
}

/* The least that a working output drives. A charger's current falls as the cell nears its
 * voltage, but gradually: a sudden fall is a lost output and not a taper. */
static double least_current(const struct supervisor *supervisor, const struct reading *reading)
{
    const struct expected_output *expected = &supervisor->expected;
    double least = 0.8 * fabs(expected->current);

    if (expected->current > 0) {
        double headroom = (expected->voltage - VOLTAGE_ERROR - reading->voltage) / PATH_OHMS;
        least = fmax(fmin(least, headroom), 0.4 * supervisor->healthy_current);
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
    double sign = expected->current > 0 ? 1 : -1, error = expected->current_error;
    double flowing = sign * reading->current;
    double driven = sign * supervisor->instrument_current;
    bool sinking = sinks_to_voltage(supervisor, reading);
    /* A profile with no voltage floor tests cells that may be flat or absent. */
    bool too_little = !sinking && supervisor->limits.min_voltage > 0 &&
                      flowing < least_current(supervisor, reading);
    bool unseen = driven > 0 && flowing < 0.7 * driven - 2 * error;

    observe(supervisor, FAULT_WRONG_DIRECTION,
            !sinking && flowing < -error - 0.2 * fabs(expected->current), COMMAND_READINGS,
            reading->current, expected->current);
    observe(supervisor, FAULT_EXCESS_CURRENT, flowing > 1.2 * fabs(expected->current) + error,
            COMMAND_READINGS, reading->current, expected->current);
    observe(supervisor, FAULT_MISSING_CURRENT, too_little, COMMAND_READINGS + 1, reading->current,
            expected->current);
    if (!isnan(reading->instrument_current))
        observe(supervisor, FAULT_UNSEEN_CURRENT, unseen, COMMAND_READINGS, reading->current,
                supervisor->instrument_current);
    if (!too_little)
        supervisor->healthy_current = flowing;
}

static void judge_monitor(struct supervisor *supervisor, const struct reading *reading)
{
    double most = FROZEN_COUNTS * supervisor->acr_step;
    double allowed = 1.5 * VOLTAGE_ERROR + PATH_OHMS * fabs(supervisor->expected.current);

    double seconds = reading->time - reading->latency - supervisor->last_time;

    if (reading->acr == supervisor->last_acr)
        supervisor->uncounted += reading->raw_current * seconds / 3600;
    else
        supervisor->uncounted = 0;
    supervisor->last_acr = reading->acr;
    supervisor->last_time = reading->time;
    observe(supervisor, FAULT_FROZEN, fabs(supervisor->uncounted) > most, 1,
            fabs(supervisor->uncounted), most);

    if (!isnan(reading->instrument_voltage))
        observe(supervisor, FAULT_VOLTAGE_MISMATCH,
                fabs(reading->voltage - reading->instrument_voltage) > allowed, SLOW_READINGS,
                reading->voltage, reading->instrument_voltage);
}

static void judge_command(struct supervisor *supervisor, const struct reading *reading)
{
    const struct expected_output *expected = &supervisor->expected;
    unsigned fets = reading->protector & (PROTECTOR_OPEN | PROTECTOR_DISABLED);
    bool as_set = expected->isolated ? fets == (PROTECTOR_OPEN | PROTECTOR_DISABLED) : fets == 0;

    observe(supervisor, FAULT_FETS, !as_set, COMMAND_READINGS, 0, 0);
    if (expected->current == 0) {
        observe(supervisor, FAULT_STRAY_CURRENT,
                !expected->isolated && fabs(reading->current) > expected->quiet_current,
                COMMAND_READINGS, reading->current, expected->quiet_current);
        return;
    }
    if (!isnan(reading->instrument_current))
        supervisor->instrument_current = reading->instrument_current;
    judge_current(supervisor, reading);
    judge_monitor(supervisor, reading);
}

struct verdict supervisor_judge(struct supervisor *supervisor, const struct reading *reading)
{
    supervisor->verdict.fault = FAULT_NONE;
    supervisor->in_doubt = false;
    judge_limits(supervisor, reading);
    judge_warming(supervisor, reading);
    judge_step(supervisor, reading);
    /* The first reading after a switch may be taken on the way from one current to the next. */
    if (supervisor->expected.steady && supervisor->steady_readings++ > 0)
        judge_command(supervisor, reading);
    return supervisor->verdict;
}

bool supervisor_in_doubt(const struct supervisor *supervisor)
{
    return supervisor->in_doubt;
}
