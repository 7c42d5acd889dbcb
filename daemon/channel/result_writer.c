#include "daemon/channel/channel.h"

#include <stdlib.h>

#include "daemon/results/results.h"
#include "lib/alloc.h"

/* It outlives its run, and the channel may start the next one meanwhile. */
struct epilogue {
    struct channel *channel;
    int64_t run;
    char *result;
    struct epilogue *next;
};

static void epilogue_free(struct epilogue *epilogue)
{
    struct epilogue **link = &epilogue->channel->epilogues;

    while (*link != epilogue)
        link = &(*link)->next;
    *link = epilogue->next;
    free(epilogue->result);
    free(epilogue);
}

static void on_result_stored(void *ctx)
{
    struct epilogue *epilogue = ctx;

    epilogue->channel->last_run = epilogue->run;
    epilogue_free(epilogue);
}

static void on_result(void *ctx)
{
    struct epilogue *epilogue = ctx;

    store_set_fact(epilogue->channel->store, epilogue->run, "result", epilogue->result);
    store_sync(epilogue->channel->store, on_result_stored, epilogue);
}

/* On the store's thread. Without a result the samples still give one later. */
static void make_result(struct store_reader *reader, void *ctx)
{
    struct epilogue *epilogue = ctx;
    struct error err;
    json_t *result = results_json(reader, epilogue->run, &err);

    epilogue->result = result ? json_dumps(result, JSON_COMPACT | JSON_REAL_PRECISION(15)) : NULL;
    json_decref(result);
}

static void on_end_stored(void *ctx)
{
    struct epilogue *epilogue = ctx;

    store_query(epilogue->channel->store, make_result, on_result, epilogue);
}

void epilogue_begin(struct channel *channel)
{
    struct epilogue *epilogue = alloc_array(1, sizeof *epilogue);

    *epilogue = (struct epilogue){ channel, channel->run->id, NULL, channel->epilogues };
    channel->epilogues = epilogue;
    store_sync(channel->store, on_end_stored, epilogue);
}

void epilogue_abandon(struct channel *channel)
{
    while (channel->epilogues)
        epilogue_free(channel->epilogues);
}
