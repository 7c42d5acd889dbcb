#include "daemon/plan/plan.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/plan/builder.h"
#include "daemon/plan/chemistry.h"
#include "daemon/plan/envelope.h"
#include "daemon/plan/estimate.h"
#include "lib/alloc.h"

#define PREFLIGHT_PULSE 6.0
/* Enough for any monitor or instrument to see which way it flows. */
#define VISIBLE_CURRENT 0.02

/* The extremes of what a procedure does; NAN for what it never does. */
struct demands {
    double charge_current, discharge_current;
    double highest_voltage, lowest_voltage;
};

static struct demands demands_of(const struct plan *plan)
{
    struct demands most = { NAN, NAN, NAN, NAN };

    for (const struct step *step = plan->steps; step < plan->steps + plan->count; step++) {
        if (step->action == ACTION_DISCHARGE) {
            most.discharge_current = fmax(most.discharge_current, step->current);
            most.lowest_voltage = fmin(most.lowest_voltage, step->until_below);
        } else {
            most.charge_current = fmax(most.charge_current, step->current);
            most.highest_voltage = fmax(most.highest_voltage, step->voltage);
        }
    }
    return most;
}

/* No more than the procedure itself asks of the bench, unless that is too little to be seen. */
static double pulse_current(const struct profile *profile, double demanded, double allowed)
{
    double least = profile->envelope.chargeable || isnan(demanded) ? VISIBLE_CURRENT : 0;

    return fmin(fmax(demanded, least), fmin(profile->capacity / 5, allowed));
}

/* The pulses reach to the chemistry's usual voltages, so that they also flow when the cell
 * arrives outside the window in which the procedure works. */
static void add_pulses(struct builder *builder, struct demands demands)
{
    const struct profile *profile = builder->profile;
    const struct limits *envelope = &profile->envelope;
    double usual_full = chemistry_of(profile)->usual.max_voltage * profile->series;
    struct step *step = builder_add(builder, ACTION_DISCHARGE);

    step->current =
        pulse_current(profile, demands.discharge_current, envelope->max_discharge_current);
    step->until_below = fmin(demands.lowest_voltage, default_empty_voltage(profile));
    step->duration = PREFLIGHT_PULSE;
    if (isnan(demands.charge_current))
        return;
    step = builder_add(builder, ACTION_CHARGE);
    step->current = pulse_current(profile, demands.charge_current, envelope->max_charge_current);
    step->voltage = fmin(fmax(demands.highest_voltage, usual_full), envelope->max_voltage);
    step->duration = PREFLIGHT_PULSE;
}

static void add_preflight(struct builder *builder, struct demands demands)
{
    enum procedure kind = builder->profile->kind;

    builder_begin(builder, PHASE_PREFLIGHT);
    builder_rest(builder, 3)->line =
        profile_line(builder->profile, "procedure", "room_temperature");
    if (kind == PROCEDURE_SCREEN || kind == PROCEDURE_BATTERY_MONITOR)
        return;
    builder_add(builder, ACTION_CALIBRATE)->duration = 120;
    builder_add(builder, ACTION_LEAK_TEST)->duration = 30;
    add_pulses(builder, demands);
}

static void add_load_test(struct builder *builder, enum phase phase, double rest)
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

static bool add_procedure(struct builder *builder, struct error *err)
{
    const struct profile *profile = builder->profile;

    switch (profile->kind) {
    case PROCEDURE_FUEL_GAUGE:
        build_fuel_gauge(builder);
        break;
    case PROCEDURE_OCV:
        build_ocv(builder);
        break;
    case PROCEDURE_SCREEN:
        add_load_test(builder, PHASE_SCREEN, profile->rest);
        break;
    case PROCEDURE_BATTERY_MONITOR:
        add_load_test(builder, PHASE_MONITOR, 1);
        builder_rest(builder, fmax(profile->test_interval, profile->retest_interval))->paced = true;
        builder->plan->loop_from = 0;
        builder->plan->duration = profile->monitor_duration;
        break;
    case PROCEDURE_STEPS:
        return build_steps(builder, err);
    }
    return true;
}

static struct builder builder_for(const struct profile *profile)
{
    struct plan *plan = alloc_array(1, sizeof *plan);

    plan->reference_from = plan->reference_until = plan->loop_from = STEP_NONE;
    return (struct builder){ profile, plan, .context.temperature = profile->room_temperature };
}

static int shifted(int step, int by)
{
    return step == STEP_NONE ? STEP_NONE : step + by;
}

static void append(struct plan *plan, const struct plan *tail)
{
    int by = plan->count;

    plan->steps = alloc_resize(plan->steps, (size_t)by + (size_t)tail->count, sizeof *plan->steps);
    for (int i = 0; i < tail->count; i++) {
        struct step *step = &plan->steps[plan->count++];
        *step = tail->steps[i];
        step->repeat_from = shifted(step->repeat_from, by);
        step->skip_to = shifted(step->skip_to, by);
        step->restart_from = shifted(step->restart_from, by);
    }
    plan->reference_from = shifted(tail->reference_from, by);
    plan->reference_until = shifted(tail->reference_until, by);
    plan->loop_from = shifted(tail->loop_from, by);
    plan->duration = tail->duration;
    plan->makes_tables = tail->makes_tables;
}

/* Whichever key or sentence a step came from, none leaves here outside the envelope. */
static bool check_steps(const struct profile *profile, const struct plan *plan, struct error *err)
{
    for (const struct step *step = plan->steps; step < plan->steps + plan->count; step++) {
        if (!envelope_holds_step(profile, step, err))
            return profile_blame(profile, step->line, err);
        if (step->time_limit <= step->duration && step->phase != PHASE_PREFLIGHT) {
            error_set(err, ERROR_INPUT, "a step of %s would trip on max_step_time",
                      QUANTITY(step->duration, UNIT_SECOND));
            error_remedy(err, "Shorten the step, or raise max_step_time in [limits].");
            return profile_blame(profile, step->line, err);
        }
    }
    return true;
}

struct plan *plan_make(const struct profile *profile, struct error *err)
{
    /* The preflight comes first, but depends on what the procedure does. */
    struct builder procedure = builder_for(profile), whole = builder_for(profile);
    bool ok = add_procedure(&procedure, err);

    if (ok) {
        add_preflight(&whole, demands_of(procedure.plan));
        append(whole.plan, procedure.plan);
        estimate_times(profile, whole.plan);
        if (whole.plan->loop_from == STEP_NONE)
            whole.plan->duration = plan_time_left(whole.plan, 0);
        ok = check_steps(profile, whole.plan, err);
    }
    plan_free(procedure.plan);
    if (ok)
        return whole.plan;
    plan_free(whole.plan);
    return NULL;
}

void plan_free(struct plan *plan)
{
    if (plan)
        free(plan->steps);
    free(plan);
}

double plan_time_left(const struct plan *plan, int step)
{
    return step >= 0 && step < plan->count ? plan->steps[step].time_left : 0;
}
