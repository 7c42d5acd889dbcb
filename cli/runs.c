/* runs.c - `cellbench runs`. */
#include <math.h>
#include <time.h>

#include "daemon/api/run_json.h"
#include "cli/client.h"
#include "cli/columns.h"
#include "cli/sources.h"

static json_t *from_file(const char *path, struct error *err)
{
    struct store_reader *reader = store_reader_open(path, err);

    if (!reader)
        return NULL;

    json_t *list = run_list_json(reader, INT64_MAX, SIZE_MAX, err);
    store_reader_close(reader);
    return list;
}

/* The daemon gives the newest page first. */
static json_t *from_daemon(const struct cli_args *args, struct error *err)
{
    json_t *list = client_get(args, "runs", err);

    while (list) {
        json_t *runs = json_object_get(list, "runs");
        char path[48];

        if (!(json_array_size(runs) < number_in(list, "total")))
            break;
        snprintf(path, sizeof path, "runs?before=%lld", field_run(json_array_get(runs, 0)));

        json_t *older = client_get(args, path, err);
        json_array_extend(json_object_get(older, "runs"), runs);
        json_object_set(older, "total", json_object_get(list, "total"));
        json_decref(list);
        list = older;
    }
    return list;
}

static void add_date(struct columns *table, double unix_time)
{
    char date[32] = "";
    struct tm parts;

    if (isfinite(unix_time) && localtime_r(&(time_t){ (time_t)unix_time }, &parts))
        strftime(date, sizeof date, "%Y-%m-%d %H:%M", &parts);
    columns_add(table, "%s", date);
}

static void print_runs(const json_t *runs)
{
    static const char *const titles[] = { ">RUN",    "STATE", "CHANNEL", "CELL",   "PROFILE",
                                          "STARTED", "ENDED", "BENCH",   "REASON", NULL };
    struct columns table = { .titles = titles };
    struct text text = { 0 };
    const json_t *run;
    size_t i;

    json_array_foreach (runs, i, run) {
        columns_add(&table, "%lld", field_run(run));
        columns_add(&table, "%s", string_in(run, "state"));
        columns_add(&table, "%s", string_in(run, "channel"));
        columns_add(&table, "%s", string_in(run, "cell"));
        columns_add(&table, "%s", string_in(run, "profile"));
        add_date(&table, number_in(run, "started_unix_s"));
        add_date(&table, number_in(run, "ended_unix_s"));
        columns_add(&table, "%s", field_flag(run, "simulated") ? "simulated" : "");
        columns_add(&table, "%s", string_in(run, "reason"));
    }
    columns_finish(&table, &text);
    fputs(json_array_size(runs) ? text.data : "There are no runs yet.\n", stdout);
    text_free(&text);
}

static int run(const struct cli_args *args)
{
    const char *path = cli_named_database(args);
    struct error err;
    json_t *list = path ? from_file(path, &err) : from_daemon(args, &err);

    if (!list)
        return cli_fail(&err);
    if (cli_wants_json(args))
        cli_print_json(list);
    else
        print_runs(json_object_get(list, "runs"));
    json_decref(list);
    return 0;
}

static const struct cli_option options[] = {
    CLI_DB_OPTION,
    { 0 },
};

const struct cli_command runs_command = {
    .name = "runs",
    .summary = "list the runs",
    .operands = "",
    .options = options,
    .example = "cellbench runs\ncellbench runs --db rehearsal.db",
    .run = run,
};
