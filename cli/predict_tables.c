/* cellbench predict --tables: note 2412's tables and bytes for a load that was not measured. */
#include "analysis/model/predict_tables.h"

#include <math.h>

#include "analysis/export/result_json.h"
#include "analysis/export/result_text.h"
#include "analysis/export/table_export.h"
#include "analysis/import/log_layout.h"
#include "cli/output.h"
#include "cli/predict.h"

static bool read_temperatures(const struct cli_args *args, struct table_request *request,
                              struct error *err)
{
    const char *text = cli_value(args, "temperature");

    text = text ? text : "0, 10, 20, 30, 40 C";
    request->count = (int)quantity_parse_list(text, UNIT_CELSIUS, NAN, request->temperatures,
                                              MAX_TEMPERATURES, err);
    if (request->count == 0)
        return error_prefix(err, "--temperature");
    for (int i = 0; i < request->count; i++) {
        if (!log_believable_temperature(request->temperatures[i]))
            return error_set(err, ERROR_INPUT, "--temperature: no cell works at %s",
                             QUANTITY(request->temperatures[i], UNIT_CELSIUS));
        for (int k = 0; k < i; k++)
            if (fabs(request->temperatures[k] - request->temperatures[i]) < 1)
                return error_set(err, ERROR_INPUT, "--temperature has %s twice",
                                 QUANTITY(request->temperatures[i], UNIT_CELSIUS));
    }
    return true;
}

static bool read_discharges(const struct cli_args *args, const struct model *model,
                            struct conditions *to, struct error *err)
{
    bool standby = cli_value(args, "standby-current") || cli_value(args, "standby-until");

    if (!predict_needs(args, "current", "500mA", err) ||
        !predict_needs(args, "until", "3.0V", err) ||
        (standby && !(predict_needs(args, "standby-current", "3mA", err) &&
                      predict_needs(args, "standby-until", "2.7V", err))) ||
        !cli_model_current(args, "current", model, &to->active_current, err) ||
        !cli_model_voltage(args, "until", model, &to->active_empty_voltage, err) ||
        !cli_model_current(args, "standby-current", model, &to->standby_current, err) ||
        !cli_model_voltage(args, "standby-until", model, &to->standby_empty_voltage, err))
        return false;
    if (!standby || to->standby_current < to->active_current)
        return true;
    error_set(err, ERROR_INPUT, "--standby-current is not below --current");
    return error_remedy(err, "Give what the product draws while it sleeps.");
}

static bool read_charge(const struct cli_args *args, const struct model *model,
                        struct conditions *to, struct error *err)
{
    bool known = !isnan(model->charger.current);

    if (!cli_model_current(args, "charge-current", model, &to->charge_current, err) ||
        !cli_positive_quantity(args, "charge-voltage", UNIT_VOLT, &to->charge_voltage, err) ||
        !cli_model_current(args, "taper", model, &to->taper_current, err))
        return false;
    if (!known && isnan(to->charge_current + to->charge_voltage + to->taper_current)) {
        error_set(err, ERROR_INPUT, "the tables need a charge, and the model's data hold none");
        return error_remedy(err, "Describe the product's charger, as in --charge-current 500mA "
                                 "--charge-voltage 4.2V --taper 50mA.");
    }
    if (cli_value(args, "charge-voltage") && isnan(to->taper_current)) {
        error_set(err, ERROR_INPUT,
                  "--charge-voltage needs --taper, since the charges in the model's data held no "
                  "voltage");
        return error_remedy(err, "Give the current at which the charge ends, as in --taper 50mA.");
    }
    if (to->taper_current >= to->charge_current) {
        error_set(err, ERROR_INPUT, "the taper of %s is not below the charge current of %s",
                  QUANTITY(to->taper_current, UNIT_AMPERE),
                  QUANTITY(to->charge_current, UNIT_AMPERE));
        return error_remedy(err, "Correct --taper or --charge-current.");
    }
    return true;
}

static bool write_result(const struct cli_args *args, const json_t *result,
                         const struct findings *findings, struct error *err)
{
    const char *format = cli_value(args, "format");
    struct output output;

    if (!output_open(&output, cli_value(args, "output"), err))
        return false;
    if (format)
        cli_print_warnings(stderr, &findings->warnings);
    /* A file is for `eeprom write`. */
    if (!format && (cli_wants_json(args) || output.path))
        format = "json";
    if (!format)
        result_print(output.stream, result);
    return output_close(&output,
                        !format || table_export(output.stream, format, result,
                                                findings->target.sense_resistor, err),
                        err);
}

bool predict_for_tables(const struct cli_args *args, const struct model *model, struct error *err)
{
    struct table_request request = { .conditions = { .charge_current = model->charger.current,
                                                     .charge_voltage = model->charger.voltage,
                                                     .taper_current = model->charger.taper,
                                                     .standby_current = NAN,
                                                     .standby_empty_voltage = NAN },
                                     .options = analysis_defaults() };
    bool extrapolating;

    if (!read_discharges(args, model, &request.conditions, err) ||
        !read_charge(args, model, &request.conditions, err) ||
        !read_temperatures(args, &request, err) || !cli_table_options(args, &request.options, err))
        return false;

    struct findings *findings = predict_tables(model, &request, &extrapolating, err);
    if (!findings)
        return false;

    json_t *result = json_pack("{ss}", "source", "model");
    result_set_tables(result, findings);
    predict_mark(result, args, model, extrapolating, &findings->warnings);

    bool ok = write_result(args, result, findings, err);
    json_decref(result);
    findings_free(findings);
    return ok;
}
