/* packs.c - `cellbench packs`. */
#include "cli/client.h"
#include "cli/columns.h"
#include "cli/output.h"
#include "cli/sources.h"
#include "daemon/api/pack_list.h"

static void print_table(const json_t *packs)
{
    static const char *const titles[] = { "PACK",     "FROM RUN", "WRITTEN", "CHANNEL",
                                          "OPERATOR", "STATE",    NULL };
    struct columns table = { .titles = titles };
    struct text text = { 0 };
    const json_t *pack;
    size_t i;

    json_array_foreach (packs, i, pack) {
        struct text runs = { 0 };

        pack_list_add_runs(&runs, pack);
        columns_add(&table, "%s", string_in(pack, "pack"));
        columns_add(&table, "%s", runs.data ? runs.data : "");
        columns_add_time(&table, number_in(pack, "unix_time_s"));
        columns_add(&table, "%s", string_in(pack, "channel"));
        columns_add(&table, "%s", string_in(pack, "operator"));
        columns_add(&table, "%s", string_in(pack, "state"));
        text_free(&runs);
    }
    columns_finish(&table, &text);
    fputs(json_array_size(packs) ? text.data : "No pack has been programmed.\n", stdout);
    text_free(&text);
}

static bool print_list(const struct cli_args *args, struct store_reader *reader, int64_t run,
                       struct error *err)
{
    json_t *list = pack_list_json(reader, run, SIZE_MAX, err);

    if (!list)
        return false;
    if (cli_wants_json(args))
        cli_print_json(list);
    else
        print_table(json_object_get(list, "packs"));
    json_decref(list);
    return true;
}

static bool write_csv(const char *path, struct store_reader *reader, int64_t run, struct error *err)
{
    struct text csv = { 0 };
    struct output output;
    bool written = pack_list_csv(reader, run, &csv, err) && output_open(&output, path, err);

    if (written) {
        fputs(csv.data, output.stream);
        written = output_close(&output, true, err);
    }
    text_free(&csv);
    return written;
}

static int run_packs(const struct cli_args *args)
{
    const char *path = cli_value(args, "output");
    struct error err;
    int64_t run = 0;
    struct store_reader *reader =
        cli_operand_count(args) ? cli_open_run(args, &run, &err) : cli_open_database(args, &err);
    bool ok =
        reader && (path ? write_csv(path, reader, run, &err) : print_list(args, reader, run, &err));

    store_reader_close(reader);
    return ok ? 0 : cli_fail(&err);
}

static const struct cli_option options[] = {
    CLI_DB_OPTION,
    { "output", "FILE", "write the list there as CSV, with each pack's bytes; - for the screen" },
    { 0 },
};

const struct cli_command packs_command = {
    .name = "packs",
    .summary = "list the packs that were programmed, all or from one run",
    .operands = "[RUN]",
    .max_operands = 1,
    .options = options,
    .example = "cellbench packs\ncellbench packs 3 --output batch.csv",
    .run = run_packs,
};
