/* bench_check.h - what a run's steps show of the bench that it runs on. */
#ifndef DAEMON_CHANNEL_BENCH_CHECK_H
#define DAEMON_CHANNEL_BENCH_CHECK_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

/* Over one step, leaving out its first reading. Start it zeroed. */
struct step_means {
    struct average current; /* the monitor's, raw */
    double drop_sum, drop_count;
};

void step_means_add(struct step_means *means, const struct reading *reading);

/* Updates the run's figures from the step that has just ended, and warns of what is amiss. */
void bench_check_step(const struct parts *parts, struct run *run, const struct step_means *means,
                      bool at_temperature);

#endif
