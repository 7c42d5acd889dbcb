#include "daemon/results/results.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/export/result_json.h"
#include "analysis/export/result_stream.h"
#include "analysis/export/result_values.h"
#include "analysis/gauge/analysis.h"
#include "daemon/plan/plan_json.h"
#include "daemon/plan/procedure.h"
#include "daemon/results/results_run.h"
#include "daemon/results/run_facts.h"
#include "daemon/results/verdict.h"
#include "daemon/store/history.h"
#include "lib/alloc.h"
#include "lib/text.h"

struct loader {
    struct analyzed_run *run;
    json_t *facts;
    struct analysis *analysis;
    bool finished;
    struct warnings warnings;
};

/* A later release may read the same text otherwise, so the values come from the stored plan. */
static struct profile *profile_of(const struct run_record *record, const json_t *plan,
                                  struct error *err)
{
    struct profile *profile = json_is_object(plan) ? plan_load_profile(plan, record->profile_name,
                                                                       record->profile_text, err)
                                                   : NULL;

    return profile ? profile
                   : profile_from_bytes(record->profile_name, record->profile_text,
                                        strlen(record->profile_text), err);
}

static bool take_record(void *ctx, const struct run_record *record)
{
    struct loader *loader = ctx;
    json_t *about = loader->run->about;
    struct error err;

    json_object_set_new(about, "run", json_integer(record->id));
    json_object_set_new(about, "state", value_string(run_state_name(record->state)));
    json_object_set_new(about, "reason", value_string(record->reason));
    json_object_set_new(about, "channel", value_string(record->channel));
    json_object_set_new(about, "cell", value_string(record->cell));
    json_object_set_new(about, "kind", value_string(record->kind));
    json_object_set_new(about, "profile", value_string(record->profile_name));
    json_object_set_new(about, "version", value_string(record->version));
    json_object_set_new(about, "simulated", json_boolean(record->simulated));
    json_object_set_new(about, "started_unix_s", value_json(record->started, 3));
    json_object_set_new(about, "ended_unix_s", value_json(record->ended, 3));

    loader->finished = record->state == RUN_FINISHED;
    loader->run->profile = profile_of(record, json_object_get(loader->facts, "plan"), &err);
    if (!loader->run->profile)
        warnings_add(&loader->warnings,
                     "the run's profile cannot be read, so the default settings are used: %s",
                     err.cause);
    json_object_set_new(about, "chemistry",
                        loader->run->profile ? json_string(loader->run->profile->chemistry)
                                             : json_null());
    if (loader->run->profile) {
        json_object_set_new(about, "cell_name", value_string(loader->run->profile->cell_name));
        json_object_set_new(about, "charge_temperature_c",
                            value_json(loader->run->profile->charge_temperature, 1));
    }
    return true;
}

static bool take_event(void *ctx, const struct event *event)
{
    struct loader *loader = ctx;
    json_t *json = json_pack("{so so}", "time_s", value_json(event->time, 3), "unix_time_s",
                             value_json(event->unix_time, 3));

    json_object_set_new(json, "kind", value_string(event_kind_name(event->kind)));
    json_object_set_new(json, "code", value_string(event->code));
    json_object_set_new(json, "message", value_string(event->message));
    json_object_set_new(json, "remedy", value_string(event->remedy));
    json_array_append_new(json_object_get(loader->run->about, "events"), json);
    if (event->kind == EVENT_WARNING)
        warnings_add(&loader->warnings, "%s", event->message);
    return true;
}

static void apply_profile(const struct profile *profile, struct analysis_options *options)
{
    options->target.layout = profile->linux_layout ? LAYOUT_LINUX : LAYOUT_FUELPACK;
    options->target.capacity = profile->capacity;
    options->break_point = profile->break_point;
    options->verify_limit = profile->verify_limit;
    options->tables_only = !profile->program;
}

/* What was asked for is exact; what was read at the points is not. */
static void state_conditions(const struct profile *profile, struct conditions *conditions)
{
    struct result_settings stated = procedure_result_settings(profile);

    if (!isnan(stated.load_current))
        conditions->active_current = stated.load_current;
    if (profile->kind->charges)
        *conditions = (struct conditions){
            .charge_current = profile->charge_current,
            .charge_voltage = profile->charge_voltage,
            .taper_current = profile->taper,
            .active_current = profile->active_current,
            .active_empty_voltage = profile->active_empty,
            .standby_current = stated.standby_current,
            .standby_empty_voltage = stated.standby_empty,
        };
}

static void note_accuracy(const struct analysis_options *options, struct findings *findings)
{
    const struct count_accuracy *accuracy = &options->accuracy;

    if (!options->without_monitor || findings->charged + findings->discharged == 0)
        return;
    if (isnan(accuracy->load.offset + accuracy->load.gain + accuracy->charger.offset +
              accuracy->charger.gain))
        warnings_add(&findings->warnings, "with no monitor, the charge was counted from the "
                                          "instruments' readings, whose accuracy is not known");
    else
        warnings_add(&findings->warnings,
                     "with no monitor, the charge was counted from the instruments' readings, "
                     "which are good to %.3g mA + %.3g %%",
                     fmax(fmax(accuracy->load.offset, accuracy->charger.offset) * 1000, 0.001),
                     fmax(accuracy->load.gain, accuracy->charger.gain) * 100);
}

