/* check_bench.h - the parts of check.h that look at one channel's equipment. */
#ifndef DAEMON_BENCH_CHECK_BENCH_H
#define DAEMON_BENCH_CHECK_BENCH_H

#include "analysis/gauge/warnings.h"
#include "daemon/plan/plan.h"
#include "daemon/bench/config.h"

/* Warnings name models, not files, lines or sections, so that they depend only on the bench. */
struct bench_check {
    const struct profile *profile;
    const struct plan *plan;
    const struct station_config *config;
    const struct channel_config *channel;
    struct warnings *warnings;
    struct error *err;
};

/* Each refuses what cannot work, and warns of what may disappoint. */
bool check_instruments(const struct bench_check *check);
bool check_monitor(const struct bench_check *check);
bool check_links(const struct bench_check *check);

#endif
