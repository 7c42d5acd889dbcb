/* variants.h - the ways in which a real instrument may behave, where the sources are thin or
 * silent. Each is a fault of the models that it concerns, and without it the other reading holds.
 */
#ifndef SIMULATOR_INSTRUMENT_VARIANTS_H
#define SIMULATOR_INSTRUMENT_VARIANTS_H

#include "simulator/instrument/model.h"

/* docs/simulated-instruments.md describes them. */
enum sim_variant {
    VARIANT_VON_LATCH = 1 << 0,
    VARIANT_RANGE_NEEDS_OFF = 1 << 1,
    VARIANT_LIMITS_IGNORED = 1 << 2,
    VARIANT_PROTECTION_EARLY = 1 << 3,
    VARIANT_PROTECTION_LATE = 1 << 4,
    VARIANT_TIMER_RESTARTS = 1 << 5,
    VARIANT_STOP_ENDS_PROGRAM = 1 << 6,
    VARIANT_TIMER_HOLDS = 1 << 7,
    VARIANT_NO_TIMER = 1 << 8,
    VARIANT_ANSWERS_SETTERS = 1 << 9,
    VARIANT_SLOW_SETTERS = 1 << 10,
    VARIANT_CLAMPS = 1 << 11,
    VARIANT_FUNCTION_SWITCHES_OFF = 1 << 12,
    VARIANT_NO_ERROR_QUEUE = 1 << 13,
    VARIANT_BLIND_WHILE_OFF = 1 << 14,
    VARIANT_NO_SENSE_LEADS = 1 << 15,
};

/* The default seed draws none, so that the default bench also suits clients written from the
 * manuals alone, earlier releases among them. */
enum { SIM_PLAIN_SEED = 1 };

/* Those of a new unit. */
unsigned sim_variants_draw(const struct sim_model *model, uint64_t seed, int unit);
/* 0 if the model has none of that name. */
unsigned sim_variant_find(const struct sim_model *model, const char *name);

#endif
