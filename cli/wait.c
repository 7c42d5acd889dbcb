#include "cli/wait.h"

#include <math.h>
#include <string.h>

#include "analysis/export/result_text.h"
#include "cli/client.h"
#include "cli/progress.h"
#include "cli/status_text.h"

/* Seconds into a run. */
#define BENCH_CHECK_OVERDUE 3600.0

struct waiter {
    const struct cli_args *args;
    const json_t *runs;
    json_t *results;
    json_t *checked; /* the runs whose bench check has been shown */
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

/* Once, as soon as the run has passed its preflight. The result has it again. */
static void show_bench_check(struct waiter *waiter, const json_t *channel)
{
    struct error unused;
    char path[48];

    snprintf(path, sizeof path, "runs/%lld?brief=1", field_run(channel));
    if (!field_is(channel, "state", "running") || field_is(channel, "phase", "preflight") ||
        field_is(channel, "phase", "") || json_object_get(waiter->checked, path))
        return;

    json_t *result = client_get(waiter->args, path, &unused);
    const json_t *bench = json_object_get(result, "bench");
    /* The database lags the status a little, and some procedures measure no bench. */
    if (json_is_object(bench) || number_in(channel, "elapsed_s") > BENCH_CHECK_OVERDUE)
        json_object_set_new(waiter->checked, path, json_true());
    if (json_is_object(bench)) {
        progress_note(&waiter->progress, "Channel %s has passed its preflight.",
                      string_in(channel, "name"));
        bench_check_print(stderr, bench);
    }
    json_decref(result);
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

        if (is_ours(waiter, field_run(channel)))
            show_bench_check(waiter, channel);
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

static bool on_message(void *ctx, const char *name, const json_t *data)
{
    struct waiter *waiter = ctx;

    if (!data)
        progress_note(&waiter->progress, "The daemon has gone away (it stopped, or is restarting); "
                                         "waiting for it to come back.");
    else if (strcmp(name, "status") == 0)
        return show_slowest(waiter, data) || !collect_results(waiter);
    else if (is_ours(waiter, field_run(data)))
        progress_note(&waiter->progress, "%s", event_describe(data).text);
    return true;
}

json_t *wait_for_runs(const struct cli_args *args, const json_t *runs, struct error *err)
{
    struct waiter waiter = {
        .args = args, .runs = runs, .results = json_array(), .checked = json_object(), .err = err
    };
    const char *channel =
        json_array_size(runs) == 1 ? string_in(json_array_get(runs, 0), "channel") : NULL;
    bool followed = client_follow(args, channel, on_message, &waiter, err);

    progress_end(&waiter.progress);
    json_decref(waiter.checked);
    if (followed && !waiter.failed)
        return waiter.results;
    json_decref(waiter.results);
    return NULL;
}
