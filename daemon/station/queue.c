#include "daemon/channel/channel.h"

#include <config.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/bench/check.h"
#include "lib/alloc.h"
#include "lib/text.h"

/* Room for a run: twice its samples, and the write-ahead log. */
#define BYTES_PER_SAMPLE 80.0
#define SPARE_BYTES 32e6
#define LONGEST_FORESEEN (365 * 86400.0)

/* Why the run cannot start now; false if it can. */
static bool held_back(struct channel *channel, const struct run *run, char *why, size_t size)
{
    char rom[ROM_TEXT_SIZE];

    rom_format(&run->pack, rom);
    if (channel->run)
        text_print(why, size, "run %lld is using the channel", (long long)channel->run->id);
    else if (channel->tripped)
        text_print(why, size, "the channel has tripped and must be reset");
    else if (channel->queued && channel->queue[0] != run)
        text_print(why, size, "run %lld comes first", (long long)channel->queue[0]->id);
    else if (channel->job || channel->station->closing)
        text_print(why, size, "the channel is busy");
    else if (channel->chamber && !chamber_admits(channel->chamber, run->plan, why, size))
        return true;
    else if (!rom_is_none(&run->pack) &&
             !(rom_equal(&run->pack, &channel->pack) && pack_is_present(channel)))
        text_print(why, size, "waiting for pack %s", rom);
    else if (rom_is_none(&run->pack) && !run->confirmed)
        text_print(why, size, "nothing identifies the cell; confirm it with `cellbench resume`");
    else if (run->after_trip && !run->confirmed)
        text_print(why, size,
                   "this cell's last run tripped; if it is sound, use `cellbench resume`");
    else
        return false;
    return true;
}

static struct run *take_from_queue(struct channel *channel, int at)
{
    struct run *run = channel->queue[at];

    channel->queued--;
    memmove(channel->queue + at, channel->queue + at + 1,
            (size_t)(channel->queued - at) * sizeof channel->queue[0]);
    return run;
}

static bool awaits_confirmation(const struct run *run)
{
    return strstr(run->queue_reason, "cellbench resume") != NULL;
}

static void note_reason(struct channel *channel, struct run *run, const char *why)
{
    if (strcmp(run->queue_reason, why) == 0)
        return;
    text_print(run->queue_reason, sizeof run->queue_reason, "%s", why);
    store_set_state(channel->store, run->id, RUN_QUEUED, why, NAN);
    channel_run_event(channel, run, awaits_confirmation(run) ? EVENT_NEEDS_PERSON : EVENT_QUEUED,
                      why);
}

void queue_tick(struct channel *channel)
{
    struct run *run = channel->queue[0];
    char why[sizeof run->queue_reason];

    if (channel->run)
        return;
    if (held_back(channel, run, why, sizeof why))
        note_reason(channel, run, why);
    else
        recovery_begin(channel, take_from_queue(channel, 0));
}

bool queue_needs_person(const struct channel *channel)
{
    return !channel->run && channel->queued && awaits_confirmation(channel->queue[0]);
}

static void store_queued(struct channel *channel, const struct run *run)
{
    char *checkpoint = run_checkpoint(run);

    store_set_fact(channel->store, run->id, "checkpoint", checkpoint);
    free(checkpoint);
}

void queue_doubt(struct channel *channel)
{
    for (int i = 0; i < channel->queued; i++) {
        struct run *run = channel->queue[i];
        run->after_trip |= rom_equal(&run->pack, &channel->pack);
        run->confirmed = false;
        store_queued(channel, run);
    }
}

void queue_confirm(struct channel *channel)
{
    channel->queue[0]->confirmed = true;
    queue_tick(channel);
}

static void drop(struct channel *channel, struct run *run, enum run_state state, const char *why)
{
    store_set_state(channel->store, run->id, state, why, clock_calendar(channel->clock).unix_time);
    channel_run_event(channel, run, state == RUN_FAILED ? EVENT_FAILED : EVENT_STOPPED, why);
    channel_commit_soon(channel);
    run_free(run);
}

bool queue_remove(struct channel *channel, int64_t id)
{
    for (int i = 0; i < channel->queued; i++) {
        if (channel->queue[i]->id == id) {
            drop(channel, take_from_queue(channel, i), RUN_STOPPED, "taken from the queue");
            return true;
        }
    }
    return false;
}

