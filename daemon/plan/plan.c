#include "daemon/plan/plan.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/plan/builder.h"
#include "daemon/plan/envelope.h"
#include "daemon/plan/estimate.h"
#include "daemon/plan/procedure.h"
#include "lib/alloc.h"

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
        step->exit_to = shifted(step->exit_to, by);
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

static struct plan *make(const struct profile *profile,
                         void (*preflight)(struct builder *, const struct plan *),
                         struct error *err)
{
    /* The preflight comes first, but depends on what the procedure does. */
    struct builder procedure = builder_for(profile), whole = builder_for(profile);
    bool ok = profile->kind->build(&procedure, err);

    if (ok) {
        preflight(&whole, procedure.plan);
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

struct plan *plan_make(const struct profile *profile, struct error *err)
{
    return make(profile, build_preflight, err);
}

struct plan *plan_make_as_first_released(const struct profile *profile, struct error *err)
{
    return make(profile, build_first_preflight, err);
}

void plan_free(struct plan *plan)
{
    if (plan)
        free(plan->steps);
    free(plan);
}

double step_current_at(const struct step *step, double volts)
{
    double wanted = isnan(step->power) ? volts / step->resistance : step->power / volts;

    return wanted > 0 ? fmin(wanted, step->current) : step->current;
}

double plan_time_left(const struct plan *plan, int step)
{
    return step >= 0 && step < plan->count ? plan->steps[step].time_left : 0;
}
