/* Whether a channel's load, charger and chamber can carry out a plan. */
#include <math.h>

#include "daemon/bench/check_bench.h"
#include "lib/quantity.h"

/* Below this, only an instrument that is known to manage a current is believed. */
#define SOURCE_METER_CURRENT 0.5e-3
/* Below this, an ordinary instrument of unknown accuracy deserves a warning. */
#define DOUBTFUL_CURRENT 20e-3
#define COARSE_SHARE 0.1

static const char *model_of(const struct bench_check *check, const struct output_config *output)
{
    return check->config->devices[output->device].model;
}

/* Unknown parts are left out; NAN if nothing is known. */
static double error_at(const struct capability *can, double current)
{
    return can->current_error + fmax(can->current_error_gain, 0) * current;
}

static bool is_source_meter(const struct capability *can)
{
    return can->min_current <= 10e-6;
}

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
        return error_remedy(check->err, "Ask for less, or use another output or instrument.");
    }
    if (current < 0.999 * least ||
        (current < SOURCE_METER_CURRENT && (isnan(least) || error_at(can, current) >= current))) {
        error_set(check->err, ERROR_INPUT, "channel %s's %s cannot set a current as small as %s",
                  check->channel->name, model_of(check, output), QUANTITY(current, UNIT_AMPERE));
        return error_remedy(check->err,
                            "Use a source meter, such as keithley-2450, or ask for more.");
    }
    if (fabs(remainder(current, can->current_step)) > COARSE_SHARE * current) {
        error_set(check->err, ERROR_INPUT,
                  "channel %s's %s sets its current in steps of %s, too coarse for %s",
                  check->channel->name, model_of(check, output),
                  QUANTITY(can->current_step, UNIT_AMPERE), QUANTITY(current, UNIT_AMPERE));
        return error_remedy(check->err, "Ask for a whole number of steps.");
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
                            "Name one in the station file (model = manual for one set by hand), "
                            "or keep to room_temperature, which is %s.",
                            QUANTITY(check->profile->room_temperature, UNIT_CELSIUS));
    }
    if (temperature < chamber->can.min_temperature || temperature > chamber->can.max_temperature) {
        error_set(check->err, ERROR_INPUT, "%s is beyond the range of channel %s's %s",
                  QUANTITY(temperature, UNIT_CELSIUS), check->channel->name,
                  model_of(check, chamber));
        return error_remedy(check->err, "Keep within %s to %s.",
                            QUANTITY(chamber->can.min_temperature, UNIT_CELSIUS),
                            QUANTITY(chamber->can.max_temperature, UNIT_CELSIUS));
    }
    return true;
}

static const struct output_config *output_for(const struct bench_check *check,
                                              const struct step *step)
{
    if (isnan(step->current))
        return NULL;
    return step->action == ACTION_DISCHARGE ? &check->channel->load : &check->channel->charger;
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
               check_temperature(check, step->temperature)) {
        return true;
    }
    return profile_blame(check->profile, step->line, check->err);
}

/* The smallest current that matters on that output; NAN if the plan does not use it. A monitor
 * relieves the charger of measuring the taper. */
static double smallest_current(const struct bench_check *check, const struct output_config *output)
{
    double smallest = NAN;

    for (int i = 0; i < check->plan->count; i++) {
        const struct step *step = &check->plan->steps[i];
        if (output_for(check, step) != output)
            continue;
        smallest = fmin(smallest, step->current);
        if (check->channel->monitor == CONFIG_NONE)
            smallest = fmin(smallest, step->until_current);
    }
    return smallest;
}

static void warn_if_coarse(const struct bench_check *check, const struct output_config *output,
                           const char *role)
{
    double current = smallest_current(check, output);
    double error = error_at(&output->can, current);
    const char *effect = check->channel->monitor == CONFIG_NONE
                             ? "the results share that error"
                             : "the monitor measures what really flows";

    if (error > COARSE_SHARE * current)
        warnings_add(check->warnings, "the %s (%s) is too coarse for %s, and may be %s off; %s",
                     role, model_of(check, output), QUANTITY(current, UNIT_AMPERE),
                     QUANTITY(error, UNIT_AMPERE), effect);
    else if (isnan(output->can.current_error) && !is_source_meter(&output->can) &&
             current < DOUBTFUL_CURRENT)
        warnings_add(check->warnings,
                     "the %s (%s) may be too coarse for %s, as its accuracy is not known; %s", role,
                     model_of(check, output), QUANTITY(current, UNIT_AMPERE), effect);
}

static void warn_of_charger(const struct bench_check *check)
{
    const struct output_config *charger = &check->channel->charger;
    double highest = NAN;

    for (int i = 0; i < check->plan->count; i++)
        highest = fmax(highest, check->plan->steps[i].voltage);
    if (highest + charger->can.voltage_error > check->profile->limits.max_voltage)
        warnings_add(check->warnings,
                     "the charger (%s) may be %s off, enough to trip the run at %s; check its "
                     "calibration",
                     model_of(check, charger), QUANTITY(charger->can.voltage_error, UNIT_VOLT),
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

bool check_instruments(const struct bench_check *check)
{
    const struct plan *plan = check->plan;

    /* The preflight goes last, because the other steps have lines to point at. */
    for (int preflight = 0; preflight <= 1; preflight++)
        for (const struct step *step = plan->steps; step < plan->steps + plan->count; step++)
            if ((step->phase == PHASE_PREFLIGHT) == preflight && !check_step(check, step))
                return false;

    warn_if_coarse(check, &check->channel->load, "load");
    warn_of_load(check);
    if (check->channel->charger.device != CONFIG_NONE) {
        warn_if_coarse(check, &check->channel->charger, "charger");
        warn_of_charger(check);
    }
    return true;
}