/* A run of that profile, if this channel can carry it out. */
static struct run *make_run(struct channel *channel, const char *name, const void *bytes,
                            size_t length, const char *cell, json_t **check, struct error *err)
{
    struct profile *profile = profile_from_bytes(name, bytes, length, err);
    struct run *run = profile ? run_new(profile, cell, channel->monitor != NULL, err) : NULL;

    *check = run ? check_profile(profile, run->plan, channel->station->options.config,
                                 channel->index, err)
                 : NULL;
    if (*check)
        return run;
    run_free(run);
    return NULL;
}

static double bytes_needed(const struct run *run)
{
    const struct profile *profile = run->profile;
    double seconds = fmin(sequencer_time_left(&run->sequencer, 0), LONGEST_FORESEEN);

    return seconds / profile->sample_interval * BYTES_PER_SAMPLE;
}

static bool disk_suffices(struct station *station, struct run *const *runs, int count,
                          struct error *err)
{
    const struct error *trouble = store_trouble(station->options.store);
    double needed = SPARE_BYTES, free_space = store_free_space(station->options.store);

    if (trouble) {
        *err = *trouble;
        return false;
    }
    for (int i = 0; i < count; i++)
        needed += bytes_needed(runs[i]);
    for (int i = 0; i < station->count; i++)
        if (station->channels[i].run)
            needed += bytes_needed(station->channels[i].run);
    if (!(free_space < needed))
        return true;
    error_set(err, ERROR_FAILED, "the database's disk has %ld MB free, and the runs need %ld MB",
              lround(free_space / 1e6), lround(needed / 1e6));
    return error_remedy(err, "Make room on it, or lengthen sample_interval.");
}

static bool channel_accepts(const struct station *station, const struct start_request *request,
                            int nth, struct error *err)
{
    const struct channel *channel = &station->channels[request->channels[nth]];
    const char *name = channel->config->name;

    for (int i = 0; i < nth; i++)
        if (request->channels[i] == request->channels[nth])
            return error_set(err, ERROR_INPUT, "channel %s is named twice", name);
    if (request->pack && (!channel->monitor || request->count > 1))
        return error_set(err, ERROR_INPUT,
                         "a pack can be named only for one channel with a monitor");
    if (station->closing)
        return error_set(err, ERROR_FAILED, "the daemon is shutting down");
    if (channel->tripped) {
        error_set(err, ERROR_FAILED, "channel %s has tripped: %s", name, channel->reason);
        return error_remedy(err, "Deal with the cause, then run `cellbench reset`.");
    }
    if (channel->queued == STATION_MAX_QUEUE) {
        error_set(err, ERROR_FAILED, "channel %s already has %d runs queued", name,
                  channel->queued);
        return error_remedy(err, "Wait, or take one from the queue with `cellbench stop`.");
    }
    return true;
}

static void admit(struct channel *channel, struct run *run, const struct rom *pack,
                  const json_t *check)
{
    const struct station_options *options = &channel->station->options;
    char why[sizeof run->queue_reason];
    const json_t *warning;
    size_t i;

    run->id = store_add_run(
        channel->store, &(struct run_record){ .channel = channel->config->name,
                                              .cell = run->cell,
                                              .kind = procedure_name(run->profile->kind),
                                              .profile_name = run->profile->name,
                                              .profile_text = run->profile->text,
                                              .station_text = options->config->text,
                                              .version = PACKAGE_VERSION,
                                              .simulated = options->simulated,
                                              .state = RUN_QUEUED,
                                              .reason = "",
                                              .created = clock_calendar(channel->clock).unix_time,
                                              .started = NAN,
                                              .ended = NAN });
    json_array_foreach (json_object_get(check, "warnings"), i, warning) {
        channel_run_event(channel, run, EVENT_WARNING, json_string_value(warning));
    }

    /* The person who starts a run vouches for the cell that is there now, but not for later. */
    if (pack)
        run->pack = *pack;
    run->confirmed = true;
    if (!held_back(channel, run, why, sizeof why)) {
        recovery_begin(channel, run);
    } else {
        run->confirmed = false;
        if (!pack && channel->monitor)
            run->pack = channel->pack;
        channel->queue[channel->queued++] = run;
        note_reason(channel, run, why);
        store_queued(channel, run);
    }
    channel_commit_soon(channel);
}

