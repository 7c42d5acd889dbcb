#include "daemon/station/take_up.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/bench/check.h"
#include "daemon/plan/plan_json.h"
#include "lib/alloc.h"
#include "lib/text.h"

struct waiting_runs {
    const struct roster *roster;
    struct unfinished {
        int64_t id;
        bool queued, waits;
        char channel[CONFIG_MAX_NAME_BYTES + 1];
    } * runs;
    size_t count;
};

static void tell(const struct station_options *options, const struct unfinished *run,
                 enum run_state state, struct event *event)
{
    event->run = run->id;
    event->channel = run->channel;
    event->time = NAN;
    event->unix_time = clock_calendar(options->clock).unix_time;
    store_set_state(options->store, run->id, state, event->message, event->unix_time);
    store_add_event(options->store, event);
    if (options->on_event)
        options->on_event(options->ctx, event);
}

static void leave_waiting(const struct station_options *options, struct unfinished *run,
                          enum run_state state, const char *why)
{
    char message[600], remedy[200];

    run->waits = true;
    text_print(message, sizeof message, "run %lld cannot continue on this station: %s",
               (long long)run->id, why);
    text_print(remedy, sizeof remedy,
               "Fix that and restart the daemon, and the run continues. To end it instead, use "
               "`cellbench stop %lld`.",
               (long long)run->id);
    tell(options, run, state == RUN_RUNNING ? RUN_INTERRUPTED : state,
         &(struct event){ .kind = EVENT_NEEDS_PERSON,
                          .code = "cannot-resume",
                          .message = message,
                          .remedy = remedy });
}

/* A run that has begun is held to the bench that it began on, which passed the check then. */
static bool fits(const struct roster *roster, int index, const struct run *run, struct error *err)
{
    if (run->state == RUN_QUEUED ? queue_is_full(roster->queues[index])
                                 : !channel_is_available(roster->channels[index]))
        return error_set(err, ERROR_FAILED, "its channel has tripped, or has another run");
    return run->prepared ||
           check_equipment(run->profile, run->plan, roster->options->config, index, err);
}

static void take_up(const struct roster *roster, struct unfinished *unfinished,
                    const struct stored_run *stored)
{
    const struct station_options *options = roster->options;
    struct error why;
    int index = station_config_channel(options->config, stored->channel, &why);
    struct run *run = index == CONFIG_NONE ? NULL : stored_run_revive(stored, options, index, &why);

    if (!run || !fits(roster, index, run, &why)) {
        run_free(run);
        leave_waiting(options, unfinished, stored->state, why.cause);
        return;
    }
    if (!json_object_get(stored->facts, "plan")) {
        char *plan = plan_store(run->profile, run->plan);
        store_set_fact(options->store, run->id, "plan", plan);
        free(plan);
    }
    if (unfinished->queued)
        queue_restore(roster->queues[index], run, stored->reason);
    else
        channel_start(roster->channels[index], run);
}

static bool collect(void *ctx, const struct run_record *record)
{
    struct waiting_runs *list = ctx;

    if (record->state >= RUN_FINISHED)
        return true;
    list->runs = alloc_resize(list->runs, list->count + 1, sizeof *list->runs);

    struct unfinished *run = &list->runs[list->count++];
    *run = (struct unfinished){ .id = record->id, .queued = record->state == RUN_QUEUED };
    text_print(run->channel, sizeof run->channel, "%s", record->channel);
    return true;
}

static bool read_and_take_up(const struct roster *roster, struct unfinished *run, struct error *err)
{
    struct stored_run *stored =
        stored_run_read(store_startup_reader(roster->options->store), run->id, err);

    if (!stored)
        return false;
    take_up(roster, run, stored);
    stored_run_free(stored);
    return true;
}

struct waiting_runs *take_up_stored(const struct roster *roster, struct error *err)
{
    struct store_reader *reader = store_startup_reader(roster->options->store);
    struct waiting_runs *list = alloc_array(1, sizeof *list);
    json_t *facts = store_read_facts(reader, 0, err);
    bool ok = facts && store_read_runs(reader, 0, collect, list, err);

    list->roster = roster;
    for (int i = 0; ok && i < roster->count; i++)
        channel_restore(roster->channels[i], facts);
    /* Of two that claim one channel, the newer is the one whose cell is there. */
    for (size_t i = list->count; ok && i-- > 0;)
        ok = list->runs[i].queued || read_and_take_up(roster, &list->runs[i], err);
    for (size_t i = 0; ok && i < list->count; i++)
        ok = !list->runs[i].queued || read_and_take_up(roster, &list->runs[i], err);
    json_decref(facts);
    if (ok)
        return list;
    waiting_runs_free(list);
    return NULL;
}

void waiting_runs_free(struct waiting_runs *waiting)
{
    if (waiting)
        free(waiting->runs);
    free(waiting);
}

bool waiting_runs_stop(struct waiting_runs *waiting, int64_t id)
{
    for (struct unfinished *run = waiting->runs; run && run < waiting->runs + waiting->count;
         run++) {
        if (run->id != id || !run->waits)
            continue;
        run->waits = false;
        tell(
            waiting->roster->options, run, RUN_STOPPED,
            &(struct event){
                .kind = EVENT_STOPPED, .code = "", .message = "stopped on request", .remedy = "" });
        return true;
    }
    return false;
}
