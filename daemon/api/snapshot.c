#include "daemon/api/snapshot.h"

#include <stdlib.h>
#include <time.h>

#include "daemon/api/values.h"
#include "lib/alloc.h"

struct taking {
    const struct api_options *options;
    struct snapshot *snapshot;
    int first;
};

static void each_string(struct channel_status *status, void (*apply)(const char **string))
{
    apply(&status->name);
    apply(&status->chamber_name);
    apply(&status->reason);
    apply(&status->remedy);
    apply(&status->cell);
    apply(&status->profile);
    for (int i = 0; i < status->queued; i++) {
        apply(&status->queue[i].cell);
        apply(&status->queue[i].profile);
        apply(&status->queue[i].reason);
    }
}

static void keep(const char **string)
{
    *string = alloc_string(*string);
}

static void release(const char **string)
{
    free((char *)*string);
}

static void describe(char out[sizeof(struct error)], const struct error *err)
{
    if (err)
        text_print(out, sizeof(struct error), "%s%s%s", err->cause, *err->remedy ? ". " : "",
                   err->remedy);
}

static void take(struct bridge_call *call, void *ctx)
{
    struct taking *taking = ctx;
    struct snapshot *snapshot = taking->snapshot;

    for (int i = 0; i < snapshot->count; i++) {
        station_status(taking->options->station, taking->first + i, &snapshot->channels[i]);
        each_string(&snapshot->channels[i], keep);
    }
    snapshot->supervising = station_supervising(taking->options->station);
    snapshot->free_space = store_free_space(taking->options->store);
    describe(snapshot->store_trouble, store_trouble(taking->options->store));
    describe(snapshot->store_damage, integrity_damage(taking->options->integrity));
    bridge_finish(call);
}

bool snapshot_take(struct api *api, int channel, struct snapshot *snapshot, struct error *err)
{
    bool every = channel == EVERY_CHANNEL;
    struct taking taking = { &api->options, snapshot, every ? 0 : channel };

    *snapshot = (struct snapshot){ .count = every ? api->options.config->channel_count : 1 };
    snapshot->channels = alloc_array((size_t)snapshot->count, sizeof *snapshot->channels);
    if (bridge_run(api->bridge, take, &taking, err))
        return true;
    free(snapshot->channels);
    return false;
}

void snapshot_free(struct snapshot *snapshot)
{
    for (int i = 0; i < snapshot->count; i++)
        each_string(&snapshot->channels[i], release);
    free(snapshot->channels);
}

static json_t *queue_json(const struct channel_status *status)
{
    json_t *queue = json_array();

    for (const struct queued_status *at = status->queue; at < status->queue + status->queued; at++)
        json_array_append_new(
            queue, json_pack("{so so so so sb}", "run", value_run(at->run), "cell",
                             value_string(at->cell), "profile", value_string(at->profile), "reason",
                             value_string(at->reason), "waits_for_resume", at->waits_for_resume));
    return queue;
}

static json_t *channel_json(const struct channel_status *status)
{
    const struct {
        const char *key;
        json_t *value;
    } fields[] = {
        { "name", value_string(status->name) },
        { "state", json_string(channel_state_name(status->state)) },
        { "run", value_run(status->run) },
        { "reason", value_string(status->reason) },
        { "remedy", value_string(status->remedy) },
        { "last_run", value_run(status->last_run) },
        { "cell", value_string(status->cell) },
        { "profile", value_string(status->profile) },
        { "pack", value_string(status->pack) },
        { "phase", value_string(status->phase) },
        { "step", value_string(status->step) },
        { "voltage_v", value_json(status->voltage, 6) },
        { "current_a", value_json(status->current, 9) },
        { "temperature_c", value_json(status->temperature, 3) },
        { "chamber_c", value_json(status->chamber, 3) },
        { "set_point_c", value_json(status->set_point, 3) },
        { "charge_mah", value_json(status->charge * 1e3, 3) },
        { "reading_age_s", value_json(status->reading_age, 1) },
        { "elapsed_s", value_json(status->elapsed, 0) },
        { "time_left_s", value_json(status->time_left, 0) },
        { "progress", value_json(status->progress, 4) },
        { "remaining_mah", value_json(status->remaining * 1e3, 1) },
        { "remaining_fraction", value_json(status->remaining_fraction, 4) },
        { "chamber", value_string(status->chamber_name) },
        { "outputs_off", json_boolean(status->outputs_off) },
        { "alarm", json_boolean(status->alarm) },
        { "needs_person", json_boolean(status->needs_person) },
        { "battery_warning", json_boolean(status->battery_warning) },
        { "cell_hot", json_boolean(status->cell_hot) },
        { "hot_neighbour", json_boolean(status->hot_neighbour) },
        { "monitor_asleep", json_boolean(status->monitor_asleep) },
        { "queue", queue_json(status) },
    };
    json_t *channel = json_object();

    for (size_t i = 0; i < COUNT_OF(fields); i++)
        json_object_set_new(channel, fields[i].key, fields[i].value);
    return channel;
}

json_t *snapshot_json(struct api *api, int channel, struct error *err)
{
    struct snapshot snapshot;

    if (!snapshot_take(api, channel, &snapshot, err))
        return NULL;

    json_t *channels = json_array();
    for (int i = 0; i < snapshot.count; i++)
        json_array_append_new(channels, channel_json(&snapshot.channels[i]));
    snapshot_free(&snapshot);
    return json_pack("{so sI sb sf ss ss}", "channels", channels, "unix_time_s",
                     (json_int_t)time(NULL), "simulated", api->options.simulated, "time_scale",
                     api->options.time_scale, "store_trouble", snapshot.store_trouble,
                     "store_damage", snapshot.store_damage);
}
