#include "daemon/api/event_dispatch.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/api/notifier.h"
#include "daemon/api/service.h"
#include "daemon/api/values.h"
#include "lib/alloc.h"

enum { LAST_NOTIFICATIONS_S = 3 };

struct event_dispatch {
    const struct station_config *config;
    struct clock *clock;
    struct station *station; /* NULL until it has begun */
    bool simulated;
    char computer[HOST_NAME_MAX + 1];

    struct journal *journal;
    struct feed *feed;
    struct notifier *notifier; /* NULL without a command */
    struct service *service;
    struct timer round;
};

static bool has_run(struct event_dispatch *dispatch)
{
    struct channel_status status;

    for (int i = 0; i < dispatch->config->channel_count; i++) {
        station_status(dispatch->station, i, &status);
        if (status.state != CHANNEL_IDLE && status.state != CHANNEL_TRIPPED)
            return true;
        /* Asleep, the daemon could not go on trying to switch off. */
        if (status.alarm)
            return true;
    }
    return false;
}

static void make_round(void *ctx)
{
    struct event_dispatch *dispatch = ctx;
    double feeding = service_feeding_interval(dispatch->service);

    if (isfinite(feeding) && station_supervising(dispatch->station))
        service_tell(dispatch->service, "WATCHDOG=1");
    service_keep_awake(dispatch->service, has_run(dispatch));
    timer_start(dispatch->clock, &dispatch->round, fmin(feeding, 1));
}

struct event_dispatch *event_dispatch_new(const struct station_config *config, struct clock *clock,
                                          bool simulated)
{
    struct event_dispatch *dispatch = alloc_array(1, sizeof *dispatch);

    dispatch->config = config;
    dispatch->clock = clock;
    dispatch->simulated = simulated;
    gethostname(dispatch->computer, sizeof dispatch->computer - 1);
    dispatch->journal = journal_new();
    dispatch->feed = feed_new();
    dispatch->service = service_new(dispatch->journal);
    if (config->notify)
        dispatch->notifier = notifier_new(config->notify, NOTIFIER_SECONDS, dispatch->journal);
    dispatch->round = (struct timer){ .fire = make_round, .ctx = dispatch };
    return dispatch;
}

void event_dispatch_free(struct event_dispatch *dispatch)
{
    if (dispatch->notifier)
        notifier_free(dispatch->notifier, LAST_NOTIFICATIONS_S);
    if (service_free(dispatch->service))
        journal_free(dispatch->journal);
    feed_free(dispatch->feed);
    free(dispatch);
}

struct journal *event_dispatch_journal(struct event_dispatch *dispatch)
{
    return dispatch->journal;
}

struct feed *event_dispatch_feed(struct event_dispatch *dispatch)
{
    return dispatch->feed;
}

/* Whoever gets the message is not at the bench, and may look after several. */
static void notify(struct event_dispatch *dispatch, const struct event *event, json_t *json)
{
    struct channel_status status = { .cell = "", .profile = "" };
    struct error unused;
    struct text line = { 0 };
    int channel = station_config_channel(dispatch->config, event->channel, &unused);

    if (dispatch->station && channel != CONFIG_NONE)
        station_status(dispatch->station, channel, &status);

    bool same_run = event->run && status.run == event->run;
    json_object_set_new(json, "cell", value_string(same_run ? status.cell : ""));
    json_object_set_new(json, "profile", value_string(same_run ? status.profile : ""));
    json_object_set_new(json, "computer", value_string(dispatch->computer));
    json_object_set_new(json, "simulated", json_boolean(dispatch->simulated));
    value_dump(&line, json);
    notifier_send(dispatch->notifier, line.data);
    text_free(&line);
}

void event_dispatch_on_event(void *ctx, const struct event *event)
{
    struct event_dispatch *dispatch = ctx;
    json_t *json = value_event(event);
    struct text line = { 0 };

    journal_event(dispatch->journal, event);
    value_dump(&line, json);
    feed_add(dispatch->feed, line.data);
    text_free(&line);
    if (dispatch->notifier && event_notifies(event->kind))
        notify(dispatch, event, json);
    json_decref(json);
}

void event_dispatch_begin(struct event_dispatch *dispatch, struct station *station)
{
    dispatch->station = station;
    service_tell(dispatch->service, "READY=1");
    make_round(dispatch);
}

void event_dispatch_say_stopping(struct event_dispatch *dispatch)
{
    service_tell(dispatch->service, "STOPPING=1");
}

void event_dispatch_end(struct event_dispatch *dispatch)
{
    timer_stop(dispatch->clock, &dispatch->round);
    dispatch->station = NULL;
}
