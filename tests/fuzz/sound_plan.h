/* sound_plan.h - what must hold for any profile that is accepted. */
#ifndef TESTS_FUZZ_SOUND_PLAN_H
#define TESTS_FUZZ_SOUND_PLAN_H

#undef NDEBUG
#include <assert.h>
#include <math.h>
#include <stdint.h>

#include "daemon/bench/check.h"

static inline void require_sound_step(const struct limits *limits, const struct plan *plan,
                                      int index)
{
    const struct step *step = &plan->steps[index];
    bool charges = step->action == ACTION_CHARGE || step->action == ACTION_HOLD;

    assert(isfinite(step->time_limit) && step->time_limit > 0);
    assert(isfinite(step->expected) && step->expected >= 0);
    assert(step->temperature > limits->min_temperature &&
           step->temperature < limits->max_temperature);
    assert(step->repeat_from <= index && step->skip_to < plan->count);
    assert(step->skip_to == STEP_NONE || step->skip_to > index);
    if (charges) {
        assert(limits->chargeable && step->voltage < limits->max_voltage);
        assert(step->current > 0 && step->current < limits->max_charge_current);
        assert(step->temperature > limits->min_charge_temperature);
        assert(step->temperature < limits->max_charge_temperature);
    } else if (step->action == ACTION_DISCHARGE) {
        assert(step->current > 0 && step->current < limits->max_discharge_current);
        assert(step->until_below > limits->min_voltage || step->duration <= 60);
    }
}

static inline void require_refused_or_sound(const uint8_t *data, size_t size)
{
    struct error err = { 0 };
    struct profile *profile = profile_from_bytes("profile", data, size, &err);
    struct plan *plan = profile ? plan_make(profile, &err) : NULL;
    json_t *report = plan ? check_profile(profile, plan, NULL, CONFIG_NONE, &err) : NULL;

    assert(report || (err.kind == ERROR_INPUT && err.cause[0]));
    for (int i = 0; plan && i < plan->count; i++)
        require_sound_step(&profile->limits, plan, i);
    json_decref(report);
    plan_free(plan);
    profile_free(profile);
}

#endif