static bool take_sample(void *ctx, const struct sample *sample)
{
    struct loader *loader = ctx;

    loader->run->stored_samples++;
    analysis_add(loader->analysis, sample);
    return true;
}

static bool analyze(struct store_reader *reader, struct loader *loader, struct error *err)
{
    struct analyzed_run *run = loader->run;
    struct analysis_options options = analysis_defaults();
    struct run_knowledge knowledge;

    run_facts_apply(loader->facts, &knowledge, &options);
    run_facts_show(loader->facts, run->about);
    if (run->profile)
        apply_profile(run->profile, &options);
    options.unfinished = !loader->finished;
    loader->analysis = analysis_new(&options);

    bool ok = run_parts_samples(reader, &run->parts, take_sample, loader, err);

    run->findings = analysis_finish(loader->analysis);
    run->findings->source = SOURCE_RUN;
    run_knowledge_free(&knowledge);
    if (run->profile)
        state_conditions(run->profile, &run->findings->conditions);
    json_object_set_new(run->about, "verdict",
                        verdict_json(run->profile, run->findings, loader->finished));
    if (run->profile && run->profile->kind->cycles)
        note_accuracy(&options, run->findings);
    for (size_t i = 0; i < loader->warnings.count; i++)
        warnings_add(&run->findings->warnings, "%s", loader->warnings.texts[i]);
    return ok;
}

static bool add_history(struct store_reader *reader, int64_t id, json_t *about, struct error *err)
{
    json_t *history = history_read(reader, id, err);

    json_object_set_new(about, "operator", json_string(history_operator(history)));
    return json_object_set_new(about, "history", history) == 0;
}

bool analyzed_run_load(struct store_reader *reader, int64_t id, struct analyzed_run *run,
                       struct error *err)
{
    struct loader loader = { .run = run };

    *run = (struct analyzed_run){ 0 };
    if (id < 1)
        return error_set(err, ERROR_INPUT, "there is no run %lld", (long long)id);
    run->about = json_object();

    loader.facts = run_facts_read(reader, id, err);

    bool ok = loader.facts && store_read_runs(reader, id, take_record, &loader, err) &&
              run_parts_find(reader, id, &run->parts, err) &&
              add_history(reader, id, run->about, err);

    json_object_set_new(run->about, "events", json_array());
    for (size_t i = 0; ok && i < run->parts.count; i++)
        ok = store_read_events(reader, run->parts.ids[i], take_event, &loader, err);
    ok = ok && analyze(reader, &loader, err);
    json_decref(loader.facts);
    warnings_free(&loader.warnings);
    if (!ok)
        analyzed_run_free(run);
    return ok;
}

void analyzed_run_free(struct analyzed_run *run)
{
    json_decref(run->about);
    if (run->profile)
        profile_free(run->profile);
    findings_free(run->findings);
    run_parts_free(&run->parts);
    *run = (struct analyzed_run){ 0 };
}

struct findings *results_findings(struct store_reader *reader, int64_t run, json_t **result,
                                  struct error *err)
{
    struct analyzed_run loaded;

    if (!analyzed_run_load(reader, run, &loaded, err))
        return NULL;

    struct findings *findings = loaded.findings;
    if (result) {
        *result = json_incref(loaded.about);
        json_object_update_new(*result, result_brief_json(findings));
    }
    loaded.findings = NULL;
    analyzed_run_free(&loaded);
    return findings;
}

json_t *results_json(struct store_reader *reader, int64_t run, struct error *err)
{
    struct analyzed_run loaded;

    if (!analyzed_run_load(reader, run, &loaded, err))
        return NULL;

    json_t *result = json_incref(loaded.about);
    json_object_update_new(result, result_json(loaded.findings));
    analyzed_run_free(&loaded);
    return result;
}

json_t *results_brief_json(struct store_reader *reader, int64_t run, struct error *err)
{
    json_t *result = NULL;

    findings_free(results_findings(reader, run, &result, err));
    return result;
}

char *results_record(struct store_reader *reader, int64_t run, struct error *err)
{
    json_t *result = NULL;
    struct findings *findings = results_findings(reader, run, &result, err);
    struct text record = { 0 };
    size_t length;

    if (!findings)
        return NULL;

    /* Even if the lists are lost, the tables are worth keeping. */
    struct result_stream *stream = result_stream_new(FORM_RECORD, result, findings);
    do {
        length = record.length;
        result_stream_next(stream, &record, err);
    } while (record.length > length);
    result_stream_free(stream);
    findings_free(findings);
    json_decref(result);
    return record.data;
}

static bool name_cell(void *export, const struct run_record *record)
{
    log_export_name_cell(export, record->cell);
    return true;
}

struct log_export *results_log_export(struct store_reader *reader, int64_t run, const char *format,
                                      struct error *err)
{
    struct log_export *export = log_export_new(format, err);

    if (!export || store_read_runs(reader, run, name_cell, export, err))
        return export;
    log_export_free(export);
    return NULL;
}
