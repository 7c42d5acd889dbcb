/* runs.c - `cellbench runs`. */
#include <math.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "cli/client.h"
#include "cli/columns.h"
#include "cli/sources.h"
#include "cli/terminal.h"
#include "daemon/api/run_list.h"

static const char *option(const void *args, const char *name)
{
    return cli_value(args, name);
}

static json_t *from_file(const char *path, const struct run_filter *filter, struct error *err)
{
    struct store_reader *reader = store_reader_open(path, err);

    if (!reader)
        return NULL;

    json_t *list = run_list_json(reader, filter, (struct run_page){ INT64_MAX, 0, SIZE_MAX }, err);
    store_reader_close(reader);
    return list;
}

static json_t *fetch_page(const struct cli_args *args, const struct run_filter *filter,
                          size_t offset, struct error *err)
{
    struct text path = { 0 };
    char since[32] = "";
    struct tm parts;

    /* The daemon may be in another time zone. */
    if (isfinite(filter->since) && gmtime_r(&(time_t){ (time_t)filter->since }, &parts))
        strftime(since, sizeof since, "%4Y-%m-%dT%H:%M:%SZ", &parts);
    text_addf(&path, "runs?offset=%zu", offset);
    for (const char *const *name = run_filter_names; *name; name++)
        client_add_parameter(&path, *name,
                             strcmp(*name, "since") == 0 ? since : cli_value(args, *name));

    json_t *page = client_get(args, path.data, err);
    text_free(&path);
    return page;
}

/* The daemon gives the end of the list first, a page at a time. */
static json_t *from_daemon(const struct cli_args *args, const struct run_filter *filter,
                           struct error *err)
{
    json_t *runs = json_array();

    for (;;) {
        json_t *list = fetch_page(args, filter, json_array_size(runs), err);
        json_t *earlier = json_object_get(list, "runs");
        bool empty = json_array_size(earlier) == 0;

        json_array_extend(earlier, runs);
        json_decref(runs);
        if (empty || !((double)json_array_size(earlier) < number_in(list, "total")))
            return list;
        runs = json_incref(earlier);
        json_decref(list);
    }
}

static void print_runs(const json_t *runs)
{
    static const char *const titles[] = { ">RUN",    "STATE",  "CHANNEL",  "CELL",
                                          "PROFILE", "RESULT", "OPERATOR", "STARTED",
                                          "ENDED",   "BENCH",  "REASON",   NULL };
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
        columns_add(&table, "%s", string_in(run, "headline"));
        columns_add(&table, "%s", string_in(run, "operator"));
        columns_add_time(&table, number_in(run, "started_unix_s"));
        columns_add_time(&table, number_in(run, "ended_unix_s"));
        columns_add(&table, "%s", field_flag(run, "simulated") ? "simulated" : "");
        columns_add(&table, "%s", string_in(run, "reason"));
    }
    if (isatty(STDOUT_FILENO))
        columns_fit(
            &table, terminal_size(STDOUT_FILENO).columns - 1,
            (const char *const[]){ "ENDED", "REASON", "CHANNEL", "OPERATOR", "PROFILE", NULL });
    columns_finish(&table, &text);
    fputs(text.data, stdout);
    text_free(&text);
}

static bool selects(const struct run_filter *filter)
{
    return filter->search || filter->cell || filter->state >= 0 || isfinite(filter->since);
}

static int run(const struct cli_args *args)
{
    const char *path = cli_named_database(args);
    struct run_filter filter;
    struct error err;

    if (!run_filter_read(&filter, option, args, &err))
        return cli_fail(&err);

    json_t *list = path ? from_file(path, &filter, &err) : from_daemon(args, &filter, &err);
    if (!list)
        return cli_fail(&err);
    if (cli_wants_json(args))
        cli_print_json(list);
    else if (number_in(list, "total") > 0)
        print_runs(json_object_get(list, "runs"));
    else
        puts(selects(&filter) ? "No run matches." : "There are no runs yet.");
    json_decref(list);
    return 0;
}

static const struct cli_option options[] = {
    { "search", "TEXT", "words to find in the cell, profile, operator, reason or notes" },
    { "cell", "ID", "only the runs of this cell" },
    { "state", "STATE", "only those in this state, such as finished or tripped" },
    { "since", "DATE", "only runs started on or after this date, as 2025-03-31, in local time" },
    { "sort", "KEY", "run, cell, profile, state, operator or capacity; --sort=-KEY reverses" },
    CLI_DB_OPTION,
    { 0 },
};

const struct cli_command runs_command = {
    .name = "runs",
    .summary = "list, search and sort the runs, each with its main result",
    .operands = "",
    .options = options,
    .example = "cellbench runs\n"
               "cellbench runs --search 'lot 7' --state finished --sort capacity\n"
               "cellbench runs --db rehearsal.db",
    .run = run,
};
