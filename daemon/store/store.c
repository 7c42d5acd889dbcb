/* Writes gather in one batch while the writer commits another. Only the commit and the queries
 * run on other threads; everything else here belongs to the loop. */
#include "daemon/store/store.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/store/connection.h"
#include "daemon/store/queries.h"
#include "daemon/store/writer.h"
#include "lib/alloc.h"
#include "lib/work_queue.h"

/* Seconds. The live delay leaves time for the commit itself within the shortest sample interval. */
static const double live_delay = 0.8, virtual_delay = 3600, retry_delay = 1, idle_delay = 5;
static const double stalled_after = 60;

/* Bytes. Enough to record that 64 runs were interrupted, and for a checkpoint of the log. */
static const double low_space = 32e6, enough_space = 48e6;

enum { BATCH_WRITES = 1000 }; /* a batch of this size does not wait */

struct waiter {
    struct waiter *next;
    uint64_t needs; /* the count of writes that must have been committed */
    void (*done)(void *ctx);
    void *ctx;
};

/* The writer's own from work_queue_submit() until its job is done. */
struct commit {
    struct work job;
    struct store *store;
    struct batch batch; /* kept until it has been committed */
    int fault;
    bool ok;
    struct error error;
    double free_space;
};

struct store {
    struct clock *clock;
    uv_loop_t *loop;
    struct writer *writer;
    struct work_queue *writing;
    struct queries *queries;
    struct store_reader *startup_reader; /* only with a loop */
    int64_t last_run;

    struct batch filling;
    struct commit commit;
    bool committing;
    double filling_since, commit_since; /* when each batch got its first write */
    uint64_t queued, committed;
    struct waiter *waiters;
    bool *freed; /* tells on_committed() that a waiter has freed the store */

    uv_timer_t *loop_timer;
    struct timer timer;
    double delay, due;

    int fault;
    bool failing, short_of_space;
    double free_space;
    struct error failure, no_space, stall;
};

static double now(const struct store *store)
{
    return store->loop ? (double)uv_now(store->loop) / 1e3 : clock_now(store->clock);
}

/* Keeps the writes in order: a batch that failed goes again before any newer one. */
static void fill_commit(struct store *store)
{
    struct commit *commit = &store->commit;

    commit->fault = store->fault;
    if (!commit->batch.count) {
        struct batch empty = commit->batch;
        commit->batch = store->filling;
        store->filling = empty;
        store->commit_since = commit->batch.count ? store->filling_since : now(store);
    }
}

static void do_commit(void *ctx)
{
    struct commit *commit = ctx;
    struct writer *writer = commit->store->writer;

    commit->ok = writer_commit(writer, &commit->batch, commit->fault, &commit->error);
    commit->free_space = writer_free_space(writer);
}

static void note_outcome(struct store *store)
{
    struct commit *commit = &store->commit;

    store->free_space = commit->free_space;
    store->short_of_space = store->free_space < (store->short_of_space ? enough_space : low_space);
    store->failing = !commit->ok;
    if (store->failing) {
        store->failure = commit->error;
    } else {
        store->committed += commit->batch.count;
        batch_clear(&commit->batch);
    }
    commit->ok = false;
}

/* Blocks. The writer must not be at work. */
static bool commit_everything(struct store *store)
{
    if (store->commit.ok)
        note_outcome(store);
    while (store->committed < store->queued) {
        fill_commit(store);
        do_commit(&store->commit);
        note_outcome(store);
        if (store->failing)
            return false;
    }
    return true;
}

static void on_timer(void *ctx)
{
    struct store *store = ctx;

    store->due = INFINITY;
    store->committing = true;
    fill_commit(store);
    work_queue_submit(store->writing, &store->commit.job);
}

static void on_loop_timer(uv_timer_t *timer)
{
    on_timer(timer->data);
}

