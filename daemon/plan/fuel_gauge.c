/* The procedure of Maxim's application note 2412, and the run that verifies its tables. */
#include <math.h>

#include "daemon/plan/charge_temperature.h"
#include "daemon/plan/estimate.h"
#include "daemon/plan/procedure.h"
#include "daemon/plan/profile_checks.h"
#include "daemon/plan/profile_errors.h"
#include "daemon/plan/setting_table.h"
#include "daemon/plan/settings.h"
#include "lib/alloc.h"

/* Half way between two of the table's temperatures, where interpolation is at its worst. */
#define VERIFY_TEMPERATURE 25.0

static const struct setting keys[] = {
    { "discharge", "standby_current", NUMBER(UNIT_AMPERE, standby_current), REQUIRED,
      WITHIN(RANGE_DISCHARGE_CURRENT) },
    { "discharge", "standby_empty", NUMBER(UNIT_VOLT, standby_empty), REQUIRED,
      WITHIN(RANGE_VOLTAGE) },
    { "discharge", "step_down", SETTING_LIST, UNIT_AMPERE, AT(step_down), "",
      WITHIN(RANGE_DISCHARGE_CURRENT) },
    { "discharge", "step_rest", NUMBER(UNIT_SECOND, step_rest), "10 s", FROM(1, HOUR) },
    SAMPLE_INTERVAL_SETTING,
    { "procedure", "temperatures", SETTING_LIST, UNIT_CELSIUS, AT(temperatures),
      "40, 30, 20, 10, 0 C", WITHIN(RANGE_MEASURING_TEMPERATURE) },
    SOAK_SETTING,
    { "procedure", "rest", NUMBER(UNIT_SECOND, rest), "1 min", FROM(1, DAY) },
    STORAGE_SETTING,
    { "procedure", "break_in_cycles", WORD(SETTING_COUNT, break_in_cycles), "20", FROM(0, 200) },
    { "procedure", "break_in_settled", NUMBER(UNIT_FRACTION, break_in_settled), "0 %",
      FROM(0, 0.05) },
    { "procedure", "break_in_steady", NUMBER(UNIT_FRACTION, break_in_steady), "0 %",
      FROM(0, 0.05) },
    { "procedure", "break_in_current", NUMBER(UNIT_AMPERE, break_in_current), "",
      WITHIN(RANGE_DISCHARGE_CURRENT) },
    { "procedure", "program", WORD(SETTING_SWITCH, program), "yes", ANY },
    { "procedure", "layout", WORD(SETTING_LAYOUT, linux_layout), "fuelpack", ANY },
    { "procedure", "break_point", NUMBER(UNIT_AMPERE_HOUR, break_point), "",
      WITHIN(RANGE_STEP_CHARGE) },
    { "procedure", "verify", WORD(SETTING_SWITCH, verify), "yes", ANY },
    { "procedure", "verify_limit", NUMBER(UNIT_FRACTION, verify_limit), "2 %", FROM(0.001, 0.5) },
    { 0 },
};

static void fill_one_two_five(struct profile *profile)
{
    static const double digits[] = { 5, 2, 1 };
    struct value_list *list = &profile->step_down;

    for (double per_kiloampere = 1; per_kiloampere < 1e12; per_kiloampere *= 10) {
        for (size_t i = 0; i < COUNT_OF(digits) && list->count < PROFILE_MAX_LIST; i++) {
            double current = digits[i] * 1000 / per_kiloampere;
            if (current < 0.999 * profile->active_current &&
                current > 1.001 * profile->standby_current)
                list->values[list->count++] = current;
        }
    }
}

