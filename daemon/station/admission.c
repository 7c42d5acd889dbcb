#include "daemon/station/admission.h"

#include <config.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/bench/check.h"
#include "daemon/channel/meter.h"
#include "daemon/plan/plan_json.h"
#include "lib/alloc.h"
#include "lib/json.h"

/* Room for a run: twice its samples, and the write-ahead log. */
#define BYTES_PER_SAMPLE 80.0
#define SPARE_BYTES 32e6
#define LONGEST_FORESEEN (365 * 86400.0)

/* A run of that profile, if the channel can carry it out. */
static struct run *make_run(const struct roster *roster, const struct start_request *request,
                            int nth, json_t **check, struct error *err)
{
    const struct station_config *config = roster->options->config;
    int channel = request->channels[nth];
    struct profile *profile = profile_from_bytes(request->profile_name, request->profile_bytes,
                                                 request->profile_length, err);
    struct plan *plan = profile ? plan_make(profile, err) : NULL;

    *check = plan ? check_profile(profile, plan, config, channel, err) : NULL;
    if (*check)
        return run_new(profile, plan, request->cells[nth], &config->channels[channel]);
    plan_free(plan);
    profile_free(profile);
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
    return error_remedy(
        err, "Free some space on that disk, or increase sample_interval in the profile.");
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
        return error_remedy(err, "%s",
                            advice_for(parts, "Fix the cause, then run `cellbench reset`.").text);
    }
    if (queue_is_full(roster->queues[index])) {
        error_set(err, ERROR_FAILED, "channel %s already has %d runs queued", name,
                  STATION_MAX_QUEUE);
        return error_remedy(err, "Wait, or remove one from the queue with `cellbench stop RUN`.");
    }
    return true;
}

static void record(const struct roster *roster, int index, struct run *run)
{
    const struct station_options *options = roster->options;
    char *plan = plan_store(run->profile, run->plan);

    run->id = store_add_run(
        options->store, &(struct run_record){ .channel = options->config->channels[index].name,
                                              .cell = run->cell,
                                              .kind = procedure_name(run->profile->kind),
                                              .profile_name = run->profile->name,
                                              .profile_text = run->profile->text,
                                              .station_text = options->config->text,
                                              .version = PACKAGE_VERSION,
                                              .simulated = options->simulated,
                                              .state = RUN_QUEUED,
                                              .reason = "",
                                              .created = clock_calendar(options->clock).unix_time,
                                              .started = NAN,
                                              .ended = NAN });
    store_set_fact(options->store, run->id, "plan", plan);
    free(plan);
}

static int64_t admit(const struct roster *roster, int index, struct run *run,
                     const struct rom *pack, const json_t *check)
{
    const struct parts *parts = channel_parts(roster->channels[index]);
    const json_t *warning;
    size_t i;

    record(roster, index, run);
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
            runs[i] = make_run(roster, request, i, &checks[i], err);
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

static bool refuse(const struct stored_run *ended, const char *why, const char *remedy,
                   struct error *err)
{
    error_set(err, ERROR_FAILED, "run %lld cannot be continued: %s", (long long)ended->id, why);
    return error_remedy(err, "%s", remedy);
}

static bool may_be_carried_on(const struct roster *roster, int index,
                              const struct stored_run *ended, struct error *err)
{
    const struct run *present = channel_run(roster->channels[index]);

    if (ended->state < RUN_FINISHED)
        return refuse(ended, "it has not ended", "Use `cellbench resume` without --run.", err);
    if (ended->state == RUN_FINISHED)
        return refuse(ended, "it has finished", "Start the profile again.", err);
    if (ended->harm)
        return refuse(ended, ended->harm,
                      "That cell may be damaged. Do not use it again unless it has been inspected.",
                      err);
    if (json_object_get(ended->facts, "continued_by") ||
        (present && present->continues == ended->id) ||
        queue_continues(roster->queues[index], ended->id))
        return refuse(ended, "another run has continued it already",
                      "`cellbench show` names that run.", err);
    return true;
}

static bool suits_channel(const struct parts *parts, const struct stored_run *ended,
                          const struct run *run, struct error *err)
{
    const struct step *step = run_step(run);
    double resistor = number_in(json_object_get(ended->facts, "pack"), "sense_resistor_ohm");

    if (!run->prepared || !step || step->phase == PHASE_PREFLIGHT)
        return refuse(ended,
                      step ? "it did not pass its preflight (the bench check)"
                           : "it has done all its steps",
                      "Start the profile again.", err);
    if (parts->monitor ? !(fabs(resistor / parts->config->sense_resistor - 1) < 1e-6)
                       : !isnan(resistor))
        return refuse(ended, "its channel has a different monitor or sense resistor now",
                      "Put the station file back as it was, or start the profile again.", err);
    if (parts->monitor && meter_pack_is_present(parts->meter) &&
        !rom_equal(&run->pack, meter_pack(parts->meter)))
        return refuse(ended, "another pack is on its channel",
                      "Connect the pack that it began with.", err);
    return true;
}

static void link_runs(struct store *store, const struct stored_run *ended, const struct run *run)
{
    char number[24];
    const char *name;
    json_t *fact;

    json_object_foreach (run->stored_facts, name, fact) {
        if (strcmp(name, "plan") == 0)
            continue;
        char *text = json_dumps(fact, JSON_COMPACT | JSON_ENCODE_ANY);
        store_set_fact(store, run->id, name, text);
        free(text);
    }
    snprintf(number, sizeof number, "%lld", (long long)run->id);
    store_set_fact(store, ended->id, "continued_by", number);
}

bool admission_carry_on(const struct roster *roster, const struct stored_run *ended, int64_t *id,
                        struct error *err)
{
    const struct station_options *options = roster->options;
    int index = station_config_channel(options->config, ended->channel, err);

    if (index == CONFIG_NONE || !may_be_carried_on(roster, index, ended, err))
        return false;

    struct channel *channel = roster->channels[index];
    const struct parts *parts = channel_parts(channel);
    struct channel_status status;
    struct run *run = stored_run_successor(ended, options, index, err);

    channel_status(channel, &status);
    /* The trip that ended it is the one that a person is now answering. */
    if (!run || !suits_channel(parts, ended, run, err) ||
        (channel_is_tripped(channel) && status.run == ended->id && !channel_reset(channel, err)) ||
        !channel_accepts(roster, &(struct start_request){ .channels = &index, .count = 1 }, 0,
                         err) ||
        !disk_suffices(roster, &run, 1, err)) {
        run_free(run);
        return false;
    }

    struct rom pack = run->pack;
    record(roster, index, run);
    *id = run->id;
    link_runs(options->store, ended, run);
    queue_admit(roster->queues[index], run, parts->monitor ? &pack : NULL);
    logbook_commit_soon(parts->logbook);
    return true;
}
