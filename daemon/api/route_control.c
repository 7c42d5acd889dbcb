/* route_control.c - pause, resume, skip, stop and reset. Each answers with the channel's status. */
#include "daemon/api/routes.h"
#include "daemon/api/snapshot.h"

struct order {
    bool (*give)(struct station *station, int channel, struct error *err);
    int channel, channel_count;
    int64_t run;
    bool hold;
    double cell_voltage;
    struct stored_run *ended;
};

static bool reply_status(struct request *request, int channel)
{
    bridge_await_store(request->api->bridge);
    return reply_json(request, snapshot_json(request->api, channel, &request->err));
}

static bool give_order(struct station *station, void *ctx, struct error *err)
{
    struct order *order = ctx;

    return order->give(station, order->channel, err);
}

static bool control(struct request *request,
                    bool (*give)(struct station *station, int channel, struct error *err))
{
    struct order order = { .give = give, .channel = request_channel(request) };

    return order.channel != CONFIG_NONE && request_change(request, give_order, &order) &&
           reply_status(request, order.channel);
}

bool route_pause(struct request *request)
{
    return control(request, station_pause);
}

static bool names_run_rightly(struct request *request)
{
    const json_t *run = json_object_get(request->body, "run");

    return !run || json_integer_value(run) >= 1 ||
           error_set(&request->err, ERROR_INPUT, "runs are numbered from 1");
}

static bool wake(struct station *station, void *ctx, struct error *err)
{
    struct order *order = ctx;

    return station_wake(station, order->channel, order->cell_voltage, err);
}

static bool carry_on(struct station *station, void *ctx, struct error *err)
{
    struct order *order = ctx;

    return station_carry_on(station, order->ended, &order->run, err);
}

static bool reply_carried_on(struct request *request, const struct order *order)
{
    int channel =
        station_config_channel(request->api->options.config, order->ended->channel, &request->err);

    bridge_await_store(request->api->bridge);

    json_t *status = snapshot_json(request->api, channel, &request->err);
    json_object_set_new(status, "run", json_integer(order->run));
    json_object_set_new(status, "continues", json_integer(order->ended->id));
    return reply_json(request, status);
}

static bool resume_run(struct request *request)
{
    struct order order = { 0 };

    if (json_object_size(request->body) > 1)
        return error_set(&request->err, ERROR_INPUT,
                         "a run continues on its own channel, so give only the run");
    request->run = json_integer_value(json_object_get(request->body, "run"));
    /* Two requests for one run must not both find that nothing has continued it. */
    uv_mutex_lock(&request->api->starting);

    struct store_reader *reader = request_open_reader(request);
    order.ended = reader ? stored_run_read(reader, request->run, &request->err) : NULL;
    store_reader_close(reader);

    bool replied = order.ended && request_change(request, carry_on, &order) &&
                   reply_carried_on(request, &order);
    uv_mutex_unlock(&request->api->starting);
    stored_run_free(order.ended);
    return replied;
}

bool route_resume(struct request *request)
{
    const json_t *volts = json_object_get(request->body, "cell_voltage_v");

    if (json_object_get(request->body, "run"))
        return names_run_rightly(request) && resume_run(request);
    if (!volts)
        return control(request, station_resume);

    struct order order = { .channel = request_channel(request),
                           .cell_voltage = json_number_value(volts) };
    return order.channel != CONFIG_NONE && request_change(request, wake, &order) &&
           reply_status(request, order.channel);
}

bool route_skip(struct request *request)
{
    return control(request, station_skip);
}

bool route_reset(struct request *request)
{
    return control(request, station_reset);
}

static bool has_run(struct station *station, int channel, int64_t run)
{
    struct channel_status status;

    station_status(station, channel, &status);
    for (int i = 0; i < status.queued; i++)
        if (status.queue[i].run == run)
            return true;
    return status.run == run;
}

static bool stop_run(struct station *station, void *ctx, struct error *err)
{
    struct order *order = ctx;

    for (int i = 0; order->channel == CONFIG_NONE && i < order->channel_count; i++)
        if (has_run(station, i, order->run))
            order->channel = i;
    if (order->channel != CONFIG_NONE) {
        if (order->hold)
            station_hold_queue(station, order->channel);
        /* A run may have ended by itself a moment ago; its queue is held all the same. */
        return station_stop(station, order->channel, order->run, err) ||
               (order->hold && !order->run);
    }
    if (station_stop_waiting(station, order->run))
        return true;
    error_set(err, ERROR_INPUT, "run %lld is neither under way nor queued", (long long)order->run);
    return error_remedy(err, "'cellbench status' shows the runs that are in progress or queued.");
}

bool route_stop(struct request *request)
{
    const json_t *run = json_object_get(request->body, "run");
    struct order order = { .channel = CONFIG_NONE,
                           .channel_count = request->api->options.config->channel_count,
                           .run = json_integer_value(run),
                           .hold = json_is_true(json_object_get(request->body, "hold")) };

    if (!names_run_rightly(request))
        return false;
    if (!run || request_string(request, "channel")) {
        order.channel = request_channel(request);
        if (order.channel == CONFIG_NONE)
            return false;
    }
    if (!request_change(request, stop_run, &order))
        return false;
    if (order.channel != CONFIG_NONE)
        return reply_status(request, order.channel);
    bridge_await_store(request->api->bridge);
    return reply_json(request, json_pack("{s[]}", "channels"));
}
