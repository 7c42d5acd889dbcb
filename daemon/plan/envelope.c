#include "daemon/plan/envelope.h"

#include <math.h>

#include "daemon/plan/chemistry.h"
#include "daemon/plan/procedure.h"

/* A DS2761 step of 4.88 mV and a bench supply's error, and still short of the 4.25 V at which
 * the protector may open. */
#define OVER_VOLTAGE_MARGIN 0.04
/* A nearly empty cell falls by this much while the end of its step is being confirmed. */
#define UNDER_VOLTAGE_MARGIN 0.05
#define CURRENT_MARGIN_SHARE 0.1
#define CURRENT_MARGIN 0.01
#define PRIMARY_CURRENT_MARGIN 0.002
/* A chamber's ripple, and the sensor's error. */
#define TEMPERATURE_MARGIN 2.0

#define LEAST_CURRENT 1e-8
#define LEAST_CHARGE 1e-7

struct bounds {
    double least, most;
    enum unit unit;
    const char *least_key, *most_key;
};

static struct bounds bounds_of(const struct limits *limits, enum range range)
{
    const struct bounds all[] = {
        [RANGE_FIXED] = { -INFINITY, INFINITY, UNIT_NONE, NULL, NULL },
        [RANGE_VOLTAGE] = { limits->min_voltage, limits->max_voltage, UNIT_VOLT, "min_voltage",
                            "max_voltage" },
        [RANGE_CHARGE_CURRENT] = { LEAST_CURRENT, limits->max_charge_current, UNIT_AMPERE, NULL,
                                   "max_charge_current" },
        [RANGE_DISCHARGE_CURRENT] = { LEAST_CURRENT, limits->max_discharge_current, UNIT_AMPERE,
                                      NULL, "max_discharge_current" },
        [RANGE_TEMPERATURE] = { limits->min_temperature, limits->max_temperature, UNIT_CELSIUS,
                                "min_temperature", "max_temperature" },
        [RANGE_CHARGE_TEMPERATURE] = { fmax(limits->min_charge_temperature,
                                            limits->min_temperature),
                                       fmin(limits->max_charge_temperature,
                                            limits->max_temperature),
                                       UNIT_CELSIUS, "min_charge_temperature",
                                       "max_charge_temperature" },
        [RANGE_STEP_CHARGE] = { LEAST_CHARGE, limits->max_step_charge, UNIT_AMPERE_HOUR, NULL,
                                "max_step_charge" },
        [RANGE_CAPACITY] = { limits->max_step_charge / 100, limits->max_step_charge,
                             UNIT_AMPERE_HOUR, NULL, NULL },
    };

    return all[range];
}

/* Forgives the rounding in a product such as 3 x 1.2 V. */
static bool within(double value, double least, double most)
{
    return value >= least - 1e-9 * fabs(least) && value <= most + 1e-9 * fabs(most);
}

/* The value with a dropped prefix, sign or decimal point put back; NAN if that does not explain it.
 */
static double likely_meant(double value, struct bounds bounds)
{
    bool prefixed =
        bounds.unit == UNIT_VOLT || bounds.unit == UNIT_AMPERE || bounds.unit == UNIT_AMPERE_HOUR;
    bool far_above = value > 5 * bounds.most;
    const double guesses[] = {
        prefixed && value >= 50 ? value / 1000 : NAN,
        prefixed && value < bounds.least / 10 ? value * 1000 : NAN,
        prefixed ? -value : NAN,
        far_above ? value / 10 : NAN,
        far_above ? value / 100 : NAN,
    };

    for (size_t i = 0; i < sizeof guesses / sizeof *guesses; i++)
        if (within(guesses[i], bounds.least, bounds.most))
            return guesses[i];
    return NAN;
}

static bool hold(double value, struct bounds bounds, const char *whose, struct error *err)
{
    if (within(value, bounds.least, bounds.most))
        return true;

    bool high = value > bounds.most;
    double guess = likely_meant(value, bounds);
    error_set(err, ERROR_INPUT, "%s is %s %s, the %s %s", QUANTITY(value, bounds.unit),
              high ? "above" : "below", QUANTITY(high ? bounds.most : bounds.least, bounds.unit),
              high ? "most" : "least", whose);
    if (!isnan(guess))
        return error_remedy(err, "Did you mean %s?", QUANTITY(guess, bounds.unit));
    return error_remedy(err, "Give a value from %s to %s.", QUANTITY(bounds.least, bounds.unit),
                        QUANTITY(bounds.most, bounds.unit));
}

bool bounds_hold(double value, double least, double most, enum unit unit, struct error *err)
{
    return hold(value, (struct bounds){ least, most, unit, NULL, NULL }, "allowed", err);
}

bool envelope_may_charge(const struct profile *profile, struct error *err)
{
    if (chemistry_of(profile)->family != FAMILY_PRIMARY)
        return true;
    error_set(err, ERROR_INPUT, "a primary lithium cell (%s) can never be charged",
              profile->chemistry);
    return error_remedy(err, "Use kind = screen, battery-monitor, or steps that only discharge.");
}

static bool is_for_charging(enum range range)
{
    return range == RANGE_CHARGE_CURRENT || range == RANGE_CHARGE_TEMPERATURE;
}

