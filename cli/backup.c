/* cellbench backup: a consistent copy of the database, during a run too. */
#include "cli/sources.h"

static int run_backup(const struct cli_args *args)
{
    const char *path = cli_operand(args, 0);
    char name[PATH_MAX];
    struct error err;
    struct store_reader *reader = cli_open_database(args, &err);
    bool ok = reader && store_copy(reader, path, &err);

    store_reader_close(reader);
    if (!ok)
        return cli_fail(&err);
    text_print(name, sizeof name, "%s", path);
    if (cli_wants_json(args)) {
        json_t *result = json_pack("{s:s}", "file", name);
        cli_print_json(result);
        json_decref(result);
    } else {
        printf("The database has been copied to %s.\n", name);
    }
    return 0;
}

static const struct cli_option options[] = { CLI_DB_OPTION, { 0 } };

const struct cli_command backup_command = {
    .name = "backup",
    .summary = "copy the database to a new file, during a run too",
    .operands = "FILE",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .example = "cellbench backup monday.db",
    .run = run_backup,
};
