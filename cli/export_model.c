#include "cli/export_model.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/models.h"
#include "cli/output.h"
#include "daemon/results/results.h"
#include "lib/alloc.h"
#include "lib/json.h"

static bool names_file(const struct cli_args *args)
{
    return !cli_names_run(args) && access(cli_operand(args, 0), F_OK) == 0;
}

static const char *product_option(const struct cli_args *args)
{
    static const struct cli_option options[] = { CLI_PRODUCT_OPTIONS };

    for (size_t i = 0; i < COUNT_OF(options); i++)
        if (cli_value(args, options[i].name))
            return options[i].name;
    return NULL;
}

bool export_wants_model(const struct cli_args *args)
{
    const char *format = cli_value(args, "format");

    return names_file(args) || product_option(args) || (format && model_export_needs_model(format));
}

static bool write_model(const struct cli_args *args, const struct model *model,
                        const json_t *origin, struct warnings *warnings, struct error *err)
{
    struct product product = { NAN, NAN, NAN, NAN, NAN };
    struct output output;

    if (!cli_model_current(args, "load", model, &product.load, err) ||
        !cli_model_temperature(args, &product.temperature, err) ||
        !cli_model_voltage(args, "until", model, &product.empty_voltage, err) ||
        !cli_model_current(args, "taper", model, &product.taper, err) ||
        !cli_positive_quantity(args, "sense-resistor", UNIT_OHM, &product.sense_resistor, err) ||
        !output_open(&output, cli_value(args, "output"), err))
        return false;
    if (isnan(product.empty_voltage))
        product.empty_voltage = number_in(json_object_get(origin, "conditions"), "active_empty_v");

    bool ok = model_export(output.stream, cli_value(args, "format"), model, &product, origin,
                           warnings, err);
    if (ok)
        cli_print_warnings(stderr, warnings);
    return output_close(&output, ok, err);
}

static bool export_file(const struct cli_args *args, struct error *err)
{
    const char *path = cli_operand(args, 0);
    struct model *model = cli_read_model(path, err);
    json_t *origin = json_pack("{so}", "model", value_string(path));
    struct warnings warnings = { 0 };
    bool ok = model && cli_spare_input(args, "output", path, err) &&
              write_model(args, model, origin, &warnings, err);

    warnings_free(&warnings);
    json_decref(origin);
    free(model);
    return ok;
}

static json_t *origin_of(json_t *result)
{
    static const char *const keys[] = { "run",  "state",     "simulated",
                                        "cell", "chemistry", "conditions" };
    json_t *origin = json_object();

    for (size_t i = 0; i < COUNT_OF(keys); i++)
        json_object_set(origin, keys[i], json_object_get(result, keys[i]));
    return origin;
}

static bool export_fit(const struct cli_args *args, struct error *err)
{
    struct recording recording = { 0 };
    int64_t run;
    struct store_reader *reader = cli_open_run(args, &run, err);
    json_t *result = reader ? results_json(reader, run, err) : NULL, *origin = origin_of(result);
    struct fit *fit = result && cli_record_run(reader, run, &recording, err)
                          ? fit_model(&recording, false, err)
                          : NULL;
    bool ok = fit && write_model(args, fit->model, origin, &fit->warnings, err);

    fit_free(fit);
    recording_free(&recording);
    json_decref(origin);
    json_decref(result);
    store_reader_close(reader);
    return ok;
}

static bool check_format(const struct cli_args *args, struct error *err)
{
    const char *format = cli_value(args, "format");

    if (format && model_export_exists(format))
        return true;
    if (!format)
        error_set(err, ERROR_INPUT, "export needs --format");
    else if (cli_names_run(args))
        error_set(err, ERROR_INPUT, "format %.40s does not take --%s", format,
                  product_option(args));
    else
        error_set(err, ERROR_INPUT, "a model has no format \"%.40s\"", format);
    return error_remedy(err,
                        "A model gives devicetree, zephyr, c-header, " MODEL_EXPORT_NAMES
                        ". For gauge tables at another load, see 'cellbench predict --tables'.");
}

int export_model(const struct cli_args *args)
{
    struct error err;
    bool ok = check_format(args, &err) &&
              (cli_names_run(args) ? export_fit(args, &err) : export_file(args, &err));

    return ok ? 0 : cli_fail(&err);
}
