/* The tables of one run or of several, as bytes and as JSON. */
#include "daemon/results/results.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/export/result_json.h"
#include "analysis/export/result_values.h"
#include "analysis/gauge/combine.h"
#include "daemon/results/results_run.h"
#include "lib/alloc.h"

struct lot {
    size_t count;
    struct tables *tables;
    json_t *members;           /* [{"run", "cell"}] */
    struct analyzed_run first; /* the one that the others must resemble */
    struct warnings warnings;
    bool doubtful[POINT_ROWS][MAX_TEMPERATURES]; /* in any of the runs */
    struct combination combination;
};

static bool same(double a, double b)
{
    return isnan(a) ? isnan(b) : fabs(a - b) <= 1e-9 * fabs(a);
}

/* The first setting that makes the tables of two profiles incomparable, or NULL. */
static const char *difference(const struct profile *a, const struct profile *b)
{
    const struct {
        const char *key;
        bool same;
    } settings[] = {
        { "chemistry", strcmp(a->chemistry, b->chemistry) == 0 },
        { "capacity", same(a->capacity, b->capacity) },
        { "charge current", same(a->charge_current, b->charge_current) },
        { "charge voltage", same(a->charge_voltage, b->charge_voltage) },
        { "taper", same(a->taper, b->taper) && same(a->charge_duration, b->charge_duration) },
        { "active_current", same(a->active_current, b->active_current) },
        { "active_empty", same(a->active_empty, b->active_empty) },
        { "standby_current", same(a->standby_current, b->standby_current) },
        { "standby_empty", same(a->standby_empty, b->standby_empty) },
        { "break_point", same(a->break_point, b->break_point) },
    };

    for (size_t i = 0; i < COUNT_OF(settings); i++)
        if (!settings[i].same)
            return settings[i].key;
    return NULL;
}

static bool admit(struct lot *lot, long long id, const struct analyzed_run *run, struct error *err)
{
    const struct findings *findings = run->findings;
    const char *key =
        run->profile && lot->first.profile ? difference(lot->first.profile, run->profile) : NULL;

    if (findings->tables.count == 0) {
        error_set(err, ERROR_INPUT,
                  "run %lld has no gauge tables: its kind is %s, and its state is %s", id,
                  string_in(run->about, "kind"), string_in(run->about, "state"));
        return error_remedy(err, "Name a finished run of kind fuel-gauge.");
    }
    if (key) {
        error_set(err, ERROR_INPUT, "runs %.0f and %lld differ in %s",
                  number_in(lot->first.about, "run"), id, key);
        return error_remedy(err, "Only runs of the same profile can be combined.");
    }
    lot->tables[lot->count++] = findings->tables;
    for (int row = 0; row < POINT_ROWS; row++)
        for (int i = 0; i < findings->tables.count; i++)
            lot->doubtful[row][i] |= findings->points[row][i].doubtful;
    json_array_append_new(lot->members, json_pack("{sI ss}", "run", (json_int_t)id, "cell",
                                                  string_in(run->about, "cell")));
    for (size_t i = 0; i < findings->warnings.count; i++)
        warnings_add(&lot->warnings, "run %lld: %s", id, findings->warnings.texts[i]);
    return true;
}

static bool load_member(struct store_reader *reader, const int64_t *runs, size_t index,
                        struct lot *lot, struct error *err)
{
    struct analyzed_run run;

    for (size_t i = 0; i < index; i++)
        if (runs[i] == runs[index])
            return error_set(err, ERROR_INPUT, "run %lld is named twice", (long long)runs[i]);
    if (!analyzed_run_load(reader, runs[index], &run, err))
        return false;

    bool ok = admit(lot, runs[index], &run, err);
    if (index == 0)
        lot->first = run;
    else
        analyzed_run_free(&run);
    return ok;
}

/* The first run's findings take the layout; free the lot whatever comes of it. */
static bool load(struct store_reader *reader, const int64_t *runs, size_t count, const char *layout,
                 struct lot *lot, struct error *err)
{
    size_t odd;

    lot->tables = alloc_array(count + 1, sizeof *lot->tables);
    lot->members = json_array();
    if (count == 0)
        return error_set(err, ERROR_INPUT, "no run was named");
    for (size_t i = 0; i < count; i++)
        if (!load_member(reader, runs, i, lot, err))
            return false;
    if (layout && !layout_parse(layout, &lot->first.findings->target.layout, err))
        return false;
    if (combine_tables(lot->tables, count, &lot->combination, &odd))
        return true;
    error_set(err, ERROR_INPUT, "runs %lld and %lld have tables for different temperatures",
              (long long)runs[0], (long long)runs[odd]);
    return error_remedy(err, "Only finished runs of the same profile can be combined.");
}

static void lot_free(struct lot *lot)
{
    free(lot->tables);
    json_decref(lot->members);
    analyzed_run_free(&lot->first);
    warnings_free(&lot->warnings);
}

bool results_image(struct store_reader *reader, const int64_t *runs, size_t count,
                   const char *layout, double sense_resistor, struct eeprom_image *image,
                   struct error *err)
{
    struct lot lot = { 0 };
    bool ok = load(reader, runs, count, layout, &lot, err);

