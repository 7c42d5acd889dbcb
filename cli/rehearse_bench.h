/* rehearse_bench.h - the simulated bench that the options of `cellbench rehearse` ask for. */
#ifndef CLI_REHEARSE_BENCH_H
#define CLI_REHEARSE_BENCH_H

#include "cli/cli.h"
#include "cli/station_copy.h"
#include "daemon/plan/profile.h"

struct rehearse_bench {
    struct sim_options options;
    struct station_copy *station; /* NULL without --station; the caller's to free in any case */
};

bool rehearse_bench_choose(struct rehearse_bench *bench, const struct cli_args *args,
                           const struct profile *profile, struct error *err);

#endif
