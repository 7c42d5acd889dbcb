/* Whether a plan stays within what a DS2761 measures, counts and lets through. */
#include <math.h>

#include "daemon/bench/check_bench.h"
#include "drivers/onewire/ds2761.h"
#include "lib/quantity.h"

/* The protector's thresholds. A parts open at 4.275 V and B parts at 4.35 V, within 25 mV. The
 * other two are those of the DS2764, a sister part. */
#define LOWEST_OVER_VOLTAGE 4.25
#define LOWEST_OVER_VOLTAGE_B 4.325
#define UNDER_VOLTAGE 2.6
#define OVER_CURRENT_VOLTS 0.0475

#define ACR_VOLT_HOURS (32767 * DS2761_ACR_VOLT_HOURS)
#define SUPPLY_CURRENT 60e-6

/* The layouts' limits: one byte of quarter milliohms; and Linux assumes the internal resistor. */
#define FUELPACK_MAX_RESISTOR 0.06375
#define LINUX_RESISTOR 0.025

/* A step's line is that of its current; outside [steps], its voltage has another. */
static int voltage_line(const struct profile *profile, const struct step *step)
{
    if (profile->kind == PROCEDURE_STEPS)
        return step->line;
    if (step->action != ACTION_DISCHARGE)
        return profile_line(profile, "charge", "voltage");
    return profile_line(profile, "discharge",
                        step->until_below == profile->active_empty ? "active_empty"
                                                                   : "standby_empty");
}

static bool check_protector(const struct bench_check *check, const struct step *step)
{
    double over_current = OVER_CURRENT_VOLTS / check->channel->sense_resistor;

    if (step->current >= over_current) {
        error_set(check->err, ERROR_INPUT, "%s would trip the pack's protector, at about %s",
                  QUANTITY(step->current, UNIT_AMPERE), QUANTITY(over_current, UNIT_AMPERE));
        error_remedy(check->err, "Ask for less, or check the channel's sense_resistor.");
        return profile_blame(check->profile, step->line, check->err);
    }
    if (step->voltage >= LOWEST_OVER_VOLTAGE_B) {
        error_set(check->err, ERROR_INPUT, "charging to %s would trip the pack's protector",
                  QUANTITY(step->voltage, UNIT_VOLT));
        error_remedy(check->err, "Stay below 4.25 V, or below 4.325 V with a DS2761B.");
        return profile_blame(check->profile, voltage_line(check->profile, step), check->err);
    }
    if (step->action == ACTION_DISCHARGE && step->until_below <= UNDER_VOLTAGE) {
        error_set(check->err, ERROR_INPUT,
                  "discharging to %s would trip the pack's protector, at about 2.6 V",
                  QUANTITY(step->until_below, UNIT_VOLT));
        error_remedy(check->err, "End at 2.7 V or above, or use a channel without a monitor.");
        return profile_blame(check->profile, voltage_line(check->profile, step), check->err);
    }
    return true;
}

static void warn_of_extremes(const struct bench_check *check)
{
    double resistor = check->channel->sense_resistor;
    double highest = NAN, lowest = NAN, largest = NAN, smallest = NAN;

    for (int i = 0; i < check->plan->count; i++) {
        const struct step *step = &check->plan->steps[i];
        highest = fmax(highest, step->voltage);
        lowest = fmin(lowest, step->action == ACTION_DISCHARGE ? step->until_below : NAN);
        largest = fmax(largest, step->current);
        smallest = fmin(smallest, fmin(step->current, step->until_current));
    }
    if (highest > LOWEST_OVER_VOLTAGE - 0.04)
        warnings_add(check->warnings,
                     "charging to %s may trip the protector of a DS2761A, which can open at 4.25 V",
                     QUANTITY(highest, UNIT_VOLT));
    if (lowest < UNDER_VOLTAGE + 0.09)
        warnings_add(check->warnings,
                     "discharging to %s may trip the pack's protector, which opens at about 2.6 V",
                     QUANTITY(lowest, UNIT_VOLT));
    if (largest > 0.9 * OVER_CURRENT_VOLTS / resistor)
        warnings_add(check->warnings, "%s may trip the pack's protector, which opens at about %s",
                     QUANTITY(largest, UNIT_AMPERE),
                     QUANTITY(OVER_CURRENT_VOLTS / resistor, UNIT_AMPERE));
    if (smallest < 3 * DS2761_CURRENT_VOLTS / resistor)
        warnings_add(
            check->warnings,
            "the monitor is too coarse for %s: it reads in steps of %s, and draws %s itself",
            QUANTITY(smallest, UNIT_AMPERE), QUANTITY(DS2761_CURRENT_VOLTS / resistor, UNIT_AMPERE),
            QUANTITY(SUPPLY_CURRENT, UNIT_AMPERE));
}

static bool check_count_range(const struct bench_check *check)
{
    const struct profile *profile = check->profile;
    double range = ACR_VOLT_HOURS / check->channel->sense_resistor;

    if (profile->program && profile->capacity > range) {
        error_set(check->err, ERROR_INPUT, "the ACR of channel %s's pack counts only to %s",
                  check->channel->name, QUANTITY(range, UNIT_AMPERE_HOUR));
        error_remedy(check->err, "Check the channel's sense_resistor, or set program = no.");
        return profile_blame(profile, profile_line(profile, "cell", "capacity"), check->err);
    }
    if (1.1 * profile->capacity > range)
        warnings_add(check->warnings, "the cell may hold more than the %s that the ACR counts to",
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

static bool check_without_monitor(const struct bench_check *check)
{
    const struct profile *profile = check->profile;
    int chamber = check->channel->chamber.device;
    bool reads_air =
        chamber != CONFIG_NONE && check->config->devices[chamber].kind == DEVICE_DESCRIBED;

    if (profile->program) {
        error_set(check->err, ERROR_INPUT,
                  "channel %s has no monitor, so there is no pack to program",
                  check->channel->name);
        error_remedy(check->err, "Set program = no in [procedure], or give the channel a monitor.");
        return profile_blame(profile, profile_line(profile, "procedure", "program"), check->err);
    }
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
        if (step->phase != PHASE_PREFLIGHT && !check_protector(check, step))
            return false;
    warn_of_extremes(check);
    return check_count_range(check) && check_layout_resistor(check);
}
