/* The steps that try the bench before a procedure relies on it. */
#include <math.h>

#include "daemon/plan/builder.h"
#include "daemon/plan/chemistry.h"
#include "daemon/plan/procedure.h"

/* Seconds. */
#define PREFLIGHT_PULSE 6.0
#define TRIAL_TIME 4.0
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

/* The last step again, with a cut-off acting. */
static struct step *add_trial(struct builder *builder, enum trial trial)
{
    struct step pulse = builder->plan->steps[builder->plan->count - 1];
    struct step *step = builder_add(builder, pulse.action);

    *step = pulse;
    step->trial = trial;
    /* Only a current that was flowing can be seen to stop. */
    step->restart_from = pulse.trial == TRIAL_NONE ? builder->plan->count - 2 : pulse.restart_from;
    step->duration = TRIAL_TIME;
    return step;
}

/* The pulses reach to the chemistry's usual voltages, so that they also flow when the cell
 * arrives outside the window in which the procedure works. */
static void add_pulses(struct builder *builder, struct demands demands, bool with_trials)
{
    const struct profile *profile = builder->profile;
    const struct limits *envelope = &profile->envelope;
    double usual_full = chemistry_of(profile)->usual.max_voltage * profile->series;
    struct step *step = builder_add(builder, ACTION_DISCHARGE);

    step->current =
        pulse_current(profile, demands.discharge_current, envelope->max_discharge_current);
    step->until_below = fmin(demands.lowest_voltage, default_empty_voltage(profile));
    step->duration = PREFLIGHT_PULSE;
    if (with_trials) {
        add_trial(builder, TRIAL_LOAD_CUT_OFF);
        add_trial(builder, TRIAL_FETS);
        add_trial(builder, TRIAL_ISOLATION_RELAY);
    }
    if (isnan(demands.charge_current))
        return;
    step = builder_add(builder, ACTION_CHARGE);
    step->current = pulse_current(profile, demands.charge_current, envelope->max_charge_current);
    step->voltage = fmin(fmax(demands.highest_voltage, usual_full), envelope->max_voltage);
    step->duration = PREFLIGHT_PULSE;
    if (with_trials) {
        add_trial(builder, TRIAL_FETS);
        add_trial(builder, TRIAL_CHARGER_RELAY);
        step = add_trial(builder, TRIAL_SMALL_CHARGE);
        step->current =
            fmax(round(250 * step->current) / 1000, fmin(step->current, VISIBLE_CURRENT));
        step->duration = PREFLIGHT_PULSE;
    }
}

static void add_first_rest(struct builder *builder, double seconds)
{
    builder_begin(builder, PHASE_PREFLIGHT);
    builder_rest(builder, seconds)->line =
        profile_line(builder->profile, "procedure", "room_temperature");
}

void build_preflight(struct builder *builder, const struct plan *procedure)
{
    bool cycles = builder->profile->kind->cycles;

    add_first_rest(builder, cycles ? 8 : 3);
    if (!cycles)
        return;

    struct step *first_offset = builder_add(builder, ACTION_CALIBRATE);
    first_offset->duration = 30;
    first_offset->trial = TRIAL_OFFSET;
    builder_add(builder, ACTION_LEAK_TEST)->duration = 30;
    add_pulses(builder, demands_of(procedure), true);
    /* Only now is it known that the FETs cut, so that what the monitor reads is its offset. */
    builder_add(builder, ACTION_CALIBRATE)->duration = 120;
}

void build_first_preflight(struct builder *builder, const struct plan *procedure)
{
    add_first_rest(builder, 3);
    if (!builder->profile->kind->cycles)
        return;
    builder_add(builder, ACTION_CALIBRATE)->duration = 120;
    builder_add(builder, ACTION_LEAK_TEST)->duration = 30;
    add_pulses(builder, demands_of(procedure), false);
}