/* Sets the timer for the next commit, unless it is set for sooner. */
static void schedule(struct store *store)
{
    double due;

    if (store->committing)
        return;
    if (store->failing)
        due = now(store) + retry_delay;
    else if (store->waiters || store->filling.count >= BATCH_WRITES)
        due = now(store);
    else if (store->filling.count)
        due = store->filling_since + (store->fault ? retry_delay : store->delay);
    else if (store->loop || store->short_of_space)
        due = now(store) + idle_delay; /* an empty commit, to look at the free space */
    else
        return;
    if (due >= store->due)
        return;

    double wait = fmax(due - now(store), 0);
    store->due = due;
    if (store->loop)
        uv_timer_start(store->loop_timer, on_loop_timer, (uint64_t)(wait * 1e3), 0);
    else
        timer_start(store->clock, &store->timer, wait);
}

static void on_committed(void *ctx)
{
    struct store *store = ((struct commit *)ctx)->store;
    bool freed = false;
    size_t ready = 0;

    note_outcome(store);
    /* Counted first, so that one which a callback adds waits for the next turn. */
    for (struct waiter *w = store->waiters; w && w->needs <= store->committed; w = w->next)
        ready++;
    store->freed = &freed;
    while (ready--) {
        struct waiter waiter = *store->waiters;
        free(store->waiters);
        store->waiters = waiter.next;
        waiter.done(waiter.ctx);
        if (freed)
            return;
    }
    store->freed = NULL;
    store->committing = false;
    if (!store->waiters)
        work_queue_hold_loop(store->writing, false);
    schedule(store);
}

static struct store_reader *shared_reader(void *store)
{
    return store_startup_reader(store);
}

static bool start_workers(struct store *store, const char *path, struct error *err)
{
    if (store->loop) {
        store->loop_timer = alloc_array(1, sizeof *store->loop_timer);
        uv_timer_init(store->loop, store->loop_timer);
        uv_unref((uv_handle_t *)store->loop_timer);
        store->loop_timer->data = store;
        store->startup_reader = store_reader_open(path, err);
        if (!store->startup_reader)
            return false;
    }
    store->writing = work_queue_new((struct work_queue_options){ .loop = store->loop,
                                                                 .clock = store->clock,
                                                                 .threads = 1,
                                                                 .resident = 1,
                                                                 .background = true });
    store->queries = queries_new(path, store->loop, store->clock, shared_reader, store);
    return (store->writing && store->queries) ||
           error_set(err, ERROR_FAILED, "cannot start the database's threads");
}

struct store *store_open(const char *path, struct clock *clock, uv_loop_t *loop, struct error *err)
{
    struct writer *writer = writer_open(path, loop != NULL, err);

    if (!writer)
        return NULL;

    struct store *store = alloc_array(1, sizeof *store);
    *store = (struct store){
        .clock = clock,
        .loop = loop,
        .writer = writer,
        .last_run = writer_last_run(writer),
        .commit = { .job = { .run = do_commit, .done = on_committed, .ctx = &store->commit },
                    .store = store },
        .timer = { .fire = on_timer, .ctx = store },
        .delay = loop ? live_delay : virtual_delay,
        .due = INFINITY,
        .free_space = writer_free_space(writer),
    };
    store->short_of_space = store->free_space < low_space;
    error_set(&store->no_space, ERROR_FAILED, "the disk that holds %s is nearly full",
              writer_connection(writer)->path);
    error_remedy(&store->no_space, "Make at least %.0f MB free on it.", enough_space / 1e6);
    error_set(&store->stall, ERROR_FAILED,
              "the disk that holds %s has taken no data for a minute, so samples cannot be saved",
              writer_connection(writer)->path);
    error_remedy(&store->stall, "Check that disk; the kernel log may say more.");
    if (!start_workers(store, path, err)) {
        store_abandon(store);
        return NULL;
    }
    schedule(store);
    return store;
}

static void free_handle(uv_handle_t *handle)
{
    free(handle);
}

void store_abandon(struct store *store)
{
    work_queue_cancel(store->writing);
    queries_free(store->queries);
    store_reader_close(store->startup_reader);
    writer_close(store->writer);
    if (store->loop)
        uv_close((uv_handle_t *)store->loop_timer, free_handle);
    else
        timer_stop(store->clock, &store->timer);
    while (store->waiters) {
        struct waiter *waiter = store->waiters;
        store->waiters = waiter->next;
        free(waiter);
    }
    if (store->freed)
        *store->freed = true;
    batch_free(&store->filling);
    batch_free(&store->commit.batch);
    free(store);
}

