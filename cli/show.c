/* show.c - `cellbench show`. */
#include "cli/client.h"
#include "cli/sources.h"
#include "analysis/export/result_text.h"
#include "daemon/results/results.h"

static json_t *fetch(const struct cli_args *args, int64_t run, struct error *err)
{
    const char *database = cli_named_database(args);
    char path[48];

    snprintf(path, sizeof path, "runs/%lld", (long long)run);
    if (!database)
        return client_get(args, path, err);

    struct store_reader *reader = store_reader_open(database, err);
    if (!reader)
        return NULL;

    json_t *result = results_json(reader, run, err);
    store_reader_close(reader);
    return result;
}

static int run(const struct cli_args *args)
{
    struct error err;
    int64_t number;
    json_t *result =
        cli_parse_run(cli_operand(args, 0), &number, &err) ? fetch(args, number, &err) : NULL;

    if (!result)
        return cli_fail(&err);
    if (cli_wants_json(args))
        cli_print_json(result);
    else
        result_print(stdout, result);
    json_decref(result);
    return 0;
}

static const struct cli_option options[] = {
    CLI_DB_OPTION,
    { 0 },
};

const struct cli_command show_command = {
    .name = "show",
    .summary = "show a run's tables and warnings, so far as they are known",
    .operands = "RUN",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .example = "cellbench show 3\ncellbench show 1 --db rehearsal.db --json",
    .run = run,
};
