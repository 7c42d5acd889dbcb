/* cellbench compare: several runs side by side, as one printable HTML file. */
#include <stdlib.h>

#include "cli/output.h"
#include "cli/sources.h"
#include "daemon/results/results.h"
#include "lib/alloc.h"

/* --json gives the figures, and leaves the page to --output. */
static bool compare(const struct cli_args *args, const int64_t *runs, size_t count,
                    struct store_reader *reader, struct error *err)
{
    json_t *figures = NULL;
    struct output output;

    if (!output_open_page(&output, cli_value(args, "output"), err))
        return false;

    FILE *out = cli_wants_json(args) && !output.path ? NULL : output.stream;
    bool ok = output_close(&output, results_compare(reader, runs, count, out, &figures, err), err);

    if (ok && cli_wants_json(args))
        cli_print_json(figures);
    json_decref(figures);
    return ok;
}

static int run_compare(const struct cli_args *args)
{
    int count = cli_operand_count(args);
    int64_t *runs = alloc_array(count, sizeof *runs);
    struct error err;
    bool ok = true;

    for (int i = 0; ok && i < count; i++)
        ok = cli_parse_run(cli_operand(args, i), &runs[i], &err);

    struct store_reader *reader = ok ? cli_open_database(args, &err) : NULL;
    ok = reader && compare(args, runs, count, reader, &err);
    store_reader_close(reader);
    free(runs);
    return ok ? 0 : cli_fail(&err);
}

static const struct cli_option options[] = {
    CLI_DB_OPTION,
    CLI_OUTPUT_OPTION,
    { 0 },
};

const struct cli_command compare_command = {
    .name = "compare",
    .summary = "put several runs side by side in one printable HTML file",
    .operands = "RUN RUN...",
    .min_operands = 2,
    .max_operands = CLI_ANY,
    .options = options,
    .example = "cellbench compare 3 4 7 --output cells.html",
    .run = run_compare,
};
