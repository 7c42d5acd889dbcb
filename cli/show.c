/* show.c - `cellbench show`. */
#include <string.h>
#include <unistd.h>

#include "analysis/export/result_stream.h"
#include "analysis/export/result_text.h"
#include "cli/client.h"
#include "cli/sources.h"
#include "daemon/results/results.h"

/* Closes the reader, which may be NULL. */
static bool show_stored(const struct cli_args *args, struct store_reader *reader, int64_t run,
                        struct error *err)
{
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

static json_t *fetch(const struct cli_args *args, int64_t run, bool brief, struct error *err)
{
    char path[64];

    snprintf(path, sizeof path, "runs/%lld?brief=%d", (long long)run, brief);
    return client_get(args, path, err);
}

static bool is_abridged(const json_t *result)
{
    return number_in(result, "step_count") >
           (double)json_array_size(json_object_get(result, "steps"));
}

static bool show(const struct cli_args *args, int64_t run, struct error *err)
{
    if (cli_named_database(args))
        return show_stored(args, cli_open_database(args, err), run, err);

    json_t *result = fetch(args, run, true, err);

    if (!result && strcmp(cli_socket(args), DEFAULT_SOCKET) == 0 &&
        access(DEFAULT_DATABASE, F_OK) == 0)
        return show_stored(args, cli_open_database(args, err), run, err);
    /* From the daemon's file a long result can be streamed; its reply has to be held whole. */
    if (cli_wants_json(args) && is_abridged(result)) {
        struct store_reader *reader = cli_open_database(args, err);

        json_decref(result);
        if (reader)
            return show_stored(args, reader, run, err);
        result = fetch(args, run, false, err);
    }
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
    bool ok = cli_parse_run(cli_operand(args, 0), &number, &err) && show(args, number, &err);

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
