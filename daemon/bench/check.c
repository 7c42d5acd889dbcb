#include "daemon/bench/check.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/bench/check_bench.h"
#include "daemon/bench/check_layout.h"
#include "daemon/plan/outline.h"
#include "daemon/plan/profile_errors.h"
#include "daemon/plan/summary.h"
#include "lib/alloc.h"

/* `found` has each text once, with the names of the channels that it is for. */
static void file_under(json_t *found, const char *text, const char *channel)
{
    if (!json_object_get(found, text))
        json_object_set_new(found, text, json_array());
    json_array_append_new(json_object_get(found, text), json_string(channel));
}

static bool check_channel(struct bench_check check, json_t *found, json_t *fates)
{
    static bool (*const checks[])(const struct bench_check *) = { check_instruments, check_accuracy,
                                                                  check_monitor, check_links };
    struct warnings warnings = { 0 };
    struct text fate = { 0 };
    bool ok = true;

    check.warnings = &warnings;
    for (size_t i = 0; ok && i < COUNT_OF(checks); i++)
        ok = profile_goes_on(check.profile, checks[i](&check), check.err);
    for (size_t i = 0; i < warnings.count; i++)
        file_under(found, warnings.texts[i], check.channel->name);
    check_failsafe(&check, &fate);
    file_under(fates, fate.data, check.channel->name);
    text_free(&fate);
    warnings_free(&warnings);
    return ok;
}

static void add_bench_warning(struct warnings *warnings, const char *text, const json_t *channels,
                              size_t checked)
{
    size_t count = json_array_size(channels);
    const char *first = json_string_value(json_array_get(channels, 0));

    if (count == checked)
        warnings_add(warnings, "%s", text);
    else if (count == 1)
        warnings_add(warnings, "channel %s: %s", first, text);
    else
        warnings_add(warnings, "channel %s and %zu more: %s", first, count - 1, text);
}

static void join_fates(json_t *fates, struct text *line)
{
    const char *fate;
    json_t *channels;

    json_object_foreach (fates, fate, channels) {
        text_addf(line, "%sIf the computer dies, ", line->length ? " " : "");
        for (size_t i = 0; json_object_size(fates) > 1 && i < json_array_size(channels); i++)
            text_addf(line, "%s %s ", i ? "and" : "on channel",
                      json_string_value(json_array_get(channels, i)));
        text_addf(line, "%s.", fate);
    }
}

static bool check_bench(struct bench_check check, int channel, struct text *failsafe)
{
    int first = channel == CONFIG_NONE ? 0 : channel;
    int count = channel == CONFIG_NONE ? check.config->channel_count : 1;
    json_t *found = json_object(), *fates = json_object(), *channels;
    const char *text;
    bool ok = true;

    for (int i = first; ok && i < first + count; i++) {
        check.channel = &check.config->channels[i];
        ok = check_channel(check, found, fates);
    }
    json_object_foreach (found, text, channels)
        add_bench_warning(check.warnings, text, channels, (size_t)count);
    join_fates(fates, failsafe);
    json_decref(found);
    json_decref(fates);
    return ok;
}

/* So that "C/2" and "475 mA" print alike. */
static double rounded(double value)
{
    return round(value * 1e6) / 1e6;
}

static json_t *limits_json(const struct limits *limits)
{
    const struct {
        const char *key;
        double value;
    } fields[] = {
        { "min_voltage_v", limits->min_voltage },
        { "max_voltage_v", limits->max_voltage },
        { "max_charge_current_a", limits->max_charge_current },
        { "max_discharge_current_a", limits->max_discharge_current },
        { "min_temperature_c", limits->min_temperature },
        { "max_temperature_c", limits->max_temperature },
        { "min_charge_temperature_c", limits->min_charge_temperature },
        { "max_charge_temperature_c", limits->max_charge_temperature },
        { "max_rise_per_minute_c", 60 * limits->max_temperature_rise },
        { "max_step_charge_mah", 1000 * limits->max_step_charge },
        { "max_chamber_deviation_c", limits->max_chamber_deviation },
    };
    json_t *json = json_pack("{sb}", "chargeable", limits->chargeable);

    for (size_t i = 0; i < COUNT_OF(fields); i++)
        json_object_set_new(json, fields[i].key, json_real(rounded(fields[i].value)));
    return json;
}

static bool may_end_sooner(const struct profile *profile, const struct plan *plan)
{
    for (int i = 0; i < plan->count; i++)
        if (!isnan(plan->steps[i].until_retention))
            return true;
    return profile->break_in_steady + profile->break_in_settled > 0;
}

static json_t *report(const struct profile *profile, const struct plan *plan,
                      const struct warnings *warnings, const char *failsafe)
{
    double duration = plan->duration;
    json_t *texts = json_array();
    char *summary = profile_summary(profile, plan);

    for (size_t i = 0; i < warnings->count; i++)
        json_array_append_new(texts, json_string(warnings->texts[i]));

    json_t *json =
        json_pack("{ss ss ss ss sf so so so so ss?}", "summary", summary, "cell_name",
                  profile->cell_name, "kind", procedure_name(profile->kind), "chemistry",
                  profile->chemistry, "capacity_mah", rounded(1000 * profile->capacity), "limits",
                  limits_json(&profile->limits), "plan", plan_outline(profile, plan), "duration_s",
                  isfinite(duration) ? json_integer(llround(duration)) : json_null(), "warnings",
                  texts, "if_computer_dies", failsafe);
    json_object_set_new(json, "may_end_sooner", json_boolean(may_end_sooner(profile, plan)));
    free(summary);
    return json;
}

json_t *check_profile(const struct profile *profile, const struct plan *plan,
                      const struct station_config *config, int channel, struct error *err)
{
    struct warnings warnings = { 0 };
    struct bench_check check = { profile, plan, config, NULL, &warnings, err, false };
    struct text failsafe = { 0 };
    json_t *json = NULL;

    for (int i = 0; i < profile->warning_count; i++)
        warnings_add(&warnings, "%s", profile->warnings[i]);
    if (check_layout(profile, plan, &warnings, err) &&
        (!config || check_bench(check, channel, &failsafe)))
        json = report(profile, plan, &warnings, failsafe.data);
    text_free(&failsafe);
    warnings_free(&warnings);
    return json;
}

bool check_equipment(const struct profile *profile, const struct plan *plan,
                     const struct station_config *config, int channel, struct error *err)
{
    struct bench_check check = { profile, plan, config, NULL, NULL, err, true };
    struct text failsafe = { 0 };
    bool ok = check_bench(check, channel, &failsafe);

    text_free(&failsafe);
    return ok;
}
