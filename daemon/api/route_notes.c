/* route_notes.c - notes on a run, and corrections of its operator and its cell's ID. */
#include <stdlib.h>
#include <string.h>

#include "daemon/api/routes.h"
#include "daemon/api/values.h"
#include "daemon/store/history.h"
#include "lib/alloc.h"

struct amendment {
    struct request *request;
    const char *note, *cell, *operator_name, *by; /* NULL if not given */
    char *old_cell;
    json_t *history; /* before it */
};

static void add_entry(const struct amendment *amendment, enum history_kind kind, const char *text,
                      const char *previous)
{
    if (text && !(previous && strcmp(text, previous) == 0))
        history_add(amendment->request->api->options.store, amendment->request->run,
                    &(struct history_entry){ kind, text, previous, amendment->by,
                                             request_unix_time(amendment->request) });
}

static bool amend(struct station *station, void *ctx, struct error *err)
{
    const struct amendment *amendment = ctx;
    const struct error *trouble = store_trouble(amendment->request->api->options.store);

    if (trouble) {
        *err = *trouble;
        return error_prefix(err, "nothing was saved");
    }
    if (amendment->cell)
        station_rename_cell(station, amendment->request->run, amendment->cell);
    add_entry(amendment, HISTORY_CELL, amendment->cell, amendment->old_cell);
    add_entry(amendment, HISTORY_OPERATOR, amendment->operator_name,
              history_operator(amendment->history));
    add_entry(amendment, HISTORY_NOTE, amendment->note, NULL);
    return true;
}

static bool take_cell(void *ctx, const struct run_record *run)
{
    ((struct amendment *)ctx)->old_cell = alloc_string(run->cell);
    return true;
}

static bool amend_and_reply(struct amendment *amendment, struct store_reader *reader)
{
    struct request *request = amendment->request;
    struct error *err = &request->err;

    amendment->history = history_read(reader, request->run, err);
    if (!amendment->history || !store_read_runs(reader, request->run, take_cell, amendment, err))
        return false;
    if (json_array_size(amendment->history) >= HISTORY_MAX_ENTRIES)
        return error_set(err, ERROR_INPUT,
                         "run %lld has %d notes and corrections, which is the limit",
                         (long long)request->run, HISTORY_MAX_ENTRIES);
    if (!request_change(request, amend, amendment))
        return false;
    bridge_await_store(request->api->bridge);

    json_t *history = history_read(reader, request->run, err);
    return history &&
           reply_json(
               request,
               json_pack("{so so ss so}", "run", value_run(request->run), "cell",
                         value_string(amendment->cell ? amendment->cell : amendment->old_cell),
                         "operator", history_operator(history), "history", history));
}

static bool serve(struct amendment *amendment)
{
    struct request *request = amendment->request;

    request->run = json_integer_value(json_object_get(request->body, "run"));
    if (request->run < 1)
        return error_set(&request->err, ERROR_INPUT, "\"run\" must be the number of a run");
    if (!request_text(request, "by", HISTORY_MAX_NAME, &amendment->by))
        return false;

    /* Each correction must see the one before it. */
    uv_mutex_lock(&request->api->starting);

    struct store_reader *reader = request_open_reader(request);
    bool replied = reader && amend_and_reply(amendment, reader);
    uv_mutex_unlock(&request->api->starting);
    store_reader_close(reader);
    json_decref(amendment->history);
    free(amendment->old_cell);
    return replied;
}

bool route_note(struct request *request)
{
    struct amendment amendment = { .request = request };

    if (!request_text(request, "note", HISTORY_MAX_NOTE, &amendment.note))
        return false;
    return amendment.note ? serve(&amendment)
                          : error_set(&request->err, ERROR_INPUT, "the note is empty");
}

bool route_correct(struct request *request)
{
    struct amendment amendment = { .request = request };

    if (!request_text(request, "cell", HISTORY_MAX_NAME, &amendment.cell) ||
        !request_text(request, "operator", HISTORY_MAX_NAME, &amendment.operator_name) ||
        !request_text(request, "note", HISTORY_MAX_NOTE, &amendment.note))
        return false;
    if (amendment.cell || amendment.operator_name)
        return serve(&amendment);
    error_set(&request->err, ERROR_INPUT, "there is nothing to correct");
    return error_remedy(&request->err, "Give the right cell ID, the right operator, or both.");
}
