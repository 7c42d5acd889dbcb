/* route_runs.c - the list of runs, and a run's events. */
#include "daemon/api/routes.h"
#include "daemon/api/run_json.h"

enum { USUAL_LIMIT = 1000, MAX_LIMIT = 10000 };

static bool reply_and_close(struct request *request, struct store_reader *reader, json_t *json)
{
    store_reader_close(reader);
    return reply_json(request, json);
}

bool route_runs(struct request *request)
{
    double limit = USUAL_LIMIT, before = 1e15;

    if (!request_number(request, "limit", 1, MAX_LIMIT, &limit) ||
        !request_number(request, "before", 1, 1e15, &before))
        return false;

    struct store_reader *reader = request_open_reader(request);
    return reader &&
           reply_and_close(request, reader,
                           run_list_json(reader, (int64_t)before, (size_t)limit, &request->err));
}

bool route_events(struct request *request)
{
    double limit = USUAL_LIMIT;

    if (!request_number(request, "limit", 1, MAX_LIMIT, &limit))
        return false;

    struct store_reader *reader = request_open_reader(request);
    return reader &&
           reply_and_close(request, reader,
                           run_events_json(reader, request->run, (size_t)limit, &request->err));
}
