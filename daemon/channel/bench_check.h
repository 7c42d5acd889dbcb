/* bench_check.h - measures the bench from a run's steps: the preflight's first, and all others as
 * it drifts. The only writer of the run's figures, but for the regulator's trims. */
#ifndef DAEMON_CHANNEL_BENCH_CHECK_H
#define DAEMON_CHANNEL_BENCH_CHECK_H

#include "daemon/channel/regulator.h"

struct mean {
    double sum, count;
};

/* Over the settled readings of one step. Start it zeroed. */
struct step_means {
    struct average current; /* raw, as the monitor or the instrument gave it */
    struct mean voltage, setting;
    struct mean over_setting; /* by the instrument's own meter, while it held its current */
    struct {
        struct mean voltage, current;
        double most_current;
    } at[SIDE_COUNT];
};

void bench_check_reading(const struct parts *parts, struct run *run, struct step_means *means,
                         const struct regulator *regulator, bool trusted);

/* The step has met its end. These are false if the bench cannot serve, which has ended the run. */
bool bench_check_step(const struct parts *parts, struct run *run, const struct step_means *means,
                      const struct regulator *regulator);
/* The preflight is over. */
bool bench_check_conclude(const struct parts *parts, struct run *run);

/* Gives the outputs what a run that is taken up had measured. */
void bench_check_apply(const struct parts *parts, const struct run *run);

#endif
