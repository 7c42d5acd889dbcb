/* cellbench fit: a cell model from runs or logs. */
#include <math.h>
#include <string.h>

#include "analysis/export/fit_result.h"
#include "analysis/export/readable.h"
#include "analysis/model/model_file.h"
#include "analysis/report/fit_report.h"
#include "cli/columns.h"
#include "cli/models.h"
#include "cli/output.h"
#include "lib/json.h"
#include "lib/printable.h"

static bool is_run(const char *operand)
{
    return *operand && strspn(operand, "0123456789") == strlen(operand);
}

/* Each log is read alone: the fit places it by its own full charge, and not by the log before. */
static bool record_log(const char *path, const struct log_options *options,
                       struct recording *recording, struct warnings *warnings, struct error *err)
{
    const char *slash = strrchr(path, '/');
    struct log_report report = { 0 };
    char name[200];

    text_print(name, sizeof name, "%s",
               strcmp(path, "-") == 0 ? "standard input"
               : slash                ? slash + 1
                                      : path);
    make_printable(name);
    recording_begin(recording, name);

    bool ok = log_read(&path, 1, options, recording_add, recording, &report, err);
    for (size_t i = 0; i < report.warnings.count; i++)
        warnings_add(warnings, "%s", report.warnings.texts[i]);
    warnings_free(&report.warnings);
    return ok;
}

static bool record(const struct cli_args *args, struct recording *recording,
                   struct warnings *warnings, struct error *err)
{
    struct log_options options = { 0 };
    double temperatures[LOG_MAX_FILES];
    struct store_reader *reader = NULL;
    size_t logs = 0, next_log = 0;
    bool ok = cli_log_options(args, &options, temperatures, err);

    for (int i = 0; i < cli_operand_count(args); i++)
        logs += !is_run(cli_operand(args, i));
    if (ok && options.temperature_count > 1 && options.temperature_count != logs) {
        error_set(err, ERROR_INPUT, "--temperature lists %zu temperatures for %zu logs",
                  options.temperature_count, logs);
        ok = error_remedy(err, "Give one for all, or one for each log.");
    }
    for (int i = 0; ok && i < cli_operand_count(args) && !recording->overflowed; i++) {
        const char *operand = cli_operand(args, i);
        struct log_options own = options;
        int64_t run;

        if (is_run(operand)) {
            ok = cli_parse_run(operand, &run, err) &&
                 (reader || (reader = cli_open_database(args, err))) &&
                 cli_record_run(reader, run, recording, err);
            continue;
        }
        if (options.temperature_count > 1) {
            own.temperatures += next_log++;
            own.temperature_count = 1;
        }
        ok = cli_spare_input(args, "output", operand, err) &&
             cli_spare_input(args, "report", operand, err) &&
             record_log(operand, &own, recording, warnings, err);
    }
    store_reader_close(reader);
    return ok;
}

static void add_range(const struct fit *fit, struct text *out)
{
    static const char *const titles[] = { ">°C", ">Deepest mAh", ">Largest load",
                                          ">Mean over minutes", NULL };
    const struct model *model = fit->model;
    struct columns table = { .titles = titles };

    text_addf(out, "\nThe data cover %.2f to %.2f V and %.0f to %.0f °C:\n",
              model->range.voltage[0], model->range.voltage[1], model->range.temperature[0],
              model->range.temperature[1]);
    for (int i = fit->first_tested; i < fit->first_tested + fit->tested; i++) {
        double mah = 1000 * (model->full[i] - model->range.lowest_state[i]) * model->capacity;

        columns_add(&table, "%s", readable_number(model->temperature[i], 0).text);
        columns_add(&table, "%s", readable_number(mah, readable_decimals(mah)).text);
        columns_add(&table, "%s", readable_current(model->range.discharge[i]).text);
        columns_add(&table, "%s", readable_current(model->range.sustained[i]).text);
    }
    columns_finish(&table, out);
}

