#include "daemon/plan/summary.h"

#include <math.h>

#include "daemon/plan/chemistry.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* Below this no cell is connected, which the run itself reports. */
#define NO_CELL 0.1
/* A meter's error, and what a cell that has just been charged still shows. */
#define VOLTAGE_SLACK 0.05
/* LFP cells and fresh coin cells rest below this, and a 3.6 V cell only when nearly empty. */
#define THREE_VOLT_CELLS 3.45
#define LFP_FULL 3.65

/* NAN for what a plan never does. */
struct extremes {
    double charge_current, discharge_current;
    double highest_voltage, lowest_voltage;
    double coldest, hottest;
    bool programs;
};

static struct extremes extremes_of(const struct plan *plan)
{
    struct extremes most = { NAN, NAN, NAN, NAN, NAN, NAN, false };

    for (const struct step *step = plan->steps; step < plan->steps + plan->count; step++) {
        if (step->phase == PHASE_PREFLIGHT)
            continue;
        if (step->action == ACTION_DISCHARGE) {
            most.discharge_current = fmax(most.discharge_current, step->current);
            most.lowest_voltage = fmin(most.lowest_voltage, step->until_below);
        } else if (!isnan(step->current)) {
            most.charge_current = fmax(most.charge_current, step->current);
            most.highest_voltage =
                fmax(most.highest_voltage, fmin(step->voltage, step->until_above));
        }
        most.coldest = fmin(most.coldest, step->temperature);
        most.hottest = fmax(most.hottest, step->temperature);
        most.programs |= step->action == ACTION_PROGRAM;
    }
    return most;
}

static void add_cell(struct text *text, const struct profile *profile)
{
    const char *title = chemistry_of(profile)->title;
    struct quantity_text capacity = quantity_format(profile->capacity, UNIT_AMPERE_HOUR);

    if (profile->series > 1)
        text_addf(text, "For %d %s cells of %s in series", profile->series, title, capacity.text);
    else
        text_addf(text, "For one %s %s cell", capacity.text, title);
    if (*profile->cell_name)
        text_addf(text, " (%s)", profile->cell_name);
}

char *profile_summary(const struct profile *profile, const struct plan *plan)
{
    struct extremes most = extremes_of(plan);
    struct text text = { 0 };

    add_cell(&text, profile);
    if (isnan(most.charge_current))
        text_addf(&text, ": never charges it");
    else
        text_addf(&text, ": charges it to %s at up to %s",
                  QUANTITY(most.highest_voltage, UNIT_VOLT),
                  QUANTITY(most.charge_current, UNIT_AMPERE));
    if (!isnan(most.lowest_voltage))
        text_addf(&text, ", discharges it to %s at up to %s",
                  QUANTITY(most.lowest_voltage, UNIT_VOLT),
                  QUANTITY(most.discharge_current, UNIT_AMPERE));
    else if (!isnan(most.discharge_current))
        text_addf(&text, ", draws %s for %s at a time",
                  QUANTITY(most.discharge_current, UNIT_AMPERE),
                  QUANTITY(profile->pulse, UNIT_SECOND));
    text_addf(&text, ", at %s", QUANTITY(most.coldest, UNIT_CELSIUS));
    if (most.hottest > most.coldest)
        text_addf(&text, " to %s", QUANTITY(most.hottest, UNIT_CELSIUS));
    text_addf(&text, "%s.", most.programs ? ", and overwrites the pack's gauge tables" : "");
    return text.data;
}

bool profile_suits_voltage(const struct profile *profile, const struct plan *plan, double volts,
                           char *warning, size_t size)
{
    const struct chemistry *chemistry = chemistry_of(profile);
    double highest = fmax(profile->envelope.max_voltage, chemistry->full_voltage * profile->series);
    double goal = extremes_of(plan).highest_voltage;

    if (!(volts > NO_CELL))
        return true;
    if (volts > highest + VOLTAGE_SLACK)
        text_print(warning, size,
                   "the cell is at %s, and this profile is for %s, which is full at %s; check "
                   "that the profile is the right one",
                   QUANTITY(volts, UNIT_VOLT), chemistry->title, QUANTITY(highest, UNIT_VOLT));
    else if (volts < profile->limits.min_voltage)
        text_print(warning, size,
                   "the cell is at %s, and this profile is for %s, which is empty at %s; the cell "
                   "is of another kind, or damaged",
                   QUANTITY(volts, UNIT_VOLT), chemistry->title,
                   QUANTITY(profile->envelope.min_voltage, UNIT_VOLT));
    else if (chemistry->family == FAMILY_LITHIUM_ION && goal > LFP_FULL + VOLTAGE_SLACK &&
             volts < THREE_VOLT_CELLS)
        text_print(warning, size,
                   "the cell is at %s: it is an empty %s cell, or an LFP or coin cell that must "
                   "not be charged to %s; read its label",
                   QUANTITY(volts, UNIT_VOLT), chemistry->title, QUANTITY(goal, UNIT_VOLT));
    else
        return true;
    return false;
}
