#include "daemon/bench/check_layout.h"

#include <math.h>
#include <string.h>

#include "analysis/gauge/layout.h"
#include "daemon/plan/profile_checks.h"
#include "daemon/plan/profile_errors.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* The share of the longest time that leaves room for a cell that is not typical. */
#define SAFE_SHARE 0.9
#define LINUX_LEAST_CAPACITY 0.130
#define LINUX_MOST_CAPACITY 2.550
#define LINUX_INDEXED_CAPACITY 2.880
/* Between 10 and 0 °C the active-empty point of the note's cell moves by 3.3 %. */
#define LARGEST_STEP_SHARE 0.05

#define EXPORT_INSTEAD "set program = no in [procedure] and export the tables"

bool layout_holds_time_at(const struct profile *profile, double temperature)
{
    return profile->program && !profile->linux_layout &&
           (temperature == 0 || temperature == 20 || temperature == 40);
}

double column_temperature(const struct profile *profile, const struct step *step)
{
    return profile->temperatures.values[step->cycle - 1];
}

static bool linux_holds(const struct profile *profile)
{
    return (profile->capacity >= LINUX_LEAST_CAPACITY &&
            profile->capacity <= LINUX_MOST_CAPACITY) ||
           profile->capacity == LINUX_INDEXED_CAPACITY;
}

double layout_longest_charge(const struct profile *profile, const struct plan *plan)
{
    double longest = 0;

    for (const struct step *step = plan->steps; step < plan->steps + plan->count; step++)
        if (step->phase == PHASE_MEASURE && step->timed &&
            layout_holds_time_at(profile, column_temperature(profile, step)))
            longest = fmax(longest, step->expected);
    return longest;
}

static bool fuelpack_holds(const struct profile *profile, double charge_current)
{
    struct profile trial = *profile;
    struct error ignored;

    trial.errors = NULL;
    trial.linux_layout = false;
    trial.charge_current = charge_current;

    struct plan *plan = plan_make(&trial, &ignored);
    bool holds = plan && layout_longest_charge(&trial, plan) <= SAFE_SHARE * MAX_CHARGE_TIME;
    plan_free(plan);
    return holds;
}

/* The least round current within the cell's limit that is fast enough; NAN if none is. */
static double current_for_fuelpack(const struct profile *profile)
{
    for (int tenths = 3; tenths <= 10; tenths++) {
        double current = round(100 * tenths * profile->capacity) / 1000;
        if (current > profile->charge_current && current <= profile->envelope.max_charge_current &&
            fuelpack_holds(profile, current))
            return current;
    }
    return NAN;
}

/* Sets the remedy for a charge that is too long, or a rating that layout linux cannot hold. */
static void offer_layouts(const struct profile *profile, struct error *err)
{
    struct text ways = { 0 };
    bool fast_enough = fuelpack_holds(profile, profile->charge_current);
    double current = fast_enough ? NAN : current_for_fuelpack(profile);

    if (fast_enough)
        text_addf(&ways, "Set layout = fuelpack. Or ");
    if (!isnan(current))
        text_addf(&ways, "If the cell allows it, charge at %s or more%s. Or ",
                  QUANTITY(current, UNIT_AMPERE),
                  profile->linux_layout ? " and set layout = fuelpack" : "");
    if (linux_holds(profile))
        text_addf(&ways, "%s layout = linux, which needs a 25 mOhm sense resistor. Or ",
                  ways.length ? "set" : "Set");
    error_remedy(err, "%s" EXPORT_INSTEAD ".", ways.length ? ways.data : "No layout holds it: ");
    text_free(&ways);
}

static bool check_grid(const struct profile *profile, struct error *err)
{
    for (int i = 0; i < GRID_COUNT; i++) {
        bool found = false;
        for (int j = 0; j < profile->temperatures.count; j++)
            found = found || profile->temperatures.values[j] == i * GRID_STEP;
        if (found)
            continue;
        error_set(err, ERROR_INPUT,
                  "the chip needs tables for 0, 10, 20, 30 and 40 °C, and %d °C is missing",
                  i * GRID_STEP);
        error_remedy(err, "Measure at all five, or " EXPORT_INSTEAD ".");
        return profile_blame_key(profile, "procedure", "temperatures", err);
    }
    return true;
}

static bool check_rating(const struct profile *profile, struct error *err)
{
    if (linux_holds(profile))
        return true;
    error_set(err, ERROR_INPUT, "layout linux holds a rated capacity of 130 to 2550 mAh, not %s",
              QUANTITY(profile->capacity, UNIT_AMPERE_HOUR));
    offer_layouts(profile, err);
    return profile_blame_key(profile, "cell", "capacity", err);
}

static bool check_charge_time(const struct profile *profile, const struct plan *plan,
                              struct warnings *warnings, struct error *err)
{
    double seconds = layout_longest_charge(profile, plan);

    if (seconds <= SAFE_SHARE * MAX_CHARGE_TIME)
        return true;
    error_set(err, ERROR_INPUT,
              "a charge will take about %.0f min, and layout fuelpack holds at most 255 min",
              seconds / 60);
    offer_layouts(profile, err);
    if (seconds > MAX_CHARGE_TIME)
        return profile_blame_key(profile, "charge", "current", err);
    warnings_add(warnings, "%s, so a slower cell cannot be programmed. %.*s", err->cause,
                 (int)strlen(err->remedy) - 1, err->remedy);
    return true;
}

static bool check_break_point(const struct profile *profile, struct error *err)
{
    if (!(profile->break_point > MAX_BREAK_POINT))
        return true;
    error_set(err, ERROR_INPUT, "layout fuelpack holds a break point of at most 255 mAh");
    error_remedy(err, "Choose a smaller one, or delete the line to have one fitted.");
    return profile_blame_key(profile, "procedure", "break_point", err);
}

bool check_layout(const struct profile *profile, const struct plan *plan, struct warnings *warnings,
                  struct error *err)
{
    if (!profile->program)
        return true;
    if (LARGEST_STEP_SHARE * profile->capacity > MAX_POINT_STEP)
        warnings_add(warnings,
                     "the points of a cell this large may move by more than 255 mAh between two "
                     "temperatures, which the chip cannot hold; to be sure of a finished "
                     "run, " EXPORT_INSTEAD);
    if (!profile_goes_on(profile, check_grid(profile, err), err))
        return false;
    if (profile->linux_layout)
        return profile_goes_on(profile, check_rating(profile, err), err);
    return profile_goes_on(profile, check_charge_time(profile, plan, warnings, err), err) &&
           profile_goes_on(profile, check_break_point(profile, err), err);
}