    if (ok) {
        struct layout_target target = lot.first.findings->target;

        target.sense_resistor = sense_resistor;
        ok = layout_encode(&lot.combination.mean, &target, image, NULL, err);
    }
    lot_free(&lot);
    return ok;
}

static void object_to(long long id, const struct analyzed_run *run, bool real_pack,
                      struct warnings *objections)
{
    const struct verification *verification = &run->findings->verification;
    const char *state = string_in(run->about, "state"), *reason = string_in(run->about, "reason");

    if (verification->complete && !verification->passed)
        warnings_add(objections, "run %lld failed its verification, by %.2f %% against %g %%", id,
                     verification->worst_error * 100, verification->limit * 100);
    else if (strcmp(state, run_state_name(RUN_FINISHED)) != 0)
        warnings_add(objections, "run %lld has not finished (%s%s%s)", id, state,
                     *reason ? ": " : "", reason);
    if (real_pack && json_is_true(json_object_get(run->about, "simulated")))
        warnings_add(objections, "run %lld measured a simulated cell", id);
}

json_t *results_objections(struct store_reader *reader, const int64_t *runs, size_t count,
                           bool real_pack, struct error *err)
{
    struct warnings objections = { 0 };
    struct analyzed_run run;
    size_t judged = 0;

    for (; judged < count && analyzed_run_load(reader, runs[judged], &run, err); judged++) {
        object_to(runs[judged], &run, real_pack, &objections);
        analyzed_run_free(&run);
    }

    json_t *list = judged == count ? warnings_json(&objections) : NULL;
    warnings_free(&objections);
    return list;
}

static json_t *spread_json(const struct combination *combination)
{
    static const char *const names[] = { "deviation", "min", "max" };
    json_t *json = json_object();

    for (size_t n = 0; n < COUNT_OF(names); n++) {
        struct tables tables = combination->mean;

        for (int row = 0; row < ROW_COUNT; row++) {
            for (int i = 0; i < tables.count; i++) {
                const struct summary *spread = &combination->spread[row][i];
                tables.value[row][i] = (double[]){ spread->deviation, spread->min, spread->max }[n];
            }
        }
        json_t *rows = tables_json(&tables, 3);
        json_object_del(rows, "break_point_mah");
        json_object_set_new(json, names[n], rows);
    }
    return json;
}

static json_t *name_outliers(struct lot *lot)
{
    json_t *list = json_array();

    for (size_t i = 0; i < lot->count; i++) {
        struct outlier outlier;

        if (!combine_outlier(&lot->combination, &lot->tables[i], &outlier))
            continue;

        json_t *json = json_copy(json_array_get(lot->members, i));
        const char *cell = string_in(json, "cell");
        double temperature = lot->tables[i].temperature[outlier.column];

        json_object_update_new(json, json_pack("{ss so so so so}", "point", row_key(outlier.row),
                                               "temperature_c", temperature_json(temperature),
                                               "value_mah", charge_json(outlier.value),
                                               "median_mah", charge_json(outlier.median), "score",
                                               value_json(outlier.score, 1)));
        json_array_append_new(list, json);
        warnings_add(&lot->warnings,
                     "run %.0f%s%s%s is an outlier, but is included in the mean: %s at %g °C is "
                     "%.0f mAh, against a median of %.0f",
                     number_in(json, "run"), *cell ? " (" : "", cell, *cell ? ")" : "",
                     row_name(outlier.row), temperature, outlier.value * 1000,
                     outlier.median * 1000);
    }
    return list;
}

static json_t *lot_json(struct lot *lot)
{
    const struct findings *first = lot->first.findings;
    struct findings mean = { .tables = lot->combination.mean,
                             .reference = first->reference,
                             .conditions = first->conditions,
                             .target = first->target };
    json_t *result = json_pack("{sO sO}", "runs", lot->members, "chemistry",
                               json_object_get(lot->first.about, "chemistry"));
    json_t *outliers = name_outliers(lot);

    if (!layout_encode(&mean.tables, &mean.target, &mean.image, &lot->warnings, &mean.refusal))
        warnings_add(&lot->warnings, "no EEPROM bytes in layout %s: %s",
                     layout_name(mean.target.layout), mean.refusal.cause);
    mean.warnings = lot->warnings;
    for (int row = 0; row < POINT_ROWS; row++)
        for (int i = 0; i < mean.tables.count; i++)
            mean.points[row][i].doubtful = lot->doubtful[row][i];
    result_set_tables(result, &mean);
    json_object_set_new(result, "spread", spread_json(&lot->combination));
    json_object_set_new(result, "outliers", outliers);
    return result;
}

json_t *results_combined(struct store_reader *reader, const int64_t *runs, size_t count,
                         const char *layout, struct error *err)
{
    struct lot lot = { 0 };
    json_t *result = load(reader, runs, count, layout, &lot, err) ? lot_json(&lot) : NULL;

    lot_free(&lot);
    return result;
}
