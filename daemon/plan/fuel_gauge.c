/* The procedure of Maxim's application note 2412, and the run that verifies its tables. */
#include <math.h>

#include "daemon/plan/builder.h"
#include "daemon/plan/estimate.h"
#include "lib/alloc.h"

/* Half way between two of the table's temperatures, where interpolation is at its worst. */
#define VERIFY_TEMPERATURE 25.0

static void add_break_in(struct builder *builder)
{
    const struct profile *profile = builder->profile;

    builder_begin(builder, PHASE_BREAK_IN);
    builder_soak(builder, profile->room_temperature);
    builder_come_down(builder);
    builder->context.cycles = profile->break_in_cycles;
    for (int cycle = 1; cycle <= profile->break_in_cycles; cycle++) {
        builder->context.cycle = cycle;
        builder_charge(builder);
        builder_rest(builder, profile->rest);
        builder_discharge(builder)->mark = MARK_ACTIVE_EMPTY;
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

    builder_begin(builder, PHASE_MEASURE);
    builder->context.cycle = index + 1;
    builder->context.cycles = profile->temperatures.count;
    builder->context.repeat_from = builder->plan->count;
    builder_soak(builder, profile->temperatures.values[index]);

    /* Later temperatures begin at the standby empty of the one before. */
    builder->context.phase = PHASE_PREPARE;
    builder->context.only_when_repeating = index > 0;
    add_stepped_discharge(builder, false);

    builder->context.phase = PHASE_MEASURE;
    builder->context.only_when_repeating = false;
    builder_charge(builder)->timed = true;
    builder_rest(builder, profile->rest);
    add_stepped_discharge(builder, true);
}

static void add_programming(struct builder *builder)
{
    builder_begin(builder, PHASE_PROGRAM);
    builder_add(builder, ACTION_PROGRAM);
    builder->context.repeat_from = builder->plan->count;
    builder_soak(builder, builder->profile->room_temperature);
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
    if (profile->room_temperature != VERIFY_TEMPERATURE)
        builder_soak(builder, VERIFY_TEMPERATURE);
    add_varying_load(builder);
    builder_rest(builder, profile->rest);
    builder_charge(builder)->timed = true;

    builder_begin(builder, PHASE_STORAGE);
    builder_discharge(builder)->until_charge = estimate_share(profile, 1 - profile->storage);
}

void build_fuel_gauge(struct builder *builder)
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
}
