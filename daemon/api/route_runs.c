/* route_runs.c - the list of runs, and a run's events and profile. */
#include "daemon/api/routes.h"
#include "daemon/api/run_list.h"
#include "daemon/api/values.h"

enum { USUAL_LIMIT = 1000, MAX_LIMIT = 10000 };

static const char *parameter(const void *request, const char *name)
{
    return request_parameter(request, name);
}

bool route_runs(struct request *request)
{
    double limit = USUAL_LIMIT, before = 1e15, offset = 0;
    struct run_filter filter;

    if (!request_number(request, "limit", 1, MAX_LIMIT, &limit) ||
        !request_number(request, "before", 1, 1e15, &before) ||
        !request_number(request, "offset", 0, 1e9, &offset) ||
        !run_filter_read(&filter, parameter, request, &request->err))
        return false;

    struct run_page page = { (int64_t)before, (size_t)offset, (size_t)limit };
    struct store_reader *reader = request_begin_reading(request, READING_LIST);
    return reader && request_end_reading(
                         request, reader,
                         reply_json(request, run_list_json(reader, &filter, page, &request->err)));
}

struct tail {
    json_t *events;
    size_t limit, total;
};

static bool add_event(void *ctx, const struct event *event)
{
    struct tail *tail = ctx;

    json_array_append_new(tail->events, value_event(event));
    if (++tail->total > tail->limit)
        json_array_remove(tail->events, 0);
    return true;
}

bool route_events(struct request *request)
{
    double limit = USUAL_LIMIT;

    if (!request_number(request, "limit", 1, MAX_LIMIT, &limit))
        return false;

    struct store_reader *reader = request_begin_reading(request, READING_LIST);
    if (!reader)
        return false;

    struct tail tail = { json_array(), (size_t)limit, 0 };
    bool answered = store_read_events(reader, request->run, add_event, &tail, &request->err) &&
                    reply_json(request, json_pack("{sO sI}", "events", tail.events, "total",
                                                  (json_int_t)tail.total));
    json_decref(tail.events);
    return request_end_reading(request, reader, answered);
}

static bool take_profile(void *json, const struct run_record *run)
{
    *(json_t **)json = json_pack("{so so}", "profile", value_string(run->profile_name),
                                 "profile_text", value_string(run->profile_text));
    return true;
}

bool route_run_profile(struct request *request)
{
    struct store_reader *reader = request_open_reader(request);
    json_t *json = NULL;

    if (reader)
        store_read_runs(reader, request->run, take_profile, &json, &request->err);
    store_reader_close(reader);
    return reply_json(request, json);
}
