#include "analysis/export/model_export.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/export/model_writers.h"
#include "analysis/export/result_values.h"
#include "analysis/export/table_writers.h"
#include "analysis/model/predict.h"
#include "lib/alloc.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* Of the capacity an hour, where no load is given. */
static const double light_rate = 1.0 / 20;

/* Linux's drivers correct readings that they take about this long after a change of load. */
static const double resistance_time = 30;

/* The voltage at 100 % is taken this far into the discharge, when the load has settled. */
static const double settled_share = 0.003;

struct track {
    int count, room;
    double *removed, *voltage;
};

static void follow(void *ctx, const struct modelled_cell *cell)
{
    struct track *track = ctx;

    if (track->count == track->room) {
        track->room = track->room ? 2 * track->room : 1024;
        track->removed = alloc_resize(track->removed, (size_t)track->room, sizeof(double));
        track->voltage = alloc_resize(track->voltage, (size_t)track->room, sizeof(double));
    }
    track->removed[track->count] = model_full(cell->model, cell->ambient).state - cell->state.state;
    track->voltage[track->count++] = cell->voltage;
}

static bool find_curve(const struct model_job *job, double temperature, double current,
                       struct extrapolation *extrapolation, struct model_curve *curve,
                       struct error *err)
{
    const struct model *model = job->model;
    struct modelled_cell cell = modelled_cell_full(model, temperature, false);
    struct load load = load_of_current(current);
    struct track track = { 0 };
    double full = cell.state.state, until = job->product.empty_voltage;
    bool reached = predict_discharge(
        &cell, &(struct discharge){ &load, until, follow, &track, extrapolation });
    double depth = full - cell.state.state;

    *curve = (struct model_curve){ .temperature = temperature,
                                   .current = current,
                                   .capacity = depth * model->capacity,
                                   .energy = cell.energy };
    for (int i = 0; i < CURVE_POINTS; i++) {
        double share = 1 - i / (CURVE_POINTS - 1.0);
        struct place at = place_on(track.removed, track.count, depth * fmax(share, settled_share));

        curve->state[i] = full - depth * share;
        curve->rested[i] = model_open_circuit(model, curve->state[i], temperature);
        curve->loaded[i] = place_value(track.voltage, at);
    }
    free(track.removed);
    free(track.voltage);
    if (reached && depth > 0.02)
        return true;
    error_set(err, ERROR_INPUT,
              reached ? "under %s at %s the cell is below %s almost at once"
                      : "under %s at %s the model ends before the cell falls to %s",
              QUANTITY(current, UNIT_AMPERE), QUANTITY(temperature, UNIT_CELSIUS),
              QUANTITY(until, UNIT_VOLT));
    return error_remedy(err, reached ? "Give a smaller --load or a lower --until."
                                     : "Give a higher --until.");
}

static double resistance_at(const struct model *model, double state, double temperature,
                            double current)
{
    struct model_state cell = { .state = state };

    model_advance(model, &cell, -current, resistance_time);
    cell.state = state;
    return (model_open_circuit(model, state, temperature) -
            model_voltage(model, &cell, temperature)) /
           current;
}

/* In the shape of a result's "ocv". */
static json_t *curve_json(const struct model *model, const struct model_curve *curve, double load)
{
    json_t *percent = json_array(), *rested = json_array(), *resistance = json_array();
    json_t *loaded = json_array();

    for (int i = CURVE_POINTS - 1; i >= 0; i--) {
        json_array_append_new(percent, json_integer(i));
        json_array_append_new(rested, number_json(curve->rested[i]));
        json_array_append_new(loaded, number_json(curve->loaded[i]));
        json_array_append_new(resistance, number_json(resistance_at(model, curve->state[i],
                                                                    curve->temperature, load)));
    }
    return json_pack("{so so so so so so so so}", "temperature_c",
                     temperature_json(curve->temperature), "current_a", number_json(curve->current),
                     "capacity_mah", charge_json(curve->capacity), "energy_mwh",
                     value_json(1000 * curve->energy, 3), "charge_percent", percent,
                     "open_circuit_v", rested, "loaded_v", loaded, "resistance_ohm", resistance);
}

/* One curve for each of the model's temperatures that has data. */
static bool add_rested_curves(struct model_job *job, struct extrapolation *extrapolation,
                              struct error *err)
{
    const struct model *model = job->model;
    const double *range = model->range.temperature;
    double current = job->curve.current;
    json_t *curves = json_array();
    struct model_curve curve;

    json_object_set_new(job->result, "ocv", curves);
    for (int i = 0; i < model->columns; i++) {
        double temperature = model->temperature[i];

        if (model->range.known && (temperature < range[0] - 1 || temperature > range[1] + 1))
            continue;
        if (!find_curve(job, temperature, current, extrapolation, &curve, err))
            return false;
        json_array_append_new(curves, curve_json(model, &curve, current));
    }
    if (json_array_size(curves) == 0)
        json_array_append_new(curves, curve_json(model, &job->curve, current));
    return true;
}

