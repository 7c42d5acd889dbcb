#include "daemon/results/results.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/export/eeprom_json.h"
#include "analysis/export/result_json.h"
#include "analysis/export/result_values.h"
#include "analysis/gauge/analysis.h"
#include "daemon/plan/procedure.h"
#include "daemon/results/results_run.h"
#include "lib/alloc.h"
#include "lib/text.h"

struct loader {
    struct analyzed_run *run;
    bool finished;
    struct warnings warnings;
};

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
    loader->run->profile = profile_from_bytes(record->profile_name, record->profile_text,
                                              strlen(record->profile_text), &err);
    if (!loader->run->profile)
        warnings_add(&loader->warnings, "the run's profile cannot be read, so defaults apply: %s",
                     err.cause);
    json_object_set_new(about, "chemistry",
                        loader->run->profile ? json_string(loader->run->profile->chemistry)
                                             : json_null());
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

static void take_facts(json_t *about, const json_t *facts, const uint8_t *read_back)
{
    static const char *const shown[] = {
        "pack", "instruments", "accuracy", "offset", "leak_a", "battery_monitor",
    };

    for (size_t i = 0; i < COUNT_OF(shown); i++) {
        json_t *fact = json_object_get(facts, shown[i]);
        json_object_set(about, shown[i], fact ? fact : json_null());
    }
    json_object_set_new(about, "eeprom_read_back",
                        read_back ? eeprom_bytes_json(read_back) : json_null());
}

static void apply_profile(const struct profile *profile, struct analysis_options *options)
{
    options->target.layout = profile->linux_layout ? LAYOUT_LINUX : LAYOUT_FUELPACK;
    options->target.capacity = profile->capacity;
    options->break_point = profile->break_point;
    options->verify_limit = profile->verify_limit;
}

/* The list is the caller's to free. */
static struct offset_reading *apply_facts(const json_t *facts, struct analysis_options *options)
{
    const json_t *pack = json_object_get(facts, "pack");
    const json_t *accuracy = json_object_get(facts, "accuracy");
    const json_t *offset = json_object_get(facts, "offset");
    const json_t *history = json_object_get(offset, "history");
    size_t count = json_array_size(history);
    struct offset_reading *readings = alloc_array(count + 1, sizeof *readings);

    options->resolution = LAYOUT_ACR_VOLT_HOURS / number_in(pack, "sense_resistor_ohm");
    if (json_is_true(json_object_get(pack, "sense_resistor_known")))
        options->target.sense_resistor = number_in(pack, "sense_resistor_ohm");
    options->without_monitor = !json_is_object(pack);
    options->current_error = number_in(accuracy, "current_error_a");
    options->gain_error = number_in(accuracy, "current_error_gain");

    for (size_t i = 0; i < (count ? count : 1); i++) {
        const json_t *entry = count ? json_array_get(history, i) : offset;
        struct offset_reading reading = { number_in(entry, "time_s"),
                                          number_in(entry, "remainder_a"),
                                          number_in(entry, "uncertainty_a") };

        if (!isnan(reading.uncertainty))
            readings[options->offset_count++] = reading;
    }
    options->offsets = readings;
    return readings;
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
    if (!options->without_monitor || findings->charged + findings->discharged == 0)
        return;
    if (isnan(options->current_error + options->gain_error))
        warnings_add(&findings->warnings, "with no monitor, the charge was counted from the "
                                          "instruments' readings, whose accuracy is not known");
    else
        warnings_add(&findings->warnings,
                     "with no monitor, the charge was counted from the instruments' readings, "
                     "which are good to %.3g mA + %.3g %%",
                     options->current_error * 1000, options->gain_error * 100);
}

static bool analyze(struct store_reader *reader, int64_t id, const json_t *facts,
                    struct loader *loader, struct error *err)
{
    struct analyzed_run *run = loader->run;
    struct analysis_options options = analysis_defaults();
    struct offset_reading *offsets = apply_facts(facts, &options);
    struct eeprom_image read_back;

    if (run->profile)
        apply_profile(run->profile, &options);
    if (eeprom_image_parse(string_in(facts, "eeprom_read_back"), &read_back))
        options.read_back = read_back.bytes;
    options.unfinished = !loader->finished;
    take_facts(run->about, facts, options.read_back);

    struct analysis *analysis = analysis_new(&options);
    bool ok = store_read_samples(reader, id, -INFINITY, INFINITY, analysis_visit, analysis, err);

    run->findings = analysis_finish(analysis);
    run->findings->source = SOURCE_RUN;
    free(offsets);
    if (run->profile)
        state_conditions(run->profile, &run->findings->conditions);
    if (run->profile && run->profile->kind->cycles)
        note_accuracy(&options, run->findings);
    for (size_t i = 0; i < loader->warnings.count; i++)
        warnings_add(&run->findings->warnings, "%s", loader->warnings.texts[i]);
    return ok;
}

bool analyzed_run_load(struct store_reader *reader, int64_t id, struct analyzed_run *run,
                       struct error *err)
{
    struct loader loader = { .run = run };
    json_t *facts = NULL;

    *run = (struct analyzed_run){ 0 };
    if (id < 1)
        return error_set(err, ERROR_INPUT, "there is no run %lld", (long long)id);
    run->about = json_object();

    bool ok = store_read_runs(reader, id, take_record, &loader, err);
    json_object_set_new(run->about, "events", json_array());
    ok = ok && store_read_events(reader, id, take_event, &loader, err);
    facts = ok ? store_read_facts(reader, id, err) : NULL;
    ok = facts && analyze(reader, id, facts, &loader, err);

    json_decref(facts);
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
        json_object_update_new(*result, result_json(findings));
    }
    loaded.findings = NULL;
    analyzed_run_free(&loaded);
    return findings;
}

json_t *results_json(struct store_reader *reader, int64_t run, struct error *err)
{
    json_t *result = NULL;

    findings_free(results_findings(reader, run, &result, err));
    return result;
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
