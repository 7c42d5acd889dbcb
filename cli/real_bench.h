/* real_bench.h - the loop, clock and ports of a command that talks to instruments by itself. */
#ifndef CLI_REAL_BENCH_H
#define CLI_REAL_BENCH_H

#include <uv.h>

#include "drivers/link/ports.h"
#include "lib/clock.h"

struct real_bench {
    uv_loop_t loop;
    struct clock *clock;
    struct ports *ports;
};

bool real_bench_open(struct real_bench *bench, struct error *err);
/* After everything that uses the clock or the ports has been freed. */
void real_bench_close(struct real_bench *bench);

/* Runs the loop until real_bench_stop(), which has the form of a callback. */
void real_bench_run(struct real_bench *bench);
void real_bench_stop(void *bench);

#endif