void model_job_warn(struct model_job *job, const char *format, ...)
{
    char text[400];
    va_list args;

    va_start(args, format);
    text_vprint(text, sizeof text, format, args);
    va_end(args);
    warnings_add(job->warnings, "%s", text);
    json_object_set_new(job->result, "warnings", warnings_json(job->warnings));
}

static struct product complete(const struct model *model, struct product product)
{
    const struct model_range *range = &model->range;

    if (isnan(product.temperature))
        product.temperature =
            range->known ? round(fmax(range->temperature[0], fmin(range->temperature[1], 25))) : 25;
    if (isnan(product.empty_voltage))
        product.empty_voltage =
            ceil(20 * (range->known ? range->voltage[0] - 0.002
                                    : model_open_circuit(model, 0, product.temperature))) /
            20;
    if (isnan(product.taper))
        product.taper = model->charger.taper;
    return product;
}

static json_t *conditions_json(const struct model_job *job)
{
    const struct model *model = job->model;
    double voltage = model->charger.voltage;

    /* Linux's drivers for plain converters refuse a battery without one. */
    if (isnan(voltage))
        voltage = ceil(20 * model_open_circuit(model, model_full(model, 25).state, 25)) / 20;
    return json_pack("{so so so so}", "charge_current_a", value_json(model->charger.current, 3),
                     "charge_voltage_v", value_json(voltage, 2), "taper_current_a",
                     value_json(job->product.taper, 4), "active_empty_v",
                     number_json(job->product.empty_voltage));
}

static const struct writer {
    const char *name;
    /* Of the discharges: none, the product's, that for a gauge that looks up the voltage as read,
     * or one for each temperature. */
    enum { NEEDS_NONE, NEEDS_ONE, NEEDS_LOADED, NEEDS_ALL } needs;
    bool from_tables_too;
    bool (*of_result)(FILE *out, const json_t *result, struct error *err);
    bool (*of_job)(FILE *out, struct model_job *job, struct error *err);
} writers[] = {
    { "devicetree", NEEDS_ALL, true, write_devicetree, NULL },
    { "c-header", NEEDS_ALL, true, write_c_header, NULL },
    { "zephyr", NEEDS_LOADED, true, write_zephyr, NULL },
    { "meshtastic", NEEDS_LOADED, false, write_meshtastic, NULL },
    { "spice", NEEDS_NONE, false, NULL, write_spice },
    { "keithley-2281s", NEEDS_ONE, false, NULL, write_keithley },
    { "bq274xx", NEEDS_ONE, false, NULL, write_bq274xx },
    { "max17055", NEEDS_ONE, false, NULL, write_max17055 },
};

static const struct writer *find_writer(const char *format)
{
    for (size_t i = 0; i < COUNT_OF(writers); i++)
        if (strcmp(format, writers[i].name) == 0)
            return &writers[i];
    return NULL;
}

bool model_export_exists(const char *format)
{
    return find_writer(format);
}

bool model_export_needs_model(const char *format)
{
    return find_writer(format) && !find_writer(format)->from_tables_too;
}

static bool prepare(struct model_job *job, const struct writer *writer, struct error *err)
{
    const struct model *model = job->model;
    struct extrapolation extrapolation = { 0 };
    double load = job->product.load, temperature = job->product.temperature;
    struct model_state full = model_full(model, temperature);

    if (writer->needs == NEEDS_NONE)
        extrapolation_note(&extrapolation, model, &full, temperature, INFINITY);
    else if (!find_curve(job, temperature, isnan(load) ? light_rate * model->capacity : load,
                         &extrapolation, &job->curve, err))
        return false;
    if (writer->needs == NEEDS_ALL && !add_rested_curves(job, &extrapolation, err))
        return false;
    if (writer->needs == NEEDS_LOADED) {
        json_t *curve = curve_json(model, &job->curve, job->curve.current);

        if (isnan(load)) {
            json_object_del(curve, "loaded_v");
            warnings_add(job->warnings, "%s", rested_curve_warning);
        }
        json_object_set_new(job->result, "ocv", json_pack("[o]", curve));
    }
    if (model->simulated)
        warnings_add(job->warnings, "the model is of a simulated cell");
    extrapolation_warn(&extrapolation, model, job->warnings);
    json_object_set_new(job->result, "warnings", warnings_json(job->warnings));
    json_object_set_new(job->result, "predicted", json_true());
    json_object_set_new(job->result, "conditions", conditions_json(job));
    return true;
}

bool model_export(FILE *out, const char *format, const struct model *model,
                  const struct product *product, const json_t *origin, struct warnings *warnings,
                  struct error *err)
{
    const struct writer *writer = find_writer(format);
    struct model_job job = { .model = model,
                             .product = complete(model, *product),
                             .result = json_deep_copy(origin),
                             .warnings = warnings };
    bool ok =
        prepare(&job, writer, err) &&
        (writer->of_job ? writer->of_job(out, &job, err) : writer->of_result(out, job.result, err));
    json_decref(job.result);
    return ok;
}
