/* start.c - `cellbench start`. */
#include <math.h>
#include <string.h>

#include "analysis/export/result_text.h"
#include "cli/channel_list.h"
#include "cli/client.h"
#include "cli/profile_operand.h"
#include "cli/progress.h"
#include "cli/wait.h"
#include "daemon/api/values.h"
#include "daemon/plan/profile.h"

/* A file is read here, where its path means something; any other name is the daemon's to find. */
static bool add_profile(json_t *body, const char *name, struct error *err)
{
    json_object_set_new(body, "profile", value_string(basename(name)));
    if (cli_is_profile_name(name))
        return true;

    struct profile *profile = cli_read_profile(name, err);
    if (!profile)
        return false;
    json_object_set_new(body, "profile_text", value_string(profile->text));
    profile_free(profile);
    return true;
}

static json_t *ask_to_start(const struct cli_args *args, struct error *err)
{
    json_t *cells = json_array();
    json_t *body = json_pack("{so so}", "channels", channel_list(args), "cells", cells);
    const char *cell;

    for (int i = 0; (cell = cli_nth_value(args, "cell", i)); i++)
        json_array_append_new(cells, value_string(cell));
    client_pass_option(body, args, "pack");
    client_pass_option(body, args, "operator");
    client_pass_option(body, args, "note");
    if (add_profile(body, cli_operand(args, 0), err))
        return client_post(args, "start", body, err);
    json_decref(body);
    return NULL;
}

static void announce(FILE *out, const json_t *started)
{
    double duration = number_in(started, "duration_s");
    const json_t *item;
    size_t i;

    json_array_foreach (json_object_get(started, "warnings"), i, item)
        fprintf(stderr, "Warning: %s\n", json_string_value(item));
    json_array_foreach (json_object_get(started, "runs"), i, item) {
        const char *reason = string_in(item, "reason");

        fprintf(out, "Run %lld %s on channel %s%s%s.\n", field_run(item),
                field_is(item, "state", "queued") ? "is queued" : "started",
                string_in(item, "channel"), *reason ? ": " : "", reason);
    }
    fprintf(out, "%s\n", string_in(started, "summary"));
    if (isfinite(duration))
        fprintf(out, "It takes about %s.\n", duration_format(duration).text);
}

static int judge(const json_t *result)
{
    const char *reason = string_in(result, "reason");
    struct error err;

    if (field_is(result, "state", "finished"))
        return 0;
    error_set(&err, ERROR_FAILED, "run %lld %s%s%s", field_run(result), string_in(result, "state"),
              *reason ? ": " : "", reason);
    if (field_is(result, "state", "tripped"))
        error_remedy(&err, "'cellbench status' says what to do.");
    return cli_fail(&err);
}

static int wait_and_show(const struct cli_args *args, const json_t *runs)
{
    struct error err;
    json_t *results = wait_for_runs(args, runs, &err), *result;
    int status = 0;
    size_t i;

    if (!results)
        return cli_fail(&err);

    json_t *all = json_pack("{so}", "runs", results);
    if (cli_wants_json(args))
        cli_print_json(json_array_size(results) == 1 ? json_array_get(results, 0) : all);
    json_array_foreach (results, i, result) {
        if (!cli_wants_json(args)) {
            fputs(i ? "\n" : "", stdout);
            result_print(stdout, result);
        }
        status |= judge(result);
    }
    json_decref(all);
    return status;
}

static int run(const struct cli_args *args)
{
    struct error err;
    json_t *started = ask_to_start(args, &err);
    int status = 0;

    if (!started)
        return cli_fail(&err);
    if (cli_value(args, "wait")) {
        announce(stderr, started);
        status = wait_and_show(args, json_object_get(started, "runs"));
    } else if (cli_wants_json(args)) {
        cli_print_json(started);
    } else {
        announce(stdout, started);
    }
    json_decref(started);
    return status;
}

static const struct cli_option options[] = {
    { "channel", "NAME,...", "the channels; not needed if there is only one" },
    { "cell", "ID", "the cell's label; repeat it for each channel, in the same order" },
    { "pack", "ROM", "run only on this pack, if it is not the one in place now" },
    { "operator", "NAME", "who starts the run" },
    { "note", "TEXT", "a note for the run's record and its report" },
    { "wait", NULL, "show progress, then the result; Ctrl-C does not stop the run" },
    { 0 },
};

const struct cli_command start_command = {
    .name = "start",
    .summary = "start a profile on one or more channels, or queue it",
    .operands = "PROFILE",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .example = "cellbench start my-cell.ini --cell A17 --operator Kim --wait\n"
               "cellbench start an2412 --channel 1,2 --cell A17 --cell A18",
    .run = run,
};
