#include "drivers/instrument/setting.h"

#include <math.h>

#define MAX_CURRENT_CHANGE 0.1 /* of the current */
#define MAX_VOLTAGE_CHANGE 0.02
#define DEFAULT_VOLTAGE_MARGIN 0.1
#define ASSUMED_CURRENT_ERROR 0.01
/* Protections can be set a little beyond the ratings, and no further. */
#define HIGHEST_BACKSTOP 1.05
#define LONGEST_TIME 1e9
/* Keeps 4.2 / 0.01 from being taken for less than 420. */
#define SLACK 1e-6

static double nearest(double value, double grain)
{
    return grain > 0 ? round(value / grain) * grain : value;
}

static double downwards(double value, double grain)
{
    return grain > 0 ? floor(value / grain + SLACK) * grain : value;
}

static double upwards(double value, double grain)
{
    return grain > 0 ? ceil(value / grain - SLACK) * grain : value;
}

static double known_or(double value, double otherwise)
{
    return isnan(value) ? otherwise : value;
}

/* The instrument judges by its own reading of a current that it has set with an error. */
static double backstop_current(const struct capability *can, double current, double asked)
{
    double clear = (1.02 + known_or(can->overshoot, 0)) * current +
                   known_or(can->current_error, ASSUMED_CURRENT_ERROR) +
                   known_or(can->read_current_error, ASSUMED_CURRENT_ERROR) +
                   known_or(can->backstop_current_tolerance, 0);

    if (isnan(asked))
        return NAN;
    return fmin(fmax(fmin(asked, can->max_current), clear), HIGHEST_BACKSTOP * can->max_current);
}

/* The half percent covers the gain errors of the setting and of the protection. */
static double charger_backstop(const struct capability *can, double voltage, double asked)
{
    double clear = 1.005 * voltage + known_or(can->voltage_error, 0) + can->backstop_tolerance;

    if (isnan(clear) || isnan(asked))
        return asked;
    return fmax(asked, fmin(clear, HIGHEST_BACKSTOP * can->max_voltage));
}

struct values setting_round(const struct output_model *output, enum role role,
                            const struct instrument_setting *setting)
{
    const double *grain = output->grain.of;
    struct values values = no_values;
    double *of = values.of;

    if (role == ROLE_CHAMBER) {
        of[VAR_TEMPERATURE] = nearest(setting->temperature, grain[VAR_TEMPERATURE]);
        return values;
    }
    of[VAR_CURRENT] = nearest(setting->current, grain[VAR_CURRENT]);
    of[VAR_BACKSTOP_CURRENT] =
        upwards(backstop_current(&output->can, of[VAR_CURRENT], setting->backstop_current),
                grain[VAR_BACKSTOP_CURRENT]);
    of[VAR_BACKSTOP_TIME] = upwards(setting->backstop_time, grain[VAR_BACKSTOP_TIME]);
    if (role == ROLE_CHARGER) {
        of[VAR_VOLTAGE] = downwards(setting->voltage, grain[VAR_VOLTAGE]);
        of[VAR_BACKSTOP_VOLTAGE] =
            upwards(charger_backstop(&output->can, of[VAR_VOLTAGE], setting->backstop_voltage),
                    grain[VAR_BACKSTOP_VOLTAGE]);
    } else {
        of[VAR_BACKSTOP_VOLTAGE] =
            downwards(setting->backstop_voltage, grain[VAR_BACKSTOP_VOLTAGE]);
    }
    return values;
}

/* A limit that is NAN is unknown. */
static bool check_range(enum variable variable, double value, double lowest, double highest,
                        struct error *err)
{
    enum unit unit = variable_unit(variable);

    if (!(fabs(value) < 1e6))
        return error_set(err, ERROR_INPUT, "the step gives no %s", variable_name(variable));
    if (!(value < lowest) && !(value > highest))
        return true;
    error_set(err, ERROR_INPUT, "a %s of %s is %s its limit of %s", variable_name(variable),
              QUANTITY(value, unit), value < lowest ? "below" : "above",
              QUANTITY(value < lowest ? lowest : highest, unit));
    return error_remedy(err, "Change the profile, or use another instrument.");
}

static bool check_rounding(enum variable variable, double asked, const struct values *values,
                           double allowed, struct error *err)
{
    enum unit unit = variable_unit(variable);

    if (fabs(values->of[variable] - asked) <= allowed * (1 + SLACK))
        return true;
    error_set(err, ERROR_INPUT, "it cannot be set to %s, only to %s", QUANTITY(asked, unit),
              QUANTITY(values->of[variable], unit));
    return error_remedy(err, "Change the profile, or use an instrument with finer steps.");
}

bool setting_prepare(const struct output_model *output, enum role role,
                     const struct instrument_setting *setting, struct values *values,
                     struct error *err)
{
    const struct capability *can = &output->can;
    struct instrument_setting full = *setting;

    if (isnan(full.backstop_current))
        full.backstop_current = 1.2 * full.current;
    if (!(full.backstop_time > 0 && full.backstop_time < LONGEST_TIME))
        full.backstop_time = LONGEST_TIME;
    if (role == ROLE_CHARGER && isnan(full.backstop_voltage))
        full.backstop_voltage = full.voltage + DEFAULT_VOLTAGE_MARGIN;
    *values = setting_round(output, role, &full);

    if (role == ROLE_CHAMBER)
        return check_range(VAR_TEMPERATURE, full.temperature, can->min_temperature,
                           can->max_temperature, err);
    if (!check_range(VAR_CURRENT, full.current, 0, can->max_current, err) ||
        !check_rounding(VAR_CURRENT, full.current, values, MAX_CURRENT_CHANGE * full.current,
                        err) ||
        !check_range(VAR_CURRENT, values->of[VAR_CURRENT], can->min_current * (1 - SLACK), NAN,
                     err))
        return false;
    if (role == ROLE_CHARGER &&
        (!check_range(VAR_VOLTAGE, full.voltage, 0, can->max_voltage, err) ||
         !check_rounding(VAR_VOLTAGE, full.voltage, values, MAX_VOLTAGE_CHANGE, err)))
        return false;
    return output->grain.of[VAR_BACKSTOP_VOLTAGE] == 0 ||
           check_range(VAR_BACKSTOP_VOLTAGE, full.backstop_voltage,
                       role == ROLE_CHARGER ? full.voltage : 0, NAN, err);
}

struct values setting_span(enum role role, const struct values *from, const struct values *to)
{
    struct values span = no_values;

    for (enum variable variable = 0; variable < VAR_ON; variable++)
        span.of[variable] = fmax(from->of[variable], to->of[variable]);
    if (role == ROLE_LOAD)
        span.of[VAR_BACKSTOP_VOLTAGE] =
            fmin(from->of[VAR_BACKSTOP_VOLTAGE], to->of[VAR_BACKSTOP_VOLTAGE]);
    return span;
}
