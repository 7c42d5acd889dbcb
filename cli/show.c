/* show.c - `cellbench show`. */
#include "analysis/export/result_stream.h"
#include "analysis/export/result_text.h"
#include "cli/client.h"
#include "cli/sources.h"
#include "daemon/results/results.h"

static bool show_stored(const struct cli_args *args, int64_t run, struct error *err)
{
    struct store_reader *reader = store_reader_open(cli_named_database(args), err);
    json_t *result = NULL;
    struct findings *findings = reader ? results_findings(reader, run, &result, err) : NULL;
    bool ok = findings != NULL;

    store_reader_close(reader);
    if (ok && cli_wants_json(args))
        ok = result_write(stdout, FORM_JSON, result, findings, err);
    else if (ok)
        result_print_with_steps(stdout, result);
    findings_free(findings);
    json_decref(result);
    return ok;
}

static bool show_served(const struct cli_args *args, int64_t run, struct error *err)
{
    char path[64];

    snprintf(path, sizeof path, "runs/%lld%s", (long long)run,
             cli_wants_json(args) ? "" : "?brief=1");

    json_t *result = client_get(args, path, err);
    if (!result)
        return false;
    if (cli_wants_json(args))
        cli_print_json(result);
    else
        result_print_with_steps(stdout, result);
    json_decref(result);
    return true;
}

static int run(const struct cli_args *args)
{
    struct error err;
    int64_t number;
    bool ok = cli_parse_run(cli_operand(args, 0), &number, &err) &&
              (cli_named_database(args) ? show_stored : show_served)(args, number, &err);

    return ok ? 0 : cli_fail(&err);
}

static const struct cli_option options[] = {
    CLI_DB_OPTION,
    { 0 },
};

const struct cli_command show_command = {
    .name = "show",
    .summary = "show a run's cycles, steps, tables and warnings, so far as they are known",
    .operands = "RUN",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .example = "cellbench show 3\ncellbench show 1 --db rehearsal.db --json",
    .run = run,
};
