#include "simulator/instrument/variants.h"

#include <string.h>

#include "lib/alloc.h"
#include "simulator/noise.h"

static const struct {
    const char *name;
    enum sim_variant variant;
    bool drawn; /* half of all units have it; the others come only when they are asked for */
} variants[] = {
    { "von-latch", VARIANT_VON_LATCH, false },
    { "range-needs-off", VARIANT_RANGE_NEEDS_OFF, true },
    { "limits-ignored", VARIANT_LIMITS_IGNORED, true },
    { "protection-early", VARIANT_PROTECTION_EARLY, true },
    { "protection-late", VARIANT_PROTECTION_LATE, true },
    { "timer-restarts", VARIANT_TIMER_RESTARTS, true },
    { "stop-ends-program", VARIANT_STOP_ENDS_PROGRAM, true },
    { "timer-holds", VARIANT_TIMER_HOLDS, true },
    { "no-timer", VARIANT_NO_TIMER, true },
    { "answers-setters", VARIANT_ANSWERS_SETTERS, true },
    { "slow-setters", VARIANT_SLOW_SETTERS, true },
    { "clamps", VARIANT_CLAMPS, true },
    { "function-switches-off", VARIANT_FUNCTION_SWITCHES_OFF, true },
    { "no-error-queue", VARIANT_NO_ERROR_QUEUE, true },
    { "blind-while-off", VARIANT_BLIND_WHILE_OFF, true },
    { "no-sense-leads", VARIANT_NO_SENSE_LEADS, false },
};

unsigned sim_variants_draw(const struct sim_model *model, uint64_t seed, int unit)
{
    uint64_t state = ~seed ^ (uint64_t)unit << 40;
    unsigned drawn = 0;

    if (seed == SIM_PLAIN_SEED)
        return 0;
    for (size_t i = 0; i < COUNT_OF(variants); i++)
        drawn |= variants[i].drawn ? variants[i].variant : 0;
    return (unsigned)noise_next(&state) & drawn & model->variants;
}

unsigned sim_variant_find(const struct sim_model *model, const char *name)
{
    for (size_t i = 0; i < COUNT_OF(variants); i++)
        if (strcmp(variants[i].name, name) == 0)
            return variants[i].variant & model->variants;
    return 0;
}
