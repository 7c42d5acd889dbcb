/* extrapolation.h - notices where a prediction leaves the data that its model was fitted to. */
#ifndef ANALYSIS_MODEL_EXTRAPOLATION_H
#define ANALYSIS_MODEL_EXTRAPOLATION_H

#include "analysis/gauge/warnings.h"
#include "analysis/model/model.h"

enum beyond {
    BEYOND_COLD,
    BEYOND_WARM,
    BEYOND_DISCHARGE,
    BEYOND_SUSTAINED,
    BEYOND_CHARGE,
    BEYOND_DEPTH,
    BEYOND_FULL,
    BEYOND_VOLTAGE,
    BEYOND_COUNT
};

/* Start it zeroed. It keeps the furthest step beyond each limit. */
struct extrapolation {
    struct excursion {
        double by; /* 0 if the limit was kept */
        double value, limit, temperature;
    } worst[BEYOND_COUNT];
};

void extrapolation_note(struct extrapolation *extrapolation, const struct model *model,
                        const struct model_state *state, double temperature, double voltage);

/* Adds a warning for each limit that was passed, and returns whether there is any. A model without
 * a range has one warning for that. */
bool extrapolation_warn(const struct extrapolation *extrapolation, const struct model *model,
                        struct warnings *warnings);

#endif