static bool order_step_down(struct profile *profile, struct error *err)
{
    struct value_list *list = &profile->step_down;
    int line = profile_line(profile, "discharge", "step_down"), kept = 0;

    if (!(profile->standby_current <= profile->active_current))
        return true; /* refused already */
    if (!line)
        fill_one_two_five(profile);
    if (!value_list_sort_falling(list, UNIT_AMPERE, err))
        return profile_blame(profile, line, err);
    for (int i = 0; i < list->count; i++) {
        double current = list->values[i];
        if (!bounds_hold(current, profile->standby_current, profile->active_current, UNIT_AMPERE,
                         err)) {
            error_remedy(err, "List currents between active_current and standby_current.");
            return profile_blame(profile, line, err);
        }
        /* The two ends have steps of their own. */
        if (current < profile->active_current && current > profile->standby_current)
            list->values[kept++] = current;
    }
    list->count = kept;
    return true;
}

static bool finish(struct profile *profile, struct error *err)
{
    if (!profile_goes_on(profile, profile_order_temperatures(profile, err), err))
        return false;
    if (profile->verify && !profile->program && profile_line(profile, "procedure", "verify"))
        profile_warn(profile, "verify = yes has no effect, because program = no leaves nothing in "
                              "the pack to verify");
    profile->verify = profile->verify && profile->program;
    if (profile->standby_empty > profile->active_empty)
        profile_warn(profile, "standby_empty is above active_empty, so the two empty points may be "
                              "the same; are the voltages swapped?");
    return (profile->standby_current == profile->active_current ||
            profile_check_below(profile, "discharge", "standby_current", profile->standby_current,
                                "active_current", profile->active_current, UNIT_AMPERE, err)) &&
           profile_check_below(profile, "discharge", "standby_empty", profile->standby_empty,
                               "the charge voltage", profile->charge_voltage, UNIT_VOLT, err) &&
           profile_check_below(profile, "procedure", "break_point", profile->break_point,
                               "the capacity", profile->capacity, UNIT_AMPERE_HOUR, err) &&
           order_step_down(profile, err);
}

static void add_break_in_discharge(struct builder *builder)
{
    const struct profile *profile = builder->profile;
    struct step *step = builder_discharge(builder);

    step->mark = MARK_ACTIVE_EMPTY;
    if (!isnan(profile->break_in_current)) {
        step->current = profile->break_in_current;
        step->line = profile_line(profile, "procedure", "break_in_current");
    }
}

static void add_break_in(struct builder *builder)
{
    const struct profile *profile = builder->profile;

    builder_begin(builder, PHASE_BREAK_IN);
    builder_soak(builder, charge_temperature(profile, profile->room_temperature));
    builder_come_down(builder);
    builder->context.cycles = profile->break_in_cycles;
    for (int cycle = 1; cycle <= profile->break_in_cycles; cycle++) {
        builder->context.cycle = cycle;
        builder_charge(builder);
        builder_rest(builder, profile->rest);
        add_break_in_discharge(builder);
        builder_rest(builder, profile->rest);
    }
}

static void add_stepped_discharge(struct builder *builder, bool marked)
{
    const struct profile *profile = builder->profile;
    const struct value_list *currents = &profile->step_down;
    int standby_line = profile_line(profile, "discharge", "standby_current");
    int list_line = profile_line(profile, "discharge", "step_down");

    builder_discharge(builder)->mark = marked ? MARK_ACTIVE_EMPTY : MARK_NONE;
    for (int i = 0; i <= currents->count; i++) {
        bool last = i == currents->count;
        builder_rest(builder, profile->step_rest);
        struct step *step = builder_discharge(builder);
        step->current = last ? profile->standby_current : currents->values[i];
        step->until_below = profile->standby_empty;
        step->mark = last && marked ? MARK_STANDBY_EMPTY : MARK_NONE;
        step->line = last || !list_line ? standby_line : list_line;
    }
}

