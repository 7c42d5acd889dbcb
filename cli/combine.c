/* cellbench combine: one table for a kind of cell, from runs on several. */
#include <math.h>
#include <stdlib.h>

#include "analysis/export/result_text.h"
#include "analysis/export/table_export.h"
#include "cli/sources.h"
#include "daemon/results/results.h"
#include "lib/alloc.h"

static json_t *combine(const struct cli_args *args, struct error *err)
{
    int count = cli_operand_count(args);
    int64_t *runs = alloc_array(count, sizeof *runs);
    bool ok = true;

    for (int i = 0; ok && i < count; i++)
        ok = cli_parse_run(cli_operand(args, i), &runs[i], err);

    struct store_reader *reader = ok ? cli_open_database(args, err) : NULL;
    json_t *result =
        reader ? results_combined(reader, runs, count, cli_value(args, "layout"), err) : NULL;

    store_reader_close(reader);
    free(runs);
    return result;
}

static int run(const struct cli_args *args)
{
    const char *format = cli_value(args, "format");
    double sense_resistor = NAN;
    struct error err;
    bool ok = cli_positive_quantity(args, "sense-resistor", UNIT_OHM, &sense_resistor, &err);
    json_t *result = ok ? combine(args, &err) : NULL;

    if (!result)
        return cli_fail(&err);
    if (format)
        ok = table_export(stdout, format, result, sense_resistor, &err);
    else if (cli_wants_json(args))
        cli_print_json(result);
    else
        result_print(stdout, result);
    json_decref(result);
    return ok ? 0 : cli_fail(&err);
}

static const struct cli_option options[] = {
    { "layout", "NAME", "the EEPROM layout: fuelpack or linux (default: the profile's)" },
    { "format", "NAME", "print the mean as json, c-header, eeprom or ds2780" },
    { "sense-resistor", "RESISTANCE", "the sense resistor, for format ds2780" },
    CLI_DB_OPTION,
    { 0 },
};

const struct cli_command combine_command = {
    .name = "combine",
    .summary = "average the tables of several runs, with their spread and outliers",
    .operands = "RUN RUN...",
    .min_operands = 2,
    .max_operands = CLI_ANY,
    .options = options,
    .example = "cellbench combine 1 2 3 4",
    .run = run,
};
