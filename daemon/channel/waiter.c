#include "daemon/channel/waiter.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/meter.h"
#include "lib/alloc.h"

struct waiter {
    const struct parts *parts;
    continuation *then;
    void *ctx;
    int awaited;

    struct monitor_request task;
    enum monitor_status status;
    struct error error;
    struct query query;
};

struct waiter *waiter_new(const struct parts *parts)
{
    struct waiter *waiter = alloc_array(1, sizeof *waiter);

    waiter->parts = parts;
    return waiter;
}

void waiter_free(struct waiter *waiter)
{
    json_decref(waiter->query.json);
    free(waiter);
}

static void begin_wait(struct waiter *waiter, continuation *then, void *ctx)
{
    waiter->awaited++;
    waiter->then = then;
    waiter->ctx = ctx;
}

static void end_wait(void *ctx)
{
    struct waiter *waiter = ctx;
    continuation *then = waiter->then;

    if (--waiter->awaited > 0 || !then)
        return;
    waiter->then = NULL;
    then(waiter->ctx);
}

void wait_cancel(struct waiter *waiter)
{
    waiter->then = NULL;
}

bool waiter_is_busy(const struct waiter *waiter)
{
    return waiter->awaited > 0;
}

static void on_task_done(struct monitor_request *request, enum monitor_status status,
                         const struct error *err)
{
    struct waiter *waiter = request->ctx;

    waiter->status = status;
    if (err)
        waiter->error = *err;
    if (request->op == MONITOR_WRITE_ACR)
        meter_forget(waiter->parts->meter);
    end_wait(waiter);
}

void wait_for_task(struct waiter *waiter, const struct monitor_request *task, continuation *then,
                   void *ctx)
{
    begin_wait(waiter, then, ctx);
    waiter->task = *task;
    waiter->task.rom = *meter_pack(waiter->parts->meter);
    waiter->task.done = on_task_done;
    waiter->task.ctx = waiter;
    monitor_submit(waiter->parts->monitor, &waiter->task);
}

const struct monitor_request *waiter_task(const struct waiter *waiter)
{
    return &waiter->task;
}

enum monitor_status waiter_task_status(const struct waiter *waiter)
{
    return waiter->status;
}

const struct error *waiter_task_error(const struct waiter *waiter)
{
    return waiter->status == MONITOR_OK ? NULL : &waiter->error;
}

bool task_succeeded(const struct waiter *waiter)
{
    if (waiter->status == MONITOR_OK)
        return true;
    report_fault(waiter->parts, waiter->status == MONITOR_DISOBEYED ? FAULT_DISOBEYED : FAULT_STALE,
                 waiter->error.cause);
    return false;
}

void wait_for_disk(struct waiter *waiter, continuation *then, void *ctx)
{
    begin_wait(waiter, then, ctx);
    store_sync(waiter->parts->store, end_wait, waiter);
}

static void run_query(struct store_reader *reader, void *ctx)
{
    struct query *query = &((struct waiter *)ctx)->query;

    query->work(query, reader);
}

static void submit_query(void *ctx)
{
    struct waiter *waiter = ctx;

    store_query(waiter->parts->store, run_query, end_wait, waiter);
}

void wait_for_query(struct waiter *waiter, int64_t run,
                    void (*work)(struct query *query, struct store_reader *reader),
                    continuation *then, void *ctx)
{
    const struct channel_config *config = waiter->parts->config;
    struct query *query = &waiter->query;

    begin_wait(waiter, then, ctx);
    json_decref(query->json);
    *query = (struct query){ .work = work, .run = run };
    query->sense_resistor = config->sense_resistor_known ? config->sense_resistor : NAN;
    rom_format(meter_pack(waiter->parts->meter), query->rom);
    store_sync(waiter->parts->store, submit_query, waiter);
}

const struct query *waiter_query(const struct waiter *waiter)
{
    return &waiter->query;
}
