#include "daemon/api/launch.h"

#include <string.h>

#include "daemon/store/history.h"

struct turn {
    struct request *request;
    struct launch *launch;
    int at;
};

/* Finds the usual refusals before any run has been made. */
static bool check_channels(struct station *station, void *ctx, struct error *err)
{
    const struct launch *launch = ctx;
    struct channel_status status;

    for (int i = 0; i < launch->count; i++) {
        station_status(station, launch->channels[i], &status);
        if (status.state == CHANNEL_TRIPPED || status.queued == STATION_MAX_QUEUE) {
            error_set(err, ERROR_FAILED, "nothing was started, because channel %s has %s",
                      status.name, status.state == CHANNEL_TRIPPED ? "tripped" : "a full queue");
            return error_remedy(err, "Leave that channel out, or see 'cellbench status'.");
        }
    }
    return true;
}

static void add_history(const struct turn *turn, enum history_kind kind, const char *text)
{
    const struct launch *launch = turn->launch;

    if (text)
        history_add(turn->request->api->options.store, launch->runs[turn->at],
                    &(struct history_entry){ kind, text, NULL, launch->operator_name,
                                             request_unix_time(turn->request) });
}

static bool start_one(struct station *station, void *ctx, struct error *err)
{
    const struct turn *turn = ctx;
    struct launch *launch = turn->launch;
    const struct start_request order = {
        .profile_name = basename(launch->profile->name),
        .profile_bytes = launch->profile->text,
        .profile_length = strlen(launch->profile->text),
        .channels = &launch->channels[turn->at],
        .cells = &launch->cells[turn->at],
        .count = 1,
        .pack = launch->has_pack ? &launch->pack : NULL,
    };
    struct channel_status status;

    if (!station_start(station, &order, &launch->runs[turn->at], err))
        return false;
    add_history(turn, HISTORY_OPERATOR, launch->operator_name);
    add_history(turn, HISTORY_NOTE, launch->note);
    station_status(station, launch->channels[turn->at], &status);
    for (int i = 0; i < status.queued; i++)
        if (status.queue[i].run == launch->runs[turn->at]) {
            launch->queued[turn->at] = true;
            text_print(launch->waits_for[turn->at], sizeof *launch->waits_for, "%s",
                       status.queue[i].reason);
        }
    return true;
}

static bool stop_one(struct station *station, void *ctx, struct error *err)
{
    const struct turn *turn = ctx;

    return station_stop(station, turn->launch->channels[turn->at], turn->launch->runs[turn->at],
                        err);
}

static bool start_each(struct request *request, struct launch *launch)
{
    struct turn turn = { request, launch, 0 };

    while (turn.at < launch->count && request_change(request, start_one, &turn))
        turn.at++;
    if (turn.at == launch->count)
        return true;

    struct error refusal = request->err;
    int left_going = 0;
    while (turn.at-- > 0)
        left_going += !request_change(request, stop_one, &turn);
    request->err = refusal;
    if (left_going)
        error_remedy(&request->err, "Some runs were already created; 'cellbench runs' lists them.");
    return false;
}

bool launch_runs(struct request *request, struct launch *launch)
{
    uv_mutex_lock(&request->api->starting);
    bool started = (launch->count == 1 || request_change(request, check_channels, launch)) &&
                   start_each(request, launch);
    uv_mutex_unlock(&request->api->starting);

    if (started)
        bridge_await_store(request->api->bridge);
    return started;
}
