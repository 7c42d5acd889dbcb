/* verifier.h - compares what a programmed pack predicts with what its cell then does. */
#ifndef ANALYSIS_GAUGE_VERIFIER_H
#define ANALYSIS_GAUGE_VERIFIER_H

#include "analysis/gauge/analysis.h"
#include "analysis/gauge/moment.h"

/* A prediction's error is known only once the end has come. So each sample notes where it expects
 * the end to be, and only the extremes of that are kept. */
struct expectation {
    double least, most;
};

/* Start it zeroed. */
struct verifier {
    struct verification result;
    enum { VERIFIER_WAITING, VERIFIER_DISCHARGING, VERIFIER_EMPTY, VERIFIER_CHARGING } state;
    struct moment full; /* the one that the discharge began from, if it began from one */
    bool is_full, began_full;
    struct moment empty;
    struct expectation empty_charge, full_time;
    double charge_start;
    int charge_step;
};

/* Takes every sample of a run. */
void verifier_add(struct verifier *verifier, const struct analysis_options *options,
                  const struct sample *sample, const struct moment *row);
void verifier_lose_count(struct verifier *verifier);

#endif
