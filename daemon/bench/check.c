#include "daemon/bench/check.h"

#include <math.h>

#include "analysis/gauge/layout.h"
#include "daemon/bench/check_bench.h"
#include "daemon/plan/estimate.h"
#include "daemon/plan/outline.h"
#include "lib/alloc.h"
#include "lib/quantity.h"

/* What one byte holds in the layouts. */
#define LONGEST_CHARGE (255 * 60.0)
#define LARGEST_STEP 0.255
#define LINUX_LEAST_CAPACITY 0.130
#define LINUX_MOST_CAPACITY 2.550
#define LINUX_INDEXED_CAPACITY 2.880

static bool refuse_layout(const struct profile *profile, const char *section, const char *key,
                          const char *remedy, struct error *err)
{
    error_remedy(err, "%s, or set program = no and export the tables.", remedy);
    return profile_blame(profile, profile_line(profile, section, key), err);
}

static bool check_grid(const struct profile *profile, struct error *err)
{
    for (int i = 0; i < GRID_COUNT; i++) {
        bool found = false;
        for (int j = 0; j < profile->temperatures.count; j++)
            found = found || profile->temperatures.values[j] == i * GRID_STEP;
        if (!found) {
            error_set(err, ERROR_INPUT,
                      "the EEPROM's layout needs tables for 0, 10, 20, 30 and "
                      "40 °C, and %d °C is missing",
                      i * GRID_STEP);
            return refuse_layout(profile, "procedure", "temperatures", "Measure at all five", err);
        }
    }
    return true;
}

static bool check_linux_layout(const struct profile *profile, struct error *err)
{
    if ((profile->capacity >= LINUX_LEAST_CAPACITY && profile->capacity <= LINUX_MOST_CAPACITY) ||
        profile->capacity == LINUX_INDEXED_CAPACITY)
        return true;
    error_set(err, ERROR_INPUT, "layout linux holds a rated capacity of 130 to 2550 mAh, not %s",
              QUANTITY(profile->capacity, UNIT_AMPERE_HOUR));
    return refuse_layout(profile, "cell", "capacity", "Use layout = fuelpack", err);
}

static bool check_fuelpack_layout(const struct profile *profile, const struct plan *plan,
                                  struct warnings *warnings, struct error *err)
{
    double least = 3600 * estimate_share(profile, 1) / profile->charge_current, likely = 0;

    for (const struct step *step = plan->steps; step < plan->steps + plan->count; step++)
        if (step->phase == PHASE_MEASURE && step->timed && step->temperature >= 0)
            likely = fmax(likely, step->expected);
    if (fmin(least, profile->charge_duration) > LONGEST_CHARGE) {
        error_set(err, ERROR_INPUT,
                  "a charge will take over %.0f min, and layout fuelpack holds at most 255 min",
                  floor(fmin(least, profile->charge_duration) / 60));
        return refuse_layout(profile, "charge", "current", "Charge faster, use layout = linux",
                             err);
    }
    if (profile->break_point > LARGEST_STEP) {
        error_set(err, ERROR_INPUT, "layout fuelpack holds a break point of at most 255 mAh");
        return refuse_layout(profile, "procedure", "break_point", "Choose a smaller one", err);
    }
    if (likely > 0.9 * LONGEST_CHARGE)
        warnings_add(warnings,
                     "the cold charge may take about %.0f min, and layout fuelpack holds "
                     "at most 255 min",
                     likely / 60);
    /* On a cell like the note's, the best fit breaks a sixth below full. */
    if (isnan(profile->break_point) && profile->capacity / 6 > LARGEST_STEP)
        warnings_add(
            warnings,
            "the best break point for a cell this large may pass the 255 mAh that "
            "layout fuelpack holds; to choose it yourself, set break_point in [procedure]");
    return true;
}

static bool check_layout(const struct profile *profile, const struct plan *plan,
                         struct warnings *warnings, struct error *err)
{
    if (!profile->program)
        return true;
    /* Between 10 and 0 °C the active-empty point of the note's cell moves by 3.3 %. */
    if (0.05 * profile->capacity > LARGEST_STEP)
        warnings_add(warnings, "the points of a cell this large may move by more than 255 mAh "
                               "between two temperatures, which the EEPROM cannot hold");
    return check_grid(profile, err) &&
           (profile->linux_layout ? check_linux_layout(profile, err)
                                  : check_fuelpack_layout(profile, plan, warnings, err));
}

/* `found` has each text once, with the names of the channels that it is for. */
static void file_under(json_t *found, const char *text, const char *channel)
{
    if (!json_object_get(found, text))
        json_object_set_new(found, text, json_array());
    json_array_append_new(json_object_get(found, text), json_string(channel));
}

static bool check_channel(struct bench_check check, json_t *found, json_t *fates)
{
    struct warnings warnings = { 0 };
    struct text fate = { 0 };

    check.warnings = &warnings;
    bool ok = check_instruments(&check) && check_accuracy(&check) && check_monitor(&check) &&
              check_links(&check);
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

static json_t *report(const struct profile *profile, const struct plan *plan,
                      const struct warnings *warnings, const char *failsafe)
{
    double duration = plan->duration;
    json_t *texts = json_array();

    for (size_t i = 0; i < warnings->count; i++)
        json_array_append_new(texts, json_string(warnings->texts[i]));
    return json_pack("{ss ss sf so so so so ss?}", "kind", procedure_name(profile->kind),
                     "chemistry", profile->chemistry, "capacity_mah",
                     rounded(1000 * profile->capacity), "limits", limits_json(&profile->limits),
                     "plan", plan_outline(profile, plan), "duration_s",
                     isfinite(duration) ? json_integer(llround(duration)) : json_null(), "warnings",
                     texts, "if_computer_dies", failsafe);
}

json_t *check_profile(const struct profile *profile, const struct plan *plan,
                      const struct station_config *config, int channel, struct error *err)
{
    struct warnings warnings = { 0 };
    struct bench_check check = { profile, plan, config, NULL, &warnings, err };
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
