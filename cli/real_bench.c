#include "cli/real_bench.h"

#include "drivers/link/loop_clock.h"
#include "drivers/link/system_ports.h"

bool real_bench_open(struct real_bench *bench, struct error *err)
{
    int status = uv_loop_init(&bench->loop);

    if (status < 0)
        return error_set(err, ERROR_FAILED, "cannot start an event loop: %s", uv_strerror(status));
    bench->clock = loop_clock_new(&bench->loop);
    bench->ports = system_ports_new(&bench->loop);
    return true;
}

void real_bench_close(struct real_bench *bench)
{
    system_ports_free(bench->ports);
    loop_clock_free(bench->clock);
    uv_run(&bench->loop, UV_RUN_DEFAULT);
    uv_loop_close(&bench->loop);
}

void real_bench_run(struct real_bench *bench)
{
    uv_run(&bench->loop, UV_RUN_DEFAULT);
}

void real_bench_stop(void *bench)
{
    uv_stop(&((struct real_bench *)bench)->loop);
}
