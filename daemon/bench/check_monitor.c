/* Whether a plan stays within what the monitor measures, counts and lets through. */
#include <math.h>

#include "daemon/bench/check_bench.h"
#include "daemon/plan/procedure.h"
#include "lib/quantity.h"

/* The layouts' limits: one byte of quarter milliohms; and Linux assumes the internal resistor. */
#define FUELPACK_MAX_RESISTOR 0.06375
#define LINUX_RESISTOR 0.025

/* A step's line is that of its current; outside [steps], its voltage has another. */
static int voltage_line(const struct profile *profile, const struct step *step)
{
    if (!profile->kind->charges)
        return step->line;
    if (step->action != ACTION_DISCHARGE)
        return profile_line(profile, "charge", "voltage");
    return profile_line(profile, "discharge",
                        step->until_below == profile->active_empty ? "active_empty"
                                                                   : "standby_empty");
}

static bool check_protector(const struct bench_check *check, const struct step *step)
{
    const struct monitor_family *chip = check->channel->family;
    double over_current = chip->over_current_volts / check->channel->sense_resistor;

    if (step->current >= over_current) {
        error_set(check->err, ERROR_INPUT, "%s would trip the pack's protector, at about %s",
                  QUANTITY(step->current, UNIT_AMPERE), QUANTITY(over_current, UNIT_AMPERE));
        error_remedy(check->err,
                     "Lower the current in the profile, or check the channel's sense_resistor.");
        return profile_blame(check->profile, step->line, check->err);
    }
    if (step->voltage >= chip->high_over_voltage) {
        error_set(check->err, ERROR_INPUT, "charging to %s would trip the pack's protector",
                  QUANTITY(step->voltage, UNIT_VOLT));
        error_remedy(check->err, "Stay below %s, or below %s with a %s.",
                     QUANTITY(chip->over_voltage, UNIT_VOLT),
                     QUANTITY(chip->high_over_voltage, UNIT_VOLT), chip->high_grade);
        return profile_blame(check->profile, voltage_line(check->profile, step), check->err);
    }
    if (step->action == ACTION_DISCHARGE && step->until_below <= chip->under_voltage) {
        error_set(check->err, ERROR_INPUT,
                  "discharging to %s would trip the pack's protector, at about %s",
                  QUANTITY(step->until_below, UNIT_VOLT), QUANTITY(chip->under_voltage, UNIT_VOLT));
        error_remedy(check->err, "End at %s or above, or use a channel without a monitor.",
                     QUANTITY(chip->under_voltage + 0.1, UNIT_VOLT));
        return profile_blame(check->profile, voltage_line(check->profile, step), check->err);
    }
    return true;
}

static void warn_of_extremes(const struct bench_check *check)
{
    const struct monitor_family *chip = check->channel->family;
    double resistor = check->channel->sense_resistor;
    double highest = NAN, lowest = NAN, largest = NAN, smallest = NAN;

    for (int i = 0; i < check->plan->count; i++) {
        const struct step *step = &check->plan->steps[i];
        highest = fmax(highest, step->voltage);
        lowest = fmin(lowest, step->action == ACTION_DISCHARGE ? step->until_below : NAN);
        largest = fmax(largest, step->current);
        smallest = fmin(smallest, fmin(step->current, step->until_current));
    }
    if (highest > chip->over_voltage - 0.04)
        warnings_add(check->warnings,
                     "charging to %s may trip the protector of a %s, which can open at %s",
                     QUANTITY(highest, UNIT_VOLT), chip->usual_grade,
                     QUANTITY(chip->over_voltage, UNIT_VOLT));
    if (lowest < chip->under_voltage + 0.09)
        warnings_add(check->warnings,
                     "discharging to %s may trip the pack's protector, which opens at about %s",
                     QUANTITY(lowest, UNIT_VOLT), QUANTITY(chip->under_voltage, UNIT_VOLT));
    if (largest > 0.9 * chip->over_current_volts / resistor)
        warnings_add(check->warnings, "%s may trip the pack's protector, which opens at about %s",
                     QUANTITY(largest, UNIT_AMPERE),
                     QUANTITY(chip->over_current_volts / resistor, UNIT_AMPERE));
    if (smallest < 3 * chip->current_volts / resistor)
        warnings_add(
            check->warnings,
            "the monitor is too coarse for %s: it reads in steps of %s, and draws %s itself",
            QUANTITY(smallest, UNIT_AMPERE), QUANTITY(chip->current_volts / resistor, UNIT_AMPERE),
            QUANTITY(chip->supply_current, UNIT_AMPERE));
}

