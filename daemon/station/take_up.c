#include "daemon/station/take_up.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/station/admission.h"
#include "lib/alloc.h"
#include "lib/text.h"

struct unfinished {
    const struct roster *roster;
    struct stored_run {
        int channel;
        struct run *run;
        char reason[240];
    } * runs;
    size_t count;
};

static void abandon(const struct station_options *options, const struct run_record *record,
                    const char *why)
{
    struct event event = { .kind = EVENT_FAILED,
                           .run = record->id,
                           .channel = record->channel,
                           .time = NAN,
                           .unix_time = clock_calendar(options->clock).unix_time,
                           .code = "cannot-resume",
                           .message = why,
                           .remedy = "Its samples are kept. Start the profile again." };

    store_set_state(options->store, record->id, RUN_FAILED, why, event.unix_time);
    store_add_event(options->store, &event);
    if (options->on_event)
        options->on_event(options->ctx, &event);
}

static bool collect(void *ctx, const struct run_record *record)
{
    struct unfinished *unfinished = ctx;
    const struct station_options *options = unfinished->roster->options;
    struct run *run = NULL;
    json_t *check = NULL;
    struct error err;

    if (record->state >= RUN_FINISHED)
        return true;

    int index = station_config_channel(options->config, record->channel, &err);
    if (record->simulated != options->simulated)
        error_set(&err, ERROR_FAILED, "a run cannot move between a simulated bench and a real one");
    else if (index != CONFIG_NONE)
        run = admission_make_run(unfinished->roster, index, record->profile_name,
                                 record->profile_text, strlen(record->profile_text), record->cell,
                                 &check, &err);
    json_decref(check);
    if (!run) {
        abandon(options, record, err.cause);
        return true;
    }
    run->id = record->id;
    run->state = record->state;
    unfinished->runs =
        alloc_resize(unfinished->runs, unfinished->count + 1, sizeof *unfinished->runs);

    struct stored_run *stored = &unfinished->runs[unfinished->count++];
    *stored = (struct stored_run){ .channel = index, .run = run };
    text_print(stored->reason, sizeof stored->reason, "%s", record->reason);
    return true;
}

/* Takes the run. */
static bool take_up(const struct roster *roster, const struct stored_run *stored, struct error *err)
{
    const struct station_options *options = roster->options;
    struct channel *channel = roster->channels[stored->channel];
    struct queue *queue = roster->queues[stored->channel];
    struct run *run = stored->run;
    struct store_reader *reader = store_startup_reader(options->store);
    struct calendar now = clock_calendar(options->clock);
    json_t *facts = store_read_facts(reader, run->id, err);
    bool queued = run->state == RUN_QUEUED;
    struct sample last;
    struct error why;

    if (!facts || !store_read_last_sample(reader, run->id, &last, err)) {
        json_decref(facts);
        run_free(run);
        return false;
    }
    if (!run_restore(run, facts, &last, &now, options->time_scale, &why))
        queue_drop(queue, run, RUN_FAILED, why.cause);
    else if (queued ? queue_is_full(queue) : !channel_is_available(channel))
        queue_drop(queue, run, RUN_FAILED, "its channel is taken");
    else if (queued)
        queue_restore(queue, run, stored->reason);
    else
        channel_start(channel, run);
    json_decref(facts);
    return true;
}

bool take_up_stored(const struct roster *roster, struct error *err)
{
    struct store_reader *reader = store_startup_reader(roster->options->store);
    struct unfinished unfinished = { .roster = roster };
    json_t *facts = store_read_facts(reader, 0, err);
    bool ok = facts && store_read_runs(reader, 0, collect, &unfinished, err);

    for (int i = 0; ok && i < roster->count; i++)
        channel_restore(roster->channels[i], facts);
    for (size_t i = 0; i < unfinished.count; i++) {
        if (ok)
            ok = take_up(roster, &unfinished.runs[i], err);
        else
            run_free(unfinished.runs[i].run);
    }
    free(unfinished.runs);
    json_decref(facts);
    return ok;
}
