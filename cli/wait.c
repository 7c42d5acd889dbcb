#include "cli/wait.h"

#include <math.h>
#include <string.h>

#include "analysis/export/result_text.h"
#include "cli/client.h"
#include "cli/progress.h"
#include "cli/status_text.h"

struct waiter {
    const struct cli_args *args;
    const json_t *runs;
    json_t *results;
    struct progress progress;
    struct error *err;
    bool failed;
};

static bool is_ours(const struct waiter *waiter, long long run)
{
    for (size_t i = 0; i < json_array_size(waiter->runs); i++)
        if (field_run(json_array_get(waiter->runs, i)) == run)
            return true;
    return false;
}

static void show_channel(struct waiter *waiter, const json_t *channel)
{
    bool running = field_is(channel, "state", "running");
    struct progress_view view = {
        .phase = string_in(channel, running ? "phase" : "state"),
        .step = string_in(channel, running ? "step" : "reason"),
        .fraction = number_in(channel, "progress"),
        .time_left = number_in(channel, "time_left_s"),
        .voltage = number_in(channel, "voltage_v"),
        .current = number_in(channel, "current_a"),
        .temperature = number_in(channel, "temperature_c"),
    };

    progress_show(&waiter->progress, &view);
}

static void show_queued(struct waiter *waiter, const json_t *queued)
{
    struct progress_view view = { "queued", string_in(queued, "reason"), NAN, NAN, NAN, NAN, NAN };

    progress_show(&waiter->progress, &view);
}

/* Shows the run that will end last. False if none is under way or queued. */
static bool show_slowest(struct waiter *waiter, const json_t *status)
{
    const json_t *channel, *entry, *slowest = NULL, *queued = NULL;
    size_t i, j;

    json_array_foreach (json_object_get(status, "channels"), i, channel) {
        bool active = !field_is(channel, "state", "tripped") && !field_is(channel, "state", "idle");

        if (active && is_ours(waiter, field_run(channel)) &&
            !(number_in(channel, "time_left_s") <= number_in(slowest, "time_left_s")))
            slowest = channel;
        json_array_foreach (json_object_get(channel, "queue"), j, entry)
            if (is_ours(waiter, field_run(entry)))
                queued = entry;
    }
    if (slowest)
        show_channel(waiter, slowest);
    else if (queued)
        show_queued(waiter, queued);
    return slowest || queued;
}

/* True once every run's end is in the database, which lags the status a little. A daemon that
 * cannot answer just now is asked again with the next status. */
static bool collect_results(struct waiter *waiter)
{
    for (size_t i = json_array_size(waiter->results); i < json_array_size(waiter->runs); i++) {
        char path[48];

        snprintf(path, sizeof path, "runs/%lld?brief=%d",
                 field_run(json_array_get(waiter->runs, i)), !cli_wants_json(waiter->args));

        json_t *result = client_get(waiter->args, path, waiter->err);
        if (!result) {
            struct error unused;
            json_t *info = client_get(waiter->args, "info", &unused);

            waiter->failed = info != NULL;
            json_decref(info);
            return waiter->failed;
        }
        if (strstr("queued running paused interrupted", string_in(result, "state"))) {
            json_decref(result);
            return false;
        }
        json_array_append_new(waiter->results, result);
    }
    return true;
}

static void show_event(struct waiter *waiter, const json_t *event)
{
    struct error unused;
    char path[48];

    progress_note(&waiter->progress, "%s", event_describe(event).text);
    if (!field_is(event, "code", "bench-check"))
        return;
    snprintf(path, sizeof path, "runs/%lld", field_run(event));

    /* It is shown again with the result. */
    json_t *result = client_get(waiter->args, path, &unused);
    bench_check_print(stderr, json_object_get(result, "bench"));
    json_decref(result);
}

static bool on_message(void *ctx, const char *name, const json_t *data)
{
    struct waiter *waiter = ctx;

    if (!data)
        progress_note(&waiter->progress, "The daemon has gone away; waiting for it to come back.");
    else if (strcmp(name, "status") == 0)
        return show_slowest(waiter, data) || !collect_results(waiter);
    else if (is_ours(waiter, field_run(data)))
        show_event(waiter, data);
    return true;
}

json_t *wait_for_runs(const struct cli_args *args, const json_t *runs, struct error *err)
{
    struct waiter waiter = { .args = args, .runs = runs, .results = json_array(), .err = err };
    const char *channel =
        json_array_size(runs) == 1 ? string_in(json_array_get(runs, 0), "channel") : NULL;
    bool followed = client_follow(args, channel, on_message, &waiter, err);

    progress_end(&waiter.progress);
    if (followed && !waiter.failed)
        return waiter.results;
    json_decref(waiter.results);
    return NULL;
}
