/* Open-circuit voltage and resistance against charge, by pulse and rest. */
#include <math.h>

#include "daemon/plan/charge_temperature.h"
#include "daemon/plan/procedure.h"
#include "daemon/plan/profile_checks.h"
#include "daemon/plan/setting_table.h"

/* A cell may hold more than its rating. The last pulse goes on to empty, whatever is left. */
#define CAPACITY_COVERED 1.15
/* Below this a cell takes longer to relax. */
#define COLD 15.0

static const struct setting keys[] = {
    SAMPLE_INTERVAL_SETTING,
    { "procedure", "temperatures", SETTING_LIST, UNIT_CELSIUS, AT(temperatures), "",
      WITHIN(RANGE_MEASURING_TEMPERATURE) },
    SOAK_SETTING,
    { "procedure", "rest", NUMBER(UNIT_SECOND, rest), "1 h", FROM(1, 2 * DAY) },
    { "procedure", "cold_rest", NUMBER(UNIT_SECOND, cold_rest), "", FROM(1, 2 * DAY) },
    { "procedure", "sustained_current", NUMBER(UNIT_AMPERE, sustained_current), "",
      WITHIN(RANGE_DISCHARGE_CURRENT) },
    STORAGE_SETTING,
    { "procedure", "pulse_charge", NUMBER(UNIT_FRACTION, pulse_charge), "2 %", FROM(0.005, 0.25) },
    { 0 },
};

static void add_curve(struct builder *builder, int index)
{
    const struct profile *profile = builder->profile;
    int pulses = (int)ceil(CAPACITY_COVERED / profile->pulse_charge) + 1;
    double temperature = profile->temperatures.values[index];
    double rest =
        temperature < COLD && !isnan(profile->cold_rest) ? profile->cold_rest : profile->rest;

    builder_begin(builder, PHASE_OCV);
    builder->context.cycle = index + 1;
    builder->context.cycles = profile->temperatures.count;
    builder->context.repeat_from = builder->plan->count;
    builder_soak(builder, charge_temperature(profile, temperature));
    if (!index)
        builder_come_down(builder);
    builder_make_room(builder);
    builder_charge_for(builder, temperature);
    builder_rest(builder, 2 * rest)->mark = MARK_OPEN_CIRCUIT;

    int last_rest = builder->plan->count + 2 * pulses - 1;
    for (int i = 1; i <= pulses; i++) {
        struct step *pulse = builder_discharge(builder);
        pulse->mark = MARK_LOADED;
        if (i < pulses) {
            pulse->until_charge = profile->pulse_charge * profile->capacity;
            pulse->skip_to = last_rest;
        }
        builder_rest(builder, rest)->mark = MARK_OPEN_CIRCUIT;
    }
}

/* Pulses do not show how the voltage sags under a load that goes on. */
static void add_sustained_load(struct builder *builder, int index)
{
    const struct profile *profile = builder->profile;

    builder_begin(builder, PHASE_STEPS);
    builder->context.cycle = index + 1;
    builder->context.cycles = profile->temperatures.count;
    builder_charge_for(builder, profile->temperatures.values[index]);
    builder_rest(builder, profile->rest);

    struct step *step = builder_discharge(builder);
    step->current = profile->sustained_current;
    step->line = profile_line(profile, "procedure", "sustained_current");
    builder_rest(builder, profile->rest);
}

static bool build(struct builder *builder, struct error *err __attribute__((unused)))
{
    builder->plan->reference_from = builder->plan->count;
    for (int i = 0; i < builder->profile->temperatures.count; i++) {
        add_curve(builder, i);
        if (!isnan(builder->profile->sustained_current))
            add_sustained_load(builder, i);
    }
    builder->plan->reference_until = builder->plan->count;
    builder_charge_for_storage(builder);
    return true;
}

const struct procedure ocv_procedure = {
    .name = "ocv",
    .title = "Open-circuit voltage and resistance",
    .cycles = true,
    .charges = true,
    .settings = keys,
    .finish = profile_order_temperatures,
    .build = build,
};
