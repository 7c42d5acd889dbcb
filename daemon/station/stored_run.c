#include "daemon/station/stored_run.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/channel/run.h"
#include "daemon/control/fault.h"
#include "daemon/plan/plan_json.h"
#include "daemon/station/station.h"
#include "lib/alloc.h"

static bool take_record(void *ctx, const struct run_record *record)
{
    *(struct stored_run *)ctx = (struct stored_run){
        .id = record->id,
        .state = record->state,
        .simulated = record->simulated,
        .channel = alloc_string(record->channel),
        .cell = alloc_string(record->cell),
        .reason = alloc_string(record->reason),
        .profile_name = alloc_string(record->profile_name),
        .profile_text = alloc_string(record->profile_text),
    };
    return true;
}

static bool take_harm(void *ctx, const struct event *event)
{
    struct stored_run *stored = ctx;

    if ((event->kind == EVENT_TRIPPED || event->kind == EVENT_ALARM) &&
        fault_code_harms(event->code))
        stored->harm = alloc_string(event->message);
    return !stored->harm;
}

/* All but the result, which may be large. */
static json_t *read_facts(struct store_reader *reader, int64_t id, struct error *err)
{
    static const char *const names[] = {
        "checkpoint",      "plan",      "pack",         "instruments", "accuracy",
        "offset",          "leak_a",    "bench",        "doubts",      "eeprom_read_back",
        "battery_monitor", "continues", "continued_by",
    };
    json_t *facts = json_object();

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        json_t *fact = store_read_fact(reader, id, names[i], err);
        if (!fact) {
            json_decref(facts);
            return NULL;
        }
        if (!json_is_null(fact))
            json_object_set_new(facts, names[i], fact);
    }
    return facts;
}

struct stored_run *stored_run_read(struct store_reader *reader, int64_t id, struct error *err)
{
    struct stored_run *stored = alloc_array(1, sizeof *stored);

    if (store_read_runs(reader, id, take_record, stored, err) &&
        store_read_last_sample(reader, id, &stored->last, err) &&
        (stored->state < RUN_FINISHED || store_read_events(reader, id, take_harm, stored, err))) {
        stored->facts = read_facts(reader, id, err);
        if (stored->facts)
            return stored;
    }
    stored_run_free(stored);
    return NULL;
}

void stored_run_free(struct stored_run *stored)
{
    if (!stored)
        return;
    free(stored->channel);
    free(stored->cell);
    free(stored->reason);
    free(stored->profile_name);
    free(stored->profile_text);
    free(stored->harm);
    json_decref(stored->facts);
    free(stored);
}

/* The first release stored no plan. One of its runs that has not begun a step gets today's. */
static bool plan_again(const struct stored_run *stored, struct profile **profile,
                       struct plan **plan, struct error *err)
{
    const json_t *checkpoint = json_object_get(stored->facts, "checkpoint");
    bool begun = json_is_true(json_object_get(checkpoint, "prepared"));

    *plan = NULL;
    *profile = profile_from_bytes(stored->profile_name, stored->profile_text,
                                  strlen(stored->profile_text), err);
    if (*profile)
        *plan = begun ? plan_make_as_first_released(*profile, err) : plan_make(*profile, err);
    if (*plan && (!begun || run_plan_fits(*plan, checkpoint)))
        return true;
    if (*plan)
        error_set(err, ERROR_FAILED,
                  "this version of cellbench makes different steps from its profile");
    plan_free(*plan);
    profile_free(*profile);
    return false;
}

static struct run *revive(const struct stored_run *stored, json_t *facts, enum run_state state,
                          const struct station_options *options, int channel, struct error *err)
{
    const json_t *record = json_object_get(facts, "plan");
    struct calendar now = clock_calendar(options->clock);
    struct profile *profile;
    struct plan *plan;

    if (stored->simulated != options->simulated) {
        error_set(err, ERROR_FAILED, "it was started on a %s bench, and this daemon's is %s",
                  stored->simulated ? "simulated" : "real",
                  stored->simulated ? "real" : "simulated");
        return NULL;
    }
    if (record
            ? !plan_load(record, stored->profile_name, stored->profile_text, &profile, &plan, err)
            : !plan_again(stored, &profile, &plan, err))
        return NULL;

    struct run *run = run_new(profile, plan, stored->cell, &options->config->channels[channel]);
    run->id = stored->id;
    run->state = state;
    if (run_restore(run, facts, &stored->last, &now, options->time_scale, err))
        return run;
    run_free(run);
    return NULL;
}

struct run *stored_run_revive(const struct stored_run *stored,
                              const struct station_options *options, int channel, struct error *err)
{
    return revive(stored, stored->facts, stored->state, options, channel, err);
}

struct run *stored_run_successor(const struct stored_run *stored,
                                 const struct station_options *options, int channel,
                                 struct error *err)
{
    json_t *facts = json_deep_copy(stored->facts);
    json_t *checkpoint = json_object_get(facts, "checkpoint");

    json_object_set_new(facts, "continues", json_integer(stored->id));
    /* An instrument that failed may have been replaced. */
    json_object_del(checkpoint, "bench");
    json_object_del(checkpoint, "after_trip");
    json_object_del(checkpoint, "held");

    struct run *run = revive(stored, facts, RUN_QUEUED, options, channel, err);
    json_decref(facts);
    return run;
}
