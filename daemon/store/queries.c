#include "daemon/store/queries.h"

#include <stdlib.h>

#include "daemon/store/connection.h"
#include "lib/alloc.h"
#include "lib/work_queue.h"

enum { READERS = 3 };

struct queries {
    struct work_queue *workers;
    struct store_reader *readers[READERS]; /* NULL without a loop */
    struct store_reader *(*shared)(void *owner);
    void *owner;
};

struct query {
    struct work job;
    struct queries *queries;
    void (*work)(struct store_reader *reader, void *ctx);
    void (*done)(void *ctx);
    void *ctx;
};

struct queries *queries_new(const char *path, uv_loop_t *loop, struct clock *clock,
                            struct store_reader *(*shared)(void *owner), void *owner)
{
    struct work_queue *workers = work_queue_new((struct work_queue_options){
        .loop = loop, .clock = clock, .threads = READERS, .resident = 1 });

    if (!workers)
        return NULL;

    struct queries *queries = alloc_array(1, sizeof *queries);
    *queries = (struct queries){ .workers = workers, .shared = shared, .owner = owner };
    for (int i = 0; loop && i < READERS; i++)
        queries->readers[i] = connection_new(path);
    return queries;
}

void queries_free(struct queries *queries)
{
    if (!queries)
        return;
    work_queue_cancel(queries->workers);
    for (int i = 0; i < READERS; i++)
        store_reader_close(queries->readers[i]);
    free(queries);
}

static void do_query(void *ctx)
{
    struct query *query = ctx;
    struct queries *queries = query->queries;
    struct store_reader *own = queries->readers[query->job.thread];

    query->work(own ? own : queries->shared(queries->owner), query->ctx);
}

static void on_queried(void *ctx)
{
    struct query query = *(struct query *)ctx;

    free(ctx);
    query.done(query.ctx);
}

void queries_submit(struct queries *queries, void (*work)(struct store_reader *reader, void *ctx),
                    void (*done)(void *ctx), void *ctx)
{
    struct query *query = alloc_array(1, sizeof *query);

    *query = (struct query){
        .job = { .run = do_query, .done = on_queried, .dropped = free, .ctx = query },
        .queries = queries,
        .work = work,
        .done = done,
        .ctx = ctx
    };
    work_queue_submit(queries->workers, &query->job);
}