static void print_fit(FILE *stream, const struct cli_args *args, const struct fit *fit)
{
    static const char *const titles[] = { "Discharge",     ">°C",       ">mAh",
                                          ">RMS error mV", ">Worst mV", NULL };
    struct columns table = { .titles = titles };
    struct text out = { 0 };

    for (int n = 0; n < fit->leg_count; n++) {
        const struct fit_leg *leg = &fit->legs[n];

        columns_add(&table, leg->number ? "%s, %d" : "%s", leg->source, leg->number);
        columns_add(&table, "%s", readable_number(leg->temperature, 0).text);
        columns_add(&table, "%.*f", readable_decimals(1000 * fit->model->capacity),
                    1000 * leg->depth);
        columns_add(&table, "%.1f", 1000 * leg->rms_error);
        columns_add(&table, "%.0f", 1000 * leg->worst_error);
    }
    columns_finish(&table, &out);
    add_range(fit, &out);
    fprintf(stream, "%s\nThe model has %d relaxation branches and an RMS error of %.1f mV.\n",
            out.data, fit->model->branch_count, 1000 * fit->model->range.rms_error);
    if (!cli_value(args, "report"))
        fprintf(stream, "To see its errors in plots, add --report FILE.html.\n");
    cli_print_warnings(stream, &fit->warnings);
    text_free(&out);
}

static bool write_files(const struct cli_args *args, const struct fit *fit, struct error *err)
{
    const char *path = cli_value(args, "output"), *page = cli_value(args, "report");
    struct text text = { 0 };
    struct output output;

    if (!output_open(&output, path, err))
        return false;
    model_to_text(fit->model, &text);
    fputs(text.data, output.stream);
    text_free(&text);
    if (!output_close(&output, true, err))
        return false;
    if (!page)
        return true;
    if (!cli_spare_input(args, "report", path, err) || !output_open(&output, page, err))
        return false;
    fit_report_write(output.stream, fit, strrchr(path, '/') ? strrchr(path, '/') + 1 : path);
    return output_close(&output, true, err);
}

static bool check_outputs(const struct cli_args *args, struct error *err)
{
    const char *path = cli_value(args, "output"), *page = cli_value(args, "report");

    if (path && strcmp(path, "-") != 0 && (!page || strcmp(page, "-") != 0))
        return true;
    error_set(err, ERROR_INPUT, "fit needs a file for the %s",
              path && strcmp(path, "-") != 0 ? "report" : "model");
    return error_remedy(err, "Name it, as in --output cell.model --report cell.html.");
}

static int run_fit(const struct cli_args *args)
{
    struct recording recording = { 0 };
    struct warnings of_logs = { 0 };
    struct fit *fit = NULL;
    struct error err;

    if (check_outputs(args, &err) && record(args, &recording, &of_logs, &err))
        fit = fit_model(&recording, cli_value(args, "from-full"), &err);
    for (size_t i = 0; fit && i < of_logs.count; i++)
        warnings_add(&fit->warnings, "%s", of_logs.texts[i]);

    bool ok = fit && write_files(args, fit, &err);
    if (ok && cli_wants_json(args)) {
        json_t *json = fit_json(fit);

        json_object_set_new(json, "model", value_string(cli_value(args, "output")));
        cli_print_json(json);
        json_decref(json);
    } else if (ok) {
        print_fit(stdout, args, fit);
    } else {
        cli_print_warnings(stderr, &of_logs);
    }
    fit_free(fit);
    warnings_free(&of_logs);
    recording_free(&recording);
    return ok ? 0 : cli_fail(&err);
}

static const struct cli_option options[] = {
    { "output", "MODEL", "the file to write the model to" },
    { "report", "FILE", "also write an HTML page with plots of the model's errors" },
    { "from-full", NULL, "each log begins with a full cell, which was refilled between them" },
    CLI_DB_OPTION,
    CLI_LOG_OPTIONS,
    { 0 },
};

const struct cli_command fit_command = {
    .name = "fit",
    .summary = "make a cell model from pulse tests and discharges",
    .operands = "RUN... | LOG...",
    .min_operands = 1,
    .max_operands = CLI_ANY,
    .options = options,
    .example = "cellbench fit 3 4 --output cell.model --report cell.html\n"
               "cellbench fit pulses_*.csv slow.csv --from-full --output cell.model",
    .run = run_fit,
};
