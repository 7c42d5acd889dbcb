#include "daemon/station/admission.h"

#include <config.h>
#include <math.h>
#include <stdlib.h>

#include "daemon/bench/check.h"
#include "lib/alloc.h"

/* Room for a run: twice its samples, and the write-ahead log. */
#define BYTES_PER_SAMPLE 80.0
#define SPARE_BYTES 32e6
#define LONGEST_FORESEEN (365 * 86400.0)

struct run *admission_make_run(const struct roster *roster, int channel, const char *name,
                               const void *bytes, size_t length, const char *cell, json_t **check,
                               struct error *err)
{
    const struct station_config *config = roster->options->config;
    bool has_monitor = config->channels[channel].monitor != CONFIG_NONE;
    struct profile *profile = profile_from_bytes(name, bytes, length, err);
    struct run *run = profile ? run_new(profile, cell, has_monitor, err) : NULL;

    *check = run ? check_profile(profile, run->plan, config, channel, err) : NULL;
    if (*check)
        return run;
    run_free(run);
    return NULL;
}

static double bytes_needed(const struct run *run)
{
    if (!run)
        return 0;

    double seconds = fmin(sequencer_time_left(&run->sequencer, 0), LONGEST_FORESEEN);
    return seconds / run->profile->sample_interval * BYTES_PER_SAMPLE;
}

static bool disk_suffices(const struct roster *roster, struct run *const *runs, int count,
                          struct error *err)
{
    const struct error *trouble = store_trouble(roster->options->store);
    double needed = SPARE_BYTES, free_space = store_free_space(roster->options->store);

    if (trouble) {
        *err = *trouble;
        return false;
    }
    for (int i = 0; i < count; i++)
        needed += bytes_needed(runs[i]);
    for (int i = 0; i < roster->count; i++)
        needed += bytes_needed(channel_run(roster->channels[i]));
    if (!(free_space < needed))
        return true;
    error_set(err, ERROR_FAILED, "the database's disk has %ld MB free, and the runs need %ld MB",
              lround(free_space / 1e6), lround(needed / 1e6));
    return error_remedy(err, "Make room on it, or lengthen sample_interval.");
}

static bool channel_accepts(const struct roster *roster, const struct start_request *request,
                            int nth, struct error *err)
{
    int index = request->channels[nth];
    const struct parts *parts = channel_parts(roster->channels[index]);
    const char *name = parts->config->name;

    for (int i = 0; i < nth; i++)
        if (request->channels[i] == index)
            return error_set(err, ERROR_INPUT, "channel %s is named twice", name);
    if (request->pack && (!parts->monitor || request->count > 1))
        return error_set(err, ERROR_INPUT,
                         "a pack can be named only for one channel with a monitor");
    if (channel_is_tripped(roster->channels[index])) {
        error_set(err, ERROR_FAILED, "channel %s has tripped: %s", name,
                  logbook_reason(parts->logbook));
        return error_remedy(err, "Deal with the cause, then run `cellbench reset`.");
    }
    if (queue_is_full(roster->queues[index])) {
        error_set(err, ERROR_FAILED, "channel %s already has %d runs queued", name,
                  STATION_MAX_QUEUE);
        return error_remedy(err, "Wait, or take one from the queue with `cellbench stop`.");
    }
    return true;
}

static int64_t admit(const struct roster *roster, int index, struct run *run,
                     const struct rom *pack, const json_t *check)
{
    const struct station_options *options = roster->options;
    const struct parts *parts = channel_parts(roster->channels[index]);
    const json_t *warning;
    size_t i;

    run->id = store_add_run(options->store,
                            &(struct run_record){ .channel = parts->config->name,
                                                  .cell = run->cell,
                                                  .kind = procedure_name(run->profile->kind),
                                                  .profile_name = run->profile->name,
                                                  .profile_text = run->profile->text,
                                                  .station_text = options->config->text,
                                                  .version = PACKAGE_VERSION,
                                                  .simulated = options->simulated,
                                                  .state = RUN_QUEUED,
                                                  .reason = "",
                                                  .created = clock_calendar(parts->clock).unix_time,
                                                  .started = NAN,
                                                  .ended = NAN });
    json_array_foreach (json_object_get(check, "warnings"), i, warning) {
        logbook_run_event(parts->logbook, run, EVENT_WARNING, json_string_value(warning));
    }
    queue_admit(roster->queues[index], run, pack);
    logbook_commit_soon(parts->logbook);
    return run->id;
}

bool admission_start(const struct roster *roster, const struct start_request *request, int64_t *ids,
                     struct error *err)
{
    struct run **runs = alloc_array((size_t)request->count, sizeof *runs);
    json_t **checks = alloc_array((size_t)request->count, sizeof *checks);
    bool ok = true;

    for (int i = 0; ok && i < request->count; i++) {
        if (channel_accepts(roster, request, i, err))
            runs[i] = admission_make_run(roster, request->channels[i], request->profile_name,
                                         request->profile_bytes, request->profile_length,
                                         request->cells[i], &checks[i], err);
        ok = runs[i] != NULL;
    }
    ok = ok && disk_suffices(roster, runs, request->count, err);
    for (int i = 0; i < request->count; i++) {
        if (ok)
            ids[i] = admit(roster, request->channels[i], runs[i], request->pack, checks[i]);
        else
            run_free(runs[i]);
        json_decref(checks[i]);
    }
    free(checks);
    free(runs);
    return ok;
}
