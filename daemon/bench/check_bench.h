/* check_bench.h - the parts of check.h that look at one channel's equipment. */
#ifndef DAEMON_BENCH_CHECK_BENCH_H
#define DAEMON_BENCH_CHECK_BENCH_H

#include <math.h>

#include "analysis/gauge/warnings.h"
#include "daemon/bench/config.h"
#include "daemon/plan/plan.h"
#include "daemon/plan/profile_errors.h"
#include "lib/text.h"

/* Warnings name models, not files, lines or sections, so that they depend only on the bench. */
struct bench_check {
    const struct profile *profile;
    const struct plan *plan;
    const struct station_config *config;
    const struct channel_config *channel;
    struct warnings *warnings;
    struct error *err;
    bool under_way; /* the run has been accepted once, perhaps by laxer rules */
};

/* An error of more than this share of a current matters. */
#define COARSE_SHARE 0.1

static inline const char *model_of(const struct bench_check *check,
                                   const struct output_config *output)
{
    return check->config->devices[output->device].model;
}

/* An unknown gain is left out; NAN if the offset is unknown. */
static inline double error_at(double offset, double gain, double value)
{
    return offset + fmax(gain, 0) * value;
}

/* NULL for a step without current. */
static inline const struct output_config *output_for(const struct bench_check *check,
                                                     const struct step *step)
{
    if (isnan(step->current))
        return NULL;
    return step->action == ACTION_DISCHARGE ? &check->channel->load : &check->channel->charger;
}

/* Each refuses what cannot work, and warns of what may disappoint. */
bool check_instruments(const struct bench_check *check);
bool check_accuracy(const struct bench_check *check);
bool check_monitor(const struct bench_check *check);
bool check_links(const struct bench_check *check);

/* Adds one sentence on what becomes of the cell, without "If the computer dies". */
void check_failsafe(const struct bench_check *check, struct text *sentence);

#endif
