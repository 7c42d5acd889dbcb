/* route_status.c - what the station is, and what it is doing: once, or as a stream. */
#include <stdlib.h>

#include "config.h"
#include "daemon/api/routes.h"
#include "daemon/api/snapshot.h"
#include "daemon/api/stream.h"
#include "daemon/api/values.h"
#include "lib/alloc.h"

/* A burst of events is followed by one status, not by one each. */
enum { STATUS_EVERY_MS = 1000, BURST_MS = 50 };

struct follower {
    struct api *api;
    int channel;
    uint64_t position;
    bool begun;
};

bool route_info(struct request *request)
{
    const struct api_options *options = &request->api->options;
    json_t *info = json_pack("{ss sb sf}", "version", PACKAGE_VERSION, "simulated",
                             options->simulated, "time_scale", options->time_scale);

    if (request->server->local) {
        bool served = options->tcp->fd >= 0;

        json_object_set_new(info, "station", value_string(options->config->name));
        json_object_set_new(info, "database", value_string(options->database));
        json_object_set_new(info, "profiles", value_string(options->profiles));
        json_object_set_new(info, "url", served ? json_string(options->tcp->url) : json_null());
        json_object_set_new(info, "token",
                            served ? json_string(options->access->token) : json_null());
    }
    return reply_json(request, info);
}

static bool chosen_channel(struct request *request, int *channel)
{
    const char *name = request_parameter(request, "channel");

    *channel = EVERY_CHANNEL;
    if (name)
        *channel = station_config_channel(request->api->options.config, name, &request->err);
    return !name || *channel != CONFIG_NONE;
}

bool route_status(struct request *request)
{
    int channel;

    return chosen_channel(request, &channel) &&
           reply_json(request, snapshot_json(request->api, channel, &request->err));
}

/* The status is also the heartbeat by which either side notices that the other has gone. */
static bool produce(void *ctx, struct text *out)
{
    struct follower *follower = ctx;
    struct feed *feed = follower->api->options.feed;
    struct error ignored;

    if (follower->begun && feed_follow(feed, &follower->position, STATUS_EVERY_MS, out)) {
        uv_sleep(BURST_MS);
        feed_follow(feed, &follower->position, 0, out);
    }
    follower->begun = true;

    json_t *status = snapshot_json(follower->api, follower->channel, &ignored);
    if (status) {
        text_addf(out, "event: status\ndata: ");
        value_dump(out, status);
        text_addf(out, "\n\n");
        json_decref(status);
    }
    return true;
}

bool route_stream(struct request *request)
{
    int channel;

    if (!chosen_channel(request, &channel))
        return false;

    struct follower *follower = alloc_array(1, sizeof *follower);
    follower->api = request->api;
    follower->channel = channel;
    follower->position = feed_end(request->api->options.feed);
    return reply_stream(request, "text/event-stream", &request->server->streams,
                        &(struct producer){ produce, free, follower });
}