bool store_close(struct store *store, struct error *err)
{
    work_queue_cancel(store->writing);
    store->writing = NULL;

    bool ok = commit_everything(store);
    if (!ok)
        *err = store->failure;
    store_abandon(store);
    return ok;
}

void store_commit_every(struct store *store, double seconds)
{
    store->delay = seconds;
    schedule(store);
}

/* Call after adding a write to the batch that is filling. */
static void note_write(struct store *store)
{
    store->queued++;
    if (store->filling.count == 1)
        store->filling_since = now(store);
    if (store->filling.count == 1 || store->filling.count == BATCH_WRITES)
        schedule(store);
}

int64_t store_add_run(struct store *store, const struct run_record *run)
{
    const char *strings[] = { run->channel,      run->cell,         run->kind,    run->profile_name,
                              run->profile_text, run->station_text, run->version, run->reason };

    store->last_run++;
    batch_add(&store->filling, WRITE_RUN, store->last_run, strings, COUNT_OF(strings))->record =
        *run;
    note_write(store);
    return store->last_run;
}

void store_set_state(struct store *store, int64_t run, enum run_state state, const char *reason,
                     double unix_time)
{
    batch_add(&store->filling, WRITE_STATE, run, &reason, 1)->record =
        (struct run_record){ .state = state, .created = unix_time };
    note_write(store);
}

void store_set_fact(struct store *store, int64_t run, const char *name, const char *json)
{
    batch_add_fact(&store->filling, run, name, json);
    note_write(store);
}

void store_add_entry(struct store *store, int64_t run, const char *list, json_t *entry)
{
    char *json = json_dumps(entry, JSON_COMPACT | JSON_REAL_PRECISION(15));

    batch_add(&store->filling, WRITE_ENTRY, run, (const char *[]){ list, json }, 2);
    note_write(store);
    free(json);
    json_decref(entry);
}

void store_set_cell(struct store *store, int64_t run, const char *cell)
{
    batch_add(&store->filling, WRITE_CELL, run, &cell, 1);
    note_write(store);
}

void store_add_sample(struct store *store, int64_t run, const struct sample *sample,
                      const char *step_description)
{
    batch_add(&store->filling, WRITE_SAMPLE, run, &step_description, 1)->sample = *sample;
    note_write(store);
}

void store_add_event(struct store *store, const struct event *event)
{
    const char *strings[] = { event->channel, event->code, event->message, event->remedy };

    batch_add(&store->filling, WRITE_EVENT, event->run, strings, COUNT_OF(strings))->event = *event;
    note_write(store);
}

void store_add_backup(struct store *store, const struct backup_record *backup)
{
    batch_add(&store->filling, WRITE_BACKUP, backup->run, NULL, 0)->backup = *backup;
    note_write(store);
}

void store_sync(struct store *store, void (*done)(void *ctx), void *ctx)
{
    struct waiter **end = &store->waiters;

    while (*end)
        end = &(*end)->next;
    *end = alloc_array(1, sizeof **end);
    **end = (struct waiter){ .needs = store->queued, .done = done, .ctx = ctx };
    work_queue_hold_loop(store->writing, true);
    schedule(store);
}

struct store_reader *store_startup_reader(struct store *store)
{
    if (store->loop)
        return store->startup_reader;
    /* A reader should not notice that commits were put off for speed. */
    if (store->delay == virtual_delay && !commit_everything(store))
        schedule(store);
    return writer_connection(store->writer);
}

void store_query(struct store *store, void (*work)(struct store_reader *reader, void *ctx),
                 void (*done)(void *ctx), void *ctx)
{
    queries_submit(store->queries, work, done, ctx);
}

const struct error *store_trouble(struct store *store)
{
    if (store->failing)
        return &store->failure;
    if (store->short_of_space)
        return &store->no_space;
    /* In virtual time a commit takes no time, however long its writes were left to gather. */
    if (store->loop && store->committing && now(store) - store->commit_since > stalled_after)
        return &store->stall;
    return NULL;
}

double store_free_space(struct store *store)
{
    return store->free_space;
}

void store_fail_commits(struct store *store, int sqlite_code)
{
    store->fault = sqlite_code;
    schedule(store);
}
