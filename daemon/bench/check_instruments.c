/* Whether a channel's load, charger and chamber can carry out a plan. */
#include <math.h>

#include "daemon/bench/check_bench.h"
#include "lib/quantity.h"

/* Below this, only an instrument that is known to manage a current is believed. */
#define SOURCE_METER_CURRENT 0.5e-3

static bool check_range(const struct bench_check *check, const struct output_config *output,
                        const struct step *step)
{
    const struct capability *can = &output->can;
    double least = fmax(can->min_current, can->current_step), current = step->current;
    double voltage = fmax(step->voltage, step->until_below);

    if (current > can->max_current || voltage > can->max_voltage) {
        bool by_current = current > can->max_current;
        enum unit unit = by_current ? UNIT_AMPERE : UNIT_VOLT;
        error_set(check->err, ERROR_INPUT, "%s is more than the %s of channel %s's %s",
                  QUANTITY(by_current ? current : voltage, unit),
                  QUANTITY(by_current ? can->max_current : can->max_voltage, unit),
                  check->channel->name, model_of(check, output));
        return error_remedy(
            check->err, "Lower that value in the profile, or use another output or instrument.");
    }
    if (current < 0.999 * least ||
        (current < SOURCE_METER_CURRENT &&
         (isnan(least) ||
          error_at(can->current_error, can->current_error_gain, current) >= current))) {
        error_set(check->err, ERROR_INPUT, "channel %s's %s cannot set a current as small as %s",
                  check->channel->name, model_of(check, output), QUANTITY(current, UNIT_AMPERE));
        return error_remedy(
            check->err,
            "Use a source meter, such as keithley-2450, or raise the current in the profile.");
    }
    if (isnan(step->power) && isnan(step->resistance) &&
        fabs(remainder(current, can->current_step)) > COARSE_SHARE * current) {
        error_set(check->err, ERROR_INPUT,
                  "channel %s's %s sets its current in steps of %s, too coarse for %s",
                  check->channel->name, model_of(check, output),
                  QUANTITY(can->current_step, UNIT_AMPERE), QUANTITY(current, UNIT_AMPERE));
        return error_remedy(check->err,
                            "In the profile, set a current that is a whole number of those steps.");
    }
    return true;
}

static bool check_temperature(const struct bench_check *check, double temperature)
{
    const struct output_config *chamber = &check->channel->chamber;

    if (chamber->device == CONFIG_NONE && temperature != check->profile->room_temperature) {
        error_set(check->err, ERROR_INPUT, "%s needs a chamber, and channel %s has none",
                  QUANTITY(temperature, UNIT_CELSIUS), check->channel->name);
        return error_remedy(check->err,
                            "Name one in the station file (model = manual for one set by hand), or "
                            "test only at room_temperature, which is %s.",
                            QUANTITY(check->profile->room_temperature, UNIT_CELSIUS));
    }
    if (temperature < chamber->can.min_temperature || temperature > chamber->can.max_temperature) {
        error_set(check->err, ERROR_INPUT, "%s is beyond the range of channel %s's %s",
                  QUANTITY(temperature, UNIT_CELSIUS), check->channel->name,
                  model_of(check, chamber));
        return error_remedy(check->err, "Use a temperature from %s to %s.",
                            QUANTITY(chamber->can.min_temperature, UNIT_CELSIUS),
                            QUANTITY(chamber->can.max_temperature, UNIT_CELSIUS));
    }
    return true;
}

static bool check_step(const struct bench_check *check, const struct step *step)
{
    const struct output_config *output = output_for(check, step);

    if (output && output->device == CONFIG_NONE) {
        error_set(check->err, ERROR_INPUT, "the profile charges, and channel %s has no charger",
                  check->channel->name);
        error_remedy(check->err, "Name one in the station file; a source meter can be both "
                                 "load and charger.");
    } else if ((!output || check_range(check, output, step)) &&
               ((step > check->plan->steps && step[-1].temperature == step->temperature) ||
                check_temperature(check, step->temperature))) {
        return true;
    }
    return profile_blame(check->profile, step->line, check->err);
}

static void warn_of_charger(const struct bench_check *check)
{
    const struct output_config *charger = &check->channel->charger;
    double highest = NAN;

    for (int i = 0; i < check->plan->count; i++)
        highest = fmax(highest, check->plan->steps[i].voltage);

    double error = error_at(charger->can.voltage_error, charger->can.voltage_error_gain, highest);
    if (highest + error > check->profile->limits.max_voltage)
        warnings_add(check->warnings,
                     "the charger (%s) may be %s off, enough to trip the run at %s; check its "
                     "calibration",
                     model_of(check, charger), QUANTITY(error, UNIT_VOLT),
                     QUANTITY(check->profile->limits.max_voltage, UNIT_VOLT));
    if (charger->can.off_leak > 0 && check->channel->charger_relay == RELAY_NONE)
        warnings_add(check->warnings,
                     "the charger (%s) draws about %s from the cell while it is off; fit a "
                     "charger_relay",
                     model_of(check, charger), QUANTITY(charger->can.off_leak, UNIT_AMPERE));
}

static void warn_of_load(const struct bench_check *check)
{
    const struct output_config *load = &check->channel->load;

    if (load->can.off_leak > 0)
        warnings_add(check->warnings, "the load (%s) draws about %s from the cell while it is off",
                     model_of(check, load), QUANTITY(load->can.off_leak, UNIT_AMPERE));
    if (!load->can.has_backstop && check->channel->isolation_relay == RELAY_NONE &&
        check->channel->monitor == CONFIG_NONE)
        warnings_add(
            check->warnings,
            "if the computer dies, nothing stops the load (%s) from draining the cell; fit "
            "an isolation_relay",
            model_of(check, load));
}

static bool check_voltmeter(const struct bench_check *check)
{
    const struct output_config *voltmeter = &check->channel->voltmeter;
    double highest = check->profile->limits.max_voltage;

    if (!(highest > voltmeter->can.max_voltage))
        return true;
    error_set(check->err, ERROR_INPUT,
              "channel %s's %s reads up to %s, and the cell must be watched up to %s",
              check->channel->name, model_of(check, voltmeter),
              QUANTITY(voltmeter->can.max_voltage, UNIT_VOLT), QUANTITY(highest, UNIT_VOLT));
    error_remedy(check->err, "Write an instrument description that is based on this model and "
                             "selects a larger range: see cellbench-instrument(5).");
    return error_prefix(check->err, "%s:%d", check->config->name, check->channel->line);
}

bool check_instruments(const struct bench_check *check)
{
    const struct plan *plan = check->plan;

    /* The preflight goes last, because the other steps have lines to point at. */
    for (int preflight = 0;
         preflight <= 1 && (!preflight || profile_is_sound(check->profile, check->err));
         preflight++)
        for (const struct step *step = plan->steps; step < plan->steps + plan->count; step++)
            if ((step->phase == PHASE_PREFLIGHT) == preflight &&
                !profile_goes_on(check->profile, check_step(check, step), check->err))
                return false;

    warn_of_load(check);
    if (check->channel->charger.device != CONFIG_NONE)
        warn_of_charger(check);
    return check_voltmeter(check);
}
