#include "daemon/channel/result_writer.h"

#include <stdlib.h>

#include "daemon/results/results.h"
#include "lib/alloc.h"

struct pending_result {
    struct result_writer *writer;
    int64_t run;
    char *text;
    struct pending_result *next;
};

struct result_writer {
    struct store *store;
    struct pending_result *pending;
    int64_t last_run;
};

static void pending_free(struct pending_result *pending)
{
    struct pending_result **link = &pending->writer->pending;

    while (*link != pending)
        link = &(*link)->next;
    *link = pending->next;
    free(pending->text);
    free(pending);
}

static void on_result_stored(void *ctx)
{
    struct pending_result *pending = ctx;

    pending->writer->last_run = pending->run;
    pending_free(pending);
}

static void on_result(void *ctx)
{
    struct pending_result *pending = ctx;

    store_set_fact(pending->writer->store, pending->run, "result", pending->text);
    store_sync(pending->writer->store, on_result_stored, pending);
}

/* On the store's thread. Without a result the samples still give one later. */
static void make_result(struct store_reader *reader, void *ctx)
{
    struct pending_result *pending = ctx;
    struct error err;

    pending->text = results_record(reader, pending->run, &err);
}

static void on_end_stored(void *ctx)
{
    struct pending_result *pending = ctx;

    store_query(pending->writer->store, make_result, on_result, pending);
}

struct result_writer *result_writer_new(struct store *store)
{
    struct result_writer *writer = alloc_array(1, sizeof *writer);

    writer->store = store;
    return writer;
}

void result_writer_free(struct result_writer *writer)
{
    while (writer->pending)
        pending_free(writer->pending);
    free(writer);
}

void result_writer_add(struct result_writer *writer, int64_t run)
{
    struct pending_result *pending = alloc_array(1, sizeof *pending);

    *pending = (struct pending_result){ writer, run, NULL, writer->pending };
    writer->pending = pending;
    store_sync(writer->store, on_end_stored, pending);
}

bool result_writer_is_busy(const struct result_writer *writer)
{
    return writer->pending != NULL;
}

int64_t result_writer_last_run(const struct result_writer *writer)
{
    return writer->last_run;
}
