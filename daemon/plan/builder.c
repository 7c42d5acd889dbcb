#include "daemon/plan/builder.h"

#include <math.h>

#include "daemon/plan/charge_temperature.h"
#include "daemon/plan/chemistry.h"
#include "daemon/plan/estimate.h"
#include "lib/alloc.h"

struct step step_blank(enum action action)
{
    return (struct step){
        .action = action,
        .temperature = NAN,
        .current = NAN,
        .voltage = NAN,
        .power = NAN,
        .resistance = NAN,
        .until_above = NAN,
        .until_below = NAN,
        .until_current = NAN,
        .until_charge = NAN,
        .until_hotter = NAN,
        .until_colder = NAN,
        .until_retention = NAN,
        .duration = NAN,
        .time_limit = NAN,
        .sample_interval = NAN,
        .repeat_from = STEP_NONE,
        .skip_to = STEP_NONE,
        .restart_from = STEP_NONE,
        .exit_to = STEP_NONE,
    };
}

void builder_begin(struct builder *builder, enum phase phase)
{
    double temperature = builder->context.temperature;

    builder->context = step_blank(ACTION_UNKNOWN);
    builder->context.phase = phase;
    builder->context.temperature = temperature;
}

struct step *builder_add(struct builder *builder, enum action action)
{
    struct plan *plan = builder->plan;

    if (plan->count == builder->capacity) {
        builder->capacity = 2 * builder->capacity + 16;
        plan->steps = alloc_resize(plan->steps, (size_t)builder->capacity, sizeof *plan->steps);
    }
    struct step *step = &plan->steps[plan->count++];
    *step = builder->context;
    step->action = action;
    return step;
}

struct step *builder_rest(struct builder *builder, double duration)
{
    struct step *step = builder_add(builder, ACTION_REST);

    step->duration = duration;
    return step;
}

struct step *builder_soak(struct builder *builder, double temperature)
{
    const struct profile *profile = builder->profile;
    bool at_room = temperature == profile->room_temperature;

    builder->context.temperature = temperature;
    struct step *step = builder_add(builder, ACTION_SOAK);
    step->duration = profile->soak;
    step->line = profile_line(profile, "procedure", at_room ? "room_temperature" : "temperatures");
    if (temperature == profile->charge_temperature)
        step->line = profile_line(profile, "charge", "temperature");
    return step;
}

struct step *builder_charge(struct builder *builder)
{
    const struct profile *profile = builder->profile;
    struct step *step = builder_add(builder, ACTION_CHARGE);

    step->current = profile->charge_current;
    step->voltage = profile->charge_voltage;
    step->until_current = profile->taper;
    step->duration = profile->charge_duration;
    step->mark = MARK_FULL;
    step->line = profile_line(profile, "charge", "current");
    return step;
}

struct step *builder_discharge(struct builder *builder)
{
    struct step *step = builder_add(builder, ACTION_DISCHARGE);

    step->current = builder->profile->active_current;
    step->until_below = builder->profile->active_empty;
    step->line = profile_line(builder->profile, "discharge", "active_current");
    return step;
}

void builder_load_test(struct builder *builder, enum phase phase, double rest)
{
    builder_begin(builder, phase);
    builder->context.restart_from = builder->plan->count;
    builder_rest(builder, rest)->mark = MARK_OPEN_CIRCUIT;

    struct step *pulse = builder_add(builder, ACTION_DISCHARGE);
    pulse->current = builder->profile->load_current;
    pulse->duration = builder->profile->pulse;
    pulse->mark = MARK_LOADED;
    pulse->line = profile_line(builder->profile, "procedure", "load");
}

void builder_come_down(struct builder *builder)
{
    const struct profile *profile = builder->profile;
    const struct chemistry *chemistry = chemistry_of(profile);

    if (chemistry->family == FAMILY_LITHIUM_ION &&
        profile->charge_voltage < chemistry->usual.max_voltage)
        builder_discharge(builder)->until_below =
            fmax(profile->charge_voltage - 0.15, profile->active_empty);
}

void builder_make_room(struct builder *builder)
{
    struct step *step = builder_discharge(builder);

    step->until_charge = estimate_share(builder->profile, 0.1);
    step->only_when_repeating = true;
}

void builder_charge_for_storage(struct builder *builder)
{
    builder_begin(builder, PHASE_STORAGE);
    builder_soak(builder, charge_temperature(builder->profile, builder->profile->room_temperature));

    struct step *step = builder_charge(builder);
    step->until_charge = estimate_share(builder->profile, builder->profile->storage);
    step->mark = MARK_NONE;
}

double default_empty_voltage(const struct profile *profile)
{
    double usual = chemistry_of(profile)->empty_voltage * profile->series;

    return fmin(fmax(usual, profile->envelope.min_voltage), profile->envelope.max_voltage);
}
