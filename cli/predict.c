/* cellbench predict: what a modelled cell does under a load. */
#include "cli/predict.h"

#include <stdlib.h>
#include <string.h>

#include "analysis/export/result_values.h"
#include "cli/output.h"
#include "lib/alloc.h"

static const struct cli_option options[] = {
    { "load", "LOG", "write the voltage under this log's current, as Battery Data Format" },
    { "current", "CURRENT", "a steady current, such as 350mA or C/2" },
    { "power", "POWER", "a steady power, such as 1.5W" },
    { "duty", "LOAD:TIME", "one part of a repeating load, such as 2A:5s; repeat it for each part" },
    { "until", "VOLTAGE", "the voltage at which the discharge ends" },
    { "temperature", "LIST",
      "the cell's temperature; several for --tables; for a log, if it has none" },
    { "self-heating", NULL, "let the cell warm above that temperature, as it did on the bench" },
    { "tables", NULL, "give note 2412's tables and bytes for --current and --until" },
    { "standby-current", "CURRENT", "the current of the tables' standby discharge" },
    { "standby-until", "VOLTAGE", "the voltage at which the standby discharge ends" },
    { "charge-current", "CURRENT",
      "the current of the tables' charge (default: as in the model's data)" },
    { "charge-voltage", "VOLTAGE", "the voltage of that charge" },
    { "taper", "CURRENT", "the current at which that charge ends" },
    { "format", "NAME", "print the tables as json, c-header, eeprom or ds2780" },
    CLI_TABLE_OPTIONS,
    CLI_OUTPUT_OPTION,
    { "column", "ROLE=COLUMN", "what a log's column holds, and in what unit: current=Ibat:mA" },
    { "positive", "DIRECTION", "what a log's positive current is: charge or discharge" },
    { "max-gap", "TIME", "count no charge between a log's rows that are further apart" },
    { 0 },
};

static const struct form {
    const char *option; /* that chooses it */
    bool (*run)(const struct cli_args *args, const struct model *model, struct error *err);
    const char *takes; /* the other options, each between spaces */
} forms[] = {
    { "tables", predict_for_tables,
      " current until temperature standby-current standby-until charge-current charge-voltage "
      "taper "
      "format break-point layout sense-resistor capacity output " },
    { "load", predict_for_log, " temperature output column positive max-gap " },
    { "current", predict_for_load, " until temperature self-heating " },
    { "power", predict_for_load, " until temperature self-heating " },
    { "duty", predict_for_load, " until temperature self-heating " },
};

void predict_mark(json_t *result, const struct cli_args *args, const struct model *model,
                  bool extrapolating, const struct warnings *warnings)
{
    json_object_update_new(result, json_pack("{so sb sb sb so}", "model",
                                             value_string(cli_operand(args, 0)), "predicted", true,
                                             "simulated", model->simulated, "extrapolating",
                                             extrapolating, "warnings", warnings_json(warnings)));
}

bool predict_needs(const struct cli_args *args, const char *option, const char *example,
                   struct error *err)
{
    if (cli_value(args, option))
        return true;
    error_set(err, ERROR_INPUT, "this prediction needs --%s", option);
    return error_remedy(err, "Give it, as in --%s %s.", option, example);
}

static bool takes_options(const struct cli_args *args, const struct form *form, struct error *err)
{
    for (const struct cli_option *option = options; option->name; option++) {
        char word[40];

        text_print(word, sizeof word, " %s ", option->name);
        if (!cli_value(args, option->name) || strcmp(option->name, form->option) == 0 ||
            strstr(form->takes, word))
            continue;
        error_set(err, ERROR_INPUT, "--%s does not go with --%s", option->name, form->option);
        return error_remedy(err, strcmp(option->name, "format") == 0
                                     ? "Add --tables, or use 'cellbench export MODEL --format'."
                                     : "Leave one of them out.");
    }
    return true;
}

static const struct form *choose_form(const struct cli_args *args, struct error *err)
{
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        if (cli_value(args, forms[i].option))
            return takes_options(args, &forms[i], err) ? &forms[i] : NULL;
    error_set(err, ERROR_INPUT, "predict needs a load");
    error_remedy(err, "Give --current, --power or --duty, or a log with --load.");
    return NULL;
}

static int run_predict(const struct cli_args *args)
{
    struct error err;
    const struct form *form = choose_form(args, &err);
    struct model *model = form ? cli_read_model(cli_operand(args, 0), &err) : NULL;
    bool ok = model && cli_spare_input(args, "output", cli_operand(args, 0), &err) &&
              form->run(args, model, &err);

    free(model);
    return ok ? 0 : cli_fail(&err);
}

const struct cli_command predict_command = {
    .name = "predict",
    .summary = "predict voltage, running time or gauge tables from a cell model",
    .operands = "MODEL",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .example = "cellbench predict cell.model --current 350mA --temperature 0C --until 3.0V\n"
               "cellbench predict cell.model --duty 2A:5s --duty 10mA:55s --until 3.0V\n"
               "cellbench predict cell.model --load drive.csv --output voltage.bdf.csv\n"
               "cellbench predict cell.model --tables --current 500mA --until 3.2V --json",
    .run = run_predict,
};