bool station_start(struct station *station, const struct start_request *request, int64_t *ids,
                   struct error *err)
{
    struct run **runs = alloc_array((size_t)request->count, sizeof *runs);
    json_t **checks = alloc_array((size_t)request->count, sizeof *checks);
    bool ok = true;

    for (int i = 0; ok && i < request->count; i++) {
        ok = channel_accepts(station, request, i, err);
        if (ok)
            runs[i] = make_run(&station->channels[request->channels[i]], request->profile_name,
                               request->profile_bytes, request->profile_length, request->cells[i],
                               &checks[i], err);
        ok = runs[i] != NULL;
    }
    ok = ok && disk_suffices(station, runs, request->count, err);
    for (int i = 0; i < request->count; i++) {
        if (ok) {
            admit(&station->channels[request->channels[i]], runs[i], request->pack, checks[i]);
            ids[i] = runs[i]->id;
        } else {
            run_free(runs[i]);
        }
        json_decref(checks[i]);
    }
    free(checks);
    free(runs);
    return ok;
}

/* Taking up what the store holds. */

struct unfinished {
    struct station *station;
    struct stored_run {
        struct channel *channel;
        struct run *run;
    } * runs;
    size_t count;
};

static void abandon(struct station *station, const struct run_record *record, const char *why)
{
    const struct station_options *options = &station->options;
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
    struct station *station = unfinished->station;
    struct run *run = NULL;
    json_t *check = NULL;
    struct error err;

    if (record->state >= RUN_FINISHED)
        return true;

    int index = station_config_channel(station->options.config, record->channel, &err);
    if (record->simulated != station->options.simulated)
        error_set(&err, ERROR_FAILED, "a run cannot move between a simulated bench and a real one");
    else if (index != CONFIG_NONE)
        run = make_run(&station->channels[index], record->profile_name, record->profile_text,
                       strlen(record->profile_text), record->cell, &check, &err);
    json_decref(check);
    if (!run) {
        abandon(station, record, err.cause);
        return true;
    }
    run->id = record->id;
    run->state = record->state;
    text_print(run->queue_reason, sizeof run->queue_reason, "%s", record->reason);
    unfinished->runs =
        alloc_resize(unfinished->runs, unfinished->count + 1, sizeof *unfinished->runs);
    unfinished->runs[unfinished->count++] = (struct stored_run){ &station->channels[index], run };
    return true;
}

/* Takes the run. False only if the database cannot be read. */
static bool take_up(struct channel *channel, struct run *run, struct error *err)
{
    struct store_reader *reader = store_startup_reader(channel->store);
    struct calendar now = clock_calendar(channel->clock);
    json_t *facts = store_read_facts(reader, run->id, err);
    bool queued = run->state == RUN_QUEUED;
    struct sample last;
    struct error why;

    if (!facts || !store_read_last_sample(reader, run->id, &last, err)) {
        json_decref(facts);
        run_free(run);
        return false;
    }
    if (!run_restore(run, facts, &last, &now, channel->station->options.time_scale, &why))
        drop(channel, run, RUN_FAILED, why.cause);
    else if (queued ? channel->queued == STATION_MAX_QUEUE : channel->run || channel->tripped)
        drop(channel, run, RUN_FAILED, "its channel is taken");
    else if (queued)
        channel->queue[channel->queued++] = run;
    else
        recovery_begin(channel, run);
    json_decref(facts);
    return true;
}

bool queue_restore(struct station *station, struct error *err)
{
    struct store_reader *reader = store_startup_reader(station->options.store);
    struct unfinished unfinished = { .station = station };
    json_t *facts = store_read_facts(reader, 0, err);
    bool ok = facts && store_read_runs(reader, 0, collect, &unfinished, err);

    for (int i = 0; ok && i < station->count; i++) {
        recovery_restore_hold(&station->channels[i], facts);
        pack_restore_write(&station->channels[i], facts);
    }
    for (size_t i = 0; i < unfinished.count; i++) {
        if (ok)
            ok = take_up(unfinished.runs[i].channel, unfinished.runs[i].run, err);
        else
            run_free(unfinished.runs[i].run);
    }
    free(unfinished.runs);
    json_decref(facts);
    return ok;
}
