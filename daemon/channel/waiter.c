#include "daemon/channel/channel.h"

#include <math.h>

static void begin_wait(struct channel *channel, continuation *then)
{
    channel->awaited++;
    channel->then = then;
}

static void end_wait(void *ctx)
{
    struct channel *channel = ctx;
    continuation *then = channel->then;

    if (--channel->awaited > 0 || !then)
        return;
    channel->then = NULL;
    then(channel);
}

void wait_cancel(struct channel *channel)
{
    channel->then = NULL;
}

static void on_task_done(struct monitor_request *request, enum monitor_status status,
                         const struct error *err)
{
    struct channel *channel = request->ctx;

    channel->task_status = status;
    if (err)
        channel->task_error = *err;
    if (request->op == MONITOR_WRITE_ACR)
        plausibility_forget(&channel->plausibility);
    end_wait(channel);
}

void wait_for_task(struct channel *channel, enum monitor_op op, continuation *then)
{
    begin_wait(channel, then);
    channel->task.op = op;
    channel->task.rom = channel->pack;
    channel->task.done = on_task_done;
    channel->task.ctx = channel;
    monitor_submit(channel->monitor, &channel->task);
}

bool task_succeeded(struct channel *channel)
{
    if (channel->task_status == MONITOR_OK)
        return true;
    recovery_fault(channel,
                   channel->task_status == MONITOR_DISOBEYED ? FAULT_DISOBEYED : FAULT_STALE,
                   channel->task_error.cause);
    return false;
}

void wait_for_disk(struct channel *channel, continuation *then)
{
    begin_wait(channel, then);
    store_sync(channel->store, end_wait, channel);
}

/* On the store's thread, so it touches the query and nothing else of the channel. */
static void run_query(struct store_reader *reader, void *ctx)
{
    struct query *query = &((struct channel *)ctx)->query;

    query->work(query, reader);
}

static void submit_query(void *ctx)
{
    struct channel *channel = ctx;

    store_query(channel->store, run_query, end_wait, channel);
}

void wait_for_query(struct channel *channel,
                    void (*work)(struct query *query, struct store_reader *reader),
                    continuation *then)
{
    struct query *query = &channel->query;

    begin_wait(channel, then);
    json_decref(query->json);
    *query = (struct query){ .work = work, .run = channel->run ? channel->run->id : 0 };
    query->sense_resistor =
        channel->config->sense_resistor_known ? channel->config->sense_resistor : NAN;
    rom_format(&channel->pack, query->rom);
    store_sync(channel->store, submit_query, channel);
}