bool hard_bounds_hold(const struct profile *profile, enum range range, double value,
                      struct error *err)
{
    struct limits hard = chemistry_limits(profile, &chemistry_of(profile)->hard);

    return (!is_for_charging(range) || envelope_may_charge(profile, err)) &&
           hold(value, bounds_of(&hard, range), "that [limits] can allow for this cell", err);
}

static bool holds(const struct profile *profile, enum range range, double value, struct error *err)
{
    struct bounds bounds = bounds_of(&profile->envelope, range);
    struct error ignored;

    if (is_for_charging(range) && !envelope_may_charge(profile, err))
        return false;
    if (hold(value, bounds,
             is_for_charging(range) ? "allowed for charging this cell" : "allowed for this cell",
             err))
        return true;

    const char *key = value > bounds.most ? bounds.most_key : bounds.least_key;
    /* No remedy invites charging a cell that is too cold or too hot. */
    if (key && range != RANGE_CHARGE_TEMPERATURE && isnan(likely_meant(value, bounds)) &&
        hard_bounds_hold(profile, range, value, &ignored))
        error_remedy(err, "Correct it or, if the cell's data sheet allows it, set %s in [limits].",
                     key);
    return false;
}

/* Of a charge that takes its temperature from the steps around it. */
static bool holds_for_charging(const struct profile *profile, double temperature, struct error *err)
{
    if (!holds(profile, RANGE_TEMPERATURE, temperature, err))
        return false;
    if (holds(profile, RANGE_CHARGE_TEMPERATURE, temperature, err))
        return true;
    if (!profile->envelope.chargeable)
        return false;

    struct bounds bounds = bounds_of(&profile->envelope, RANGE_CHARGE_TEMPERATURE);
    return error_remedy(
        err,
        "Add \"temperature = %s\" to [charge]. The cell is then charged at that "
        "temperature, and only discharged at %s.",
        QUANTITY(fmin(fmax(profile->room_temperature, bounds.least), bounds.most), UNIT_CELSIUS),
        QUANTITY(temperature, UNIT_CELSIUS));
}

bool envelope_holds(const struct profile *profile, enum range range, double value,
                    struct error *err)
{
    if (range != RANGE_MEASURING_TEMPERATURE)
        return holds(profile, range, value, err);
    if (!isnan(profile->charge_temperature) || profile_line(profile, "charge", "temperature"))
        return holds(profile, RANGE_TEMPERATURE, value, err);
    return holds_for_charging(profile, value, err);
}

bool envelope_holds_step(const struct profile *profile, const struct step *step, struct error *err)
{
    bool charges = step->action == ACTION_CHARGE || step->action == ACTION_HOLD;
    const struct {
        enum range range;
        double value;
    } demands[] = {
        { charges ? RANGE_CHARGE_CURRENT : RANGE_DISCHARGE_CURRENT, step->current },
        { RANGE_VOLTAGE, step->until_above },
        { RANGE_VOLTAGE, step->until_below },
        { RANGE_VOLTAGE, step->voltage },
        { RANGE_STEP_CHARGE, step->until_charge },
        { RANGE_TEMPERATURE, step->temperature },
        { charges ? RANGE_CHARGE_TEMPERATURE : RANGE_TEMPERATURE, step->until_hotter },
        { charges ? RANGE_CHARGE_TEMPERATURE : RANGE_TEMPERATURE, step->until_colder },
    };

    for (size_t i = 0; i < sizeof demands / sizeof *demands; i++)
        if (!isnan(demands[i].value) &&
            !envelope_holds(profile, demands[i].range, demands[i].value, err))
            return false;
    if (charges && !holds_for_charging(profile, step->temperature, err))
        return false;
    if (!charges || chemistry_of(profile)->family != FAMILY_NICKEL || !isnan(step->until_charge))
        return true;
    if (isnan(step->duration)) {
        error_set(err, ERROR_INPUT,
                  "a nickel cell shows no taper (its current does not fall when it is full), so "
                  "this charge might never end");
        return error_remedy(err, "Limit it by time or by charge, such as \"for 14 hours\".");
    }
    return envelope_holds(profile, RANGE_STEP_CHARGE, step->current * step->duration / 3600, err);
}

struct limits envelope_with_margins(const struct profile *profile)
{
    struct limits limits = profile->envelope;
    double current_margin = limits.chargeable ? CURRENT_MARGIN : PRIMARY_CURRENT_MARGIN;

    limits.max_voltage += OVER_VOLTAGE_MARGIN;
    limits.min_voltage -= UNDER_VOLTAGE_MARGIN;
    limits.max_charge_current += CURRENT_MARGIN_SHARE * limits.max_charge_current + current_margin;
    limits.max_discharge_current +=
        CURRENT_MARGIN_SHARE * limits.max_discharge_current + current_margin;
    limits.min_temperature -= TEMPERATURE_MARGIN;
    limits.max_temperature += TEMPERATURE_MARGIN;
    limits.min_charge_temperature -= TEMPERATURE_MARGIN;
    limits.max_charge_temperature += TEMPERATURE_MARGIN;
    /* So that a step may end at the very charge that the envelope allows. */
    limits.max_step_charge *= 1.02;
    /* To a load test, a dead or absent cell is a finding. */
    if (!profile->kind->cycles)
        limits.min_voltage = 0;
    return limits;
}
