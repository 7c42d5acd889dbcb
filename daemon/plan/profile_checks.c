#include "daemon/plan/profile_checks.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/plan/chemistry.h"
#include "daemon/plan/envelope.h"
#include "daemon/plan/profile_errors.h"

bool profile_blame_key(const struct profile *profile, const char *section, const char *key,
                       struct error *err)
{
    return profile_blame(profile, profile_line(profile, section, key), err);
}

bool profile_check_below(const struct profile *profile, const char *section, const char *key,
                         double value, const char *other_key, double other, enum unit unit,
                         struct error *err)
{
    if (!(value >= other))
        return true;
    error_set(err, ERROR_INPUT, "%s is not below %s, which is %s", QUANTITY(value, unit), other_key,
              QUANTITY(other, unit));
    error_remedy(err, "Check both values and their units.");
    int line = profile_line(profile, section, key);
    profile_blame(profile, line ? line : profile_line(profile, section, other_key), err);
    return profile_goes_on(profile, false, err);
}

bool profile_check_charge(const struct profile *profile, struct error *err)
{
    bool nickel = chemistry_of(profile)->family == FAMILY_NICKEL;

    if (nickel && !profile_line(profile, "charge", "duration")) {
        error_set(err, ERROR_INPUT,
                  "a nickel cell shows no taper (its current does not fall when it is full), so "
                  "its charge needs a time");
        error_remedy(err, "Add a line such as \"duration = 14 h\" to [charge].");
        return profile_blame_key(profile, "charge", isnan(profile->taper) ? "current" : "taper",
                                 err);
    }
    if (!nickel && !profile_line(profile, "charge", "taper") &&
        !profile_goes_on(profile,
                         profile_refuse_missing(
                             profile, "charge", "taper",
                             "Give the current at which the cell counts as full, such as C/20.",
                             err),
                         err))
        return false;
    if (nickel && !isnan(profile->charge_current * profile->charge_duration) &&
        !envelope_holds(profile, RANGE_STEP_CHARGE,
                        profile->charge_current * profile->charge_duration / 3600, err))
        return profile_blame_key(profile, "charge", "duration", err);
    return profile_check_below(profile, "charge", "taper", profile->taper, "the charge current",
                               profile->charge_current, UNIT_AMPERE, err) &&
           profile_check_below(profile, "discharge", "active_empty", profile->active_empty,
                               "the charge voltage", profile->charge_voltage, UNIT_VOLT, err);
}

bool profile_check_load(const struct profile *profile, double most, struct error *err)
{
    if (!(profile->load_current > most))
        return true;
    error_set(err, ERROR_INPUT, "pulses of %s could over-discharge a weak cell",
              QUANTITY(profile->load_current, UNIT_AMPERE));
    error_remedy(err, "Use a current of %s or less.", QUANTITY(most, UNIT_AMPERE));
    return profile_blame_key(profile, "procedure", "load", err);
}

double profile_most_load(const struct profile *profile)
{
    return 0.01 * profile->capacity * 3600 / profile->pulse;
}

static int falling(const void *a, const void *b)
{
    return (*(const double *)a < *(const double *)b) - (*(const double *)a > *(const double *)b);
}

bool value_list_sort_falling(struct value_list *list, enum unit unit, struct error *err)
{
    qsort(list->values, (size_t)list->count, sizeof *list->values, falling);
    for (int i = 1; i < list->count; i++) {
        if (list->values[i] == list->values[i - 1]) {
            error_set(err, ERROR_INPUT, "%s is listed twice", QUANTITY(list->values[i], unit));
            return error_remedy(err, "Correct or delete one of them.");
        }
    }
    return true;
}

bool profile_order_temperatures(struct profile *profile, struct error *err)
{
    struct value_list *list = &profile->temperatures;

    if (!list->count)
        list->values[list->count++] = profile->room_temperature;
    return value_list_sort_falling(list, UNIT_CELSIUS, err) ||
           profile_blame_key(profile, "procedure", "temperatures", err);
}