static void add_temperature(struct builder *builder, int index)
{
    const struct profile *profile = builder->profile;
    double temperature = profile->temperatures.values[index];
    bool charges_elsewhere = charge_temperature(profile, temperature) != temperature;

    builder_begin(builder, PHASE_MEASURE);
    builder->context.cycle = index + 1;
    builder->context.cycles = profile->temperatures.count;
    builder->context.repeat_from = builder->plan->count;
    /* Only a repeat has anything to do at this temperature before a charge at another. */
    builder_soak(builder, temperature)->only_when_repeating = index > 0 && charges_elsewhere;

    /* Later temperatures begin at the standby empty of the one before. */
    builder->context.phase = PHASE_PREPARE;
    builder->context.only_when_repeating = index > 0;
    add_stepped_discharge(builder, false);

    builder->context.phase = PHASE_MEASURE;
    builder->context.only_when_repeating = false;
    builder_charge_for(builder, temperature)->timed = true;
    builder_rest(builder, profile->rest);
    add_stepped_discharge(builder, true);
}

static void add_programming(struct builder *builder)
{
    builder_begin(builder, PHASE_PROGRAM);
    builder_add(builder, ACTION_PROGRAM);
    builder->context.repeat_from = builder->plan->count;
    builder_soak(builder, charge_temperature(builder->profile, builder->profile->room_temperature));
    builder_make_room(builder);
    builder_charge(builder);
    builder_add(builder, ACTION_SYNCHRONIZE);
}

static void add_varying_load(struct builder *builder)
{
    /* Shares of the active current and of the charge. They leave the last part of the discharge
     * to the active current, by which the empty point is defined. */
    static const struct {
        double current, charge;
    } loads[] = { { 1, 0.12 },   { 0.4, 0.07 }, { 0.8, 0.12 },
                  { 0.2, 0.02 }, { 1, 0.12 },   { 0.6, 0.1 } };
    const struct profile *profile = builder->profile;
    int last = builder->plan->count + (int)COUNT_OF(loads);

    for (size_t i = 0; i < COUNT_OF(loads); i++) {
        struct step *step = builder_discharge(builder);
        /* In whole milliamperes, which any load can set. */
        double current = round(1000 * loads[i].current * profile->active_current) / 1000;
        step->current = fmin(fmax(current, profile->standby_current), profile->active_current);
        double seconds = 3600 * estimate_share(profile, loads[i].charge) / step->current;
        step->duration = seconds > 300 ? 60 * round(seconds / 60) : ceil(seconds);
        step->skip_to = last;
    }
    builder_discharge(builder)->mark = MARK_ACTIVE_EMPTY;
}

static void add_verification(struct builder *builder)
{
    const struct profile *profile = builder->profile;

    /* It keeps the repeat_from of the programming: a repeat needs a full, synchronized pack. */
    builder->context.phase = PHASE_VERIFY;
    builder_go_to(builder, VERIFY_TEMPERATURE);
    add_varying_load(builder);
    builder_rest(builder, profile->rest);
    builder_charge_for(builder, VERIFY_TEMPERATURE)->timed = true;

    builder_begin(builder, PHASE_STORAGE);
    builder_discharge(builder)->until_charge = estimate_share(profile, 1 - profile->storage);
}

static bool build(struct builder *builder, struct error *err __attribute__((unused)))
{
    const struct profile *profile = builder->profile;

    builder->plan->makes_tables = true;
    add_break_in(builder);
    builder->plan->reference_from = builder->plan->count;
    for (int i = 0; i < profile->temperatures.count; i++)
        add_temperature(builder, i);
    builder->plan->reference_until = builder->plan->count;

    if (profile->program)
        add_programming(builder);
    else
        builder_charge_for_storage(builder);
    if (profile->verify)
        add_verification(builder);
    return true;
}

static void result(const struct profile *profile, struct result_settings *settings)
{
    settings->standby_current = profile->standby_current;
    settings->standby_empty = profile->standby_empty;
}

const struct procedure fuel_gauge_procedure = {
    .name = "fuel-gauge",
    .title = "Fuel-gauge characterization",
    .cycles = true,
    .charges = true,
    .settings = keys,
    .finish = finish,
    .build = build,
    .result = result,
};
