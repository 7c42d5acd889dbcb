/* cellbench predict --current, --power and --duty: charge, energy and running time. */
#include <math.h>
#include <string.h>

#include "analysis/export/readable.h"
#include "analysis/model/predict.h"
#include "cli/option_values.h"
#include "cli/predict.h"
#include "lib/json.h"

/* The mean load, as a share of the capacity an hour, and a part's length. */
static const double least_rate = 1e-7, most_rate = 1000, shortest = 1e-6, longest = 1e8;

static bool parse_amount(const char *text, const struct model *model, struct load_phase *phase,
                         struct error *err)
{
    phase->is_power = strpbrk(text, "wW");
    return phase->is_power ? quantity_parse(text, UNIT_WATT, &phase->amount, err)
                           : quantity_parse_current(text, model->capacity, &phase->amount, err);
}

static bool parse_part(const char *text, const struct model *model, struct load_phase *phase,
                       struct error *err)
{
    const char *colon = strchr(text, ':');
    char amount[80];

    if (!colon || strchr(colon + 1, ':')) {
        error_set(err, ERROR_INPUT, "--duty: \"%.60s\" is not one load and its time", text);
        return error_remedy(err, "Give each part by itself, as in --duty 2A:5s --duty 10mA:55s.");
    }
    text_print(amount, sizeof amount, "%.*s", (int)(colon - text), text);
    if (!parse_amount(amount, model, phase, err))
        return error_prefix(err, "--duty");
    return option_parse(&(struct value_rule){ "duty", UNIT_SECOND, shortest, longest }, colon + 1,
                        &phase->duration, err);
}

static bool check_size(const struct load *load, const struct model *model, struct error *err)
{
    double volts = model_open_circuit(model, 1, ROOM_TEMPERATURE), charge = 0, time = 0;
    bool sound = true;

    for (int i = 0; i < load->count; i++) {
        const struct load_phase *phase = &load->phases[i];
        double rate = phase->amount / (phase->is_power ? volts : 1) / model->capacity;

        sound = sound && rate >= 0 && rate <= most_rate;
        charge += rate * phase->duration;
        time += phase->duration;
    }
    if (sound && charge >= least_rate * time)
        return true;
    error_set(err, ERROR_INPUT, "the load must draw between %s and %s",
              QUANTITY(least_rate * model->capacity, UNIT_AMPERE),
              QUANTITY(most_rate * model->capacity, UNIT_AMPERE));
    return error_remedy(err, "Give what the product draws, without a sign. For a load that also "
                             "charges the cell, use --load.");
}

static bool read_load(const struct cli_args *args, const struct model *model, struct load *load,
                      struct error *err)
{
    const char *text;

    *load = (struct load){ .count = !cli_value(args, "duty"),
                           .phases = { { .is_power = cli_value(args, "power"), .duration = 1 } } };
    if (!cli_model_current(args, "current", model, &load->phases[0].amount, err) ||
        !cli_positive_quantity(args, "power", UNIT_WATT, &load->phases[0].amount, err))
        return false;
    for (int n = 0; (text = cli_nth_value(args, "duty", n)); n++) {
        if (n == LOAD_MAX_PHASES) {
            error_set(err, ERROR_INPUT, "--duty takes at most %d parts", LOAD_MAX_PHASES);
            return error_remedy(err, "Write a longer load as a log, and use --load.");
        }
        if (!parse_part(text, model, &load->phases[load->count++], err))
            return false;
    }
    return check_size(load, model, err);
}

static void note_warmest(void *warmest, const struct modelled_cell *cell)
{
    *(double *)warmest = fmax(*(double *)warmest, cell->temperature);
}

static void add_doubts(const struct cli_args *args, const struct modelled_cell *cell, bool reached,
                       struct warnings *warnings)
{
    if (!reached)
        warnings_add(warnings,
                     "the model's charge ends at %s, before the voltage asked for, so these "
                     "figures end at that point",
                     QUANTITY(cell->voltage, UNIT_VOLT));
    if (reached && model_full(cell->model, cell->ambient).state - cell->state.state < 0.01)
        warnings_add(warnings, "the load pulls a full cell down to that voltage almost at once");
    if (cli_value(args, "self-heating") && !cell->self_heating)
        warnings_add(warnings,
                     "the model's data do not show how the cell warms, so it is held at %s",
                     QUANTITY(cell->ambient, UNIT_CELSIUS));
    if (cell->time > 30 * 86400.0)
        warnings_add(warnings, "the model has no self-discharge, which matters over such a long "
                               "time; 'cellbench lifetime' includes it");
}

static void warn_of_short_pulses(const struct load *load, const struct model *model,
                                 struct warnings *warnings)
{
    for (int i = 0; i < load->count; i++)
        if (load_phase_is_unresolved(&load->phases[i], model)) {
            warnings_add(warnings,
                         "logs do not show a pulse of %s, so its voltage is taken as after %s; "
                         "the cell may last longer",
                         QUANTITY(load->phases[i].duration, UNIT_SECOND),
                         QUANTITY(SHORTEST_RESOLVED_PULSE, UNIT_SECOND));
            return;
        }
}

bool predict_for_load(const struct cli_args *args, const struct model *model, struct error *err)
{
    double temperature = ROOM_TEMPERATURE, until = NAN, warmest = -INFINITY;
    struct extrapolation extrapolation = { 0 };
    struct warnings warnings = { 0 };
    struct load load;

    if (!read_load(args, model, &load, err) || !predict_needs(args, "until", "3.0V", err) ||
        !cli_model_voltage(args, "until", model, &until, err) ||
        !cli_model_temperature(args, &temperature, err))
        return false;

    struct modelled_cell cell =
        modelled_cell_full(model, temperature, cli_value(args, "self-heating"));
    double full = cell.state.state;
    bool reached = predict_discharge(
        &cell, &(struct discharge){ &load, until, note_warmest, &warmest, &extrapolation });
    double charge = (full - cell.state.state) * model->capacity;
    bool extrapolating = extrapolation_warn(&extrapolation, model, &warnings) || !reached;

    add_doubts(args, &cell, reached, &warnings);
    warn_of_short_pulses(&load, model, &warnings);
    if (cli_wants_json(args)) {
        json_t *json =
            json_pack("{so so so so so so}", "delivered_mah", charge_json(charge), "delivered_wh",
                      value_json(cell.energy, 6), "runtime_s", value_json(cell.time, 1), "until_v",
                      number_json(until), "temperature_c", number_json(temperature),
                      "peak_temperature_c", value_json(warmest, 1));

        predict_mark(json, args, model, extrapolating, &warnings);
        cli_print_json(json);
        json_decref(json);
    } else {
        printf("Predicted from full to %s at %s: %.*f mAh and %.4g Wh in %s\n",
               QUANTITY(until, UNIT_VOLT), QUANTITY(temperature, UNIT_CELSIUS),
               readable_decimals(1000 * model->capacity), 1000 * charge, cell.energy,
               readable_duration(cell.time).text);
        if (cell.self_heating)
            printf("The cell warms to %.1f °C.\n", warmest);
        cli_print_warnings(stdout, &warnings);
    }
    warnings_free(&warnings);
    return true;
}