static bool check_count_range(const struct bench_check *check)
{
    const struct monitor_family *chip = check->channel->family;
    const struct profile *profile = check->profile;
    double range = chip->most_acr_counts * chip->acr_volt_hours / check->channel->sense_resistor;

    if (profile->program && profile->capacity > range) {
        error_set(check->err, ERROR_INPUT,
                  "the ACR of channel %s's pack counts only to %s (the ACR is its charge counter)",
                  check->channel->name, QUANTITY(range, UNIT_AMPERE_HOUR));
        error_remedy(check->err, "Check the channel's sense_resistor, or set program = no.");
        return profile_blame(profile, profile_line(profile, "cell", "capacity"), check->err);
    }
    if (1.1 * profile->capacity > range)
        warnings_add(check->warnings,
                     "the cell may hold more than the %s that the ACR counts to (the ACR is the "
                     "pack's charge counter)",
                     QUANTITY(range, UNIT_AMPERE_HOUR));
    return true;
}

static bool check_layout_resistor(const struct bench_check *check)
{
    const struct profile *profile = check->profile;
    double resistor = check->channel->sense_resistor;

    if (!profile->program || (profile->linux_layout ? fabs(resistor / LINUX_RESISTOR - 1) <= 0.02
                                                    : resistor <= FUELPACK_MAX_RESISTOR))
        return true;
    error_set(check->err, ERROR_INPUT, "%s, and channel %s's is %s",
              profile->linux_layout ? "layout linux assumes a sense resistor of 25 mOhm"
                                    : "layout fuelpack holds a sense resistor of up to 63.75 mOhm",
              check->channel->name, QUANTITY(resistor, UNIT_OHM));
    error_remedy(check->err, "Set program = no, and export the tables instead.");
    return profile_blame(profile, profile_line(profile, "procedure", "layout"), check->err);
}

static bool check_bare_step(const struct bench_check *check, const struct step *step)
{
    const char *name = check->channel->name;

    if (step->action == ACTION_SYNCHRONIZE) {
        error_set(check->err, ERROR_INPUT,
                  "channel %s has no monitor, so there is no count to synchronize", name);
        error_remedy(check->err, "Delete the step, or give the channel a monitor.");
    } else if (!isnan(fmax(step->until_hotter, step->until_colder)) &&
               check->channel->thermometer.device == CONFIG_NONE) {
        error_set(check->err, ERROR_INPUT,
                  "the step ends on the cell's temperature, which channel %s does not measure",
                  name);
        error_remedy(check->err, "Give the channel a thermometer in the station file.");
    } else {
        return true;
    }
    return profile_blame(check->profile, step->line, check->err);
}

static bool check_without_monitor(const struct bench_check *check)
{
    const struct profile *profile = check->profile;
    int chamber = check->channel->chamber.device;
    bool reads_air =
        chamber != CONFIG_NONE && check->config->devices[chamber].kind == DEVICE_DESCRIBED;

    for (int i = 0; !profile->program && i < check->plan->count; i++)
        if (!profile_goes_on(profile, check_bare_step(check, &check->plan->steps[i]), check->err))
            return false;
    if (profile->program) {
        error_set(check->err, ERROR_INPUT,
                  "channel %s has no monitor, so there is no pack to program",
                  check->channel->name);
        error_remedy(check->err, "Set program = no in [procedure], or give the channel a monitor.");
        return profile_blame(profile, profile_line(profile, "procedure", "program"), check->err);
    }
    if (check->channel->thermometer.device == CONFIG_NONE)
        warnings_add(check->warnings, "nothing measures the cell's temperature, so %s",
                     reads_air ? "only the chamber's air is watched"
                               : "overheating would go unnoticed");
    return true;
}

bool check_monitor(const struct bench_check *check)
{
    const struct plan *plan = check->plan;

    if (check->channel->monitor == CONFIG_NONE)
        return check_without_monitor(check);
    /* The preflight asks for nothing beyond the other steps, and has no lines to point at. */
    for (const struct step *step = plan->steps; step < plan->steps + plan->count; step++)
        if (step->phase != PHASE_PREFLIGHT &&
            !profile_goes_on(check->profile, check_protector(check, step), check->err))
            return false;
    warn_of_extremes(check);
    return profile_goes_on(check->profile, check_count_range(check), check->err) &&
           check_layout_resistor(check);
}
