/* control.c - `cellbench pause`, `resume`, `stop` and `reset`, which differ only in their verb. */
#include <string.h>
#include <unistd.h>

#include "cli/channel_list.h"
#include "cli/client.h"
#include "cli/status_text.h"

enum { OFF_POLLS = 300, OFF_POLL_US = 50000 };

struct verb {
    const char *name;
    const char *states; /* those to which --all applies it */
    bool switches_off;
};

static json_t *only_channel(const json_t *status)
{
    return json_array_get(json_object_get(status, "channels"), 0);
}

/* Newest first, and the queue before the run, so that nothing starts in the place of another. */
static void add_queue(json_t *bodies, const json_t *channel)
{
    const json_t *queued;
    size_t i;

    json_array_foreach (json_object_get(channel, "queue"), i, queued)
        json_array_insert_new(bodies, 0, json_pack("{sI}", "run", (json_int_t)field_run(queued)));
}

static bool add_all(const struct cli_args *args, const struct verb *verb, json_t *bodies,
                    struct error *err)
{
    json_t *status = client_status(args, NULL, err), *channel;
    size_t i;

    if (!status)
        return false;
    json_array_foreach (json_object_get(status, "channels"), i, channel) {
        if (strcmp(verb->name, "stop") == 0)
            add_queue(bodies, channel);
        if (strstr(verb->states, string_in(channel, "state")))
            json_array_append_new(bodies, json_pack("{ss}", "channel", string_in(channel, "name")));
    }
    json_decref(status);
    return true;
}

/* One request's body for each channel or run that the command line means. */
static bool list_bodies(const struct cli_args *args, const struct verb *verb, json_t *bodies,
                        struct error *err)
{
    json_t *names = channel_list(args), *name;
    bool all = cli_value(args, "all") != NULL;
    int64_t run;
    size_t i;

    json_array_foreach (names, i, name)
        json_array_append_new(bodies, json_pack("{sO}", "channel", name));
    json_decref(names);
    if (all + (json_array_size(bodies) > 0) + (cli_operand_count(args) > 0) > 1)
        return error_set(err, ERROR_INPUT, "say what to %s in one way only", verb->name);
    if (all)
        return add_all(args, verb, bodies, err);
    for (int n = 0; n < cli_operand_count(args); n++) {
        if (!cli_parse_run(cli_operand(args, n), &run, err))
            return false;
        json_array_append_new(bodies, json_pack("{sI}", "run", (json_int_t)run));
    }
    if (!json_array_size(bodies))
        json_array_append_new(bodies, json_object());
    return true;
}

/* A channel that is running again belongs to another run. */
static bool is_switching_off(const json_t *channel)
{
    return !field_flag(channel, "outputs_off") && !field_is(channel, "state", "running");
}

/* Whoever stops a run may be about to touch the cell, so this returns only once that is safe. */
static bool await_off(const struct cli_args *args, json_t *channel, struct error *err)
{
    for (int i = 0; i < OFF_POLLS && is_switching_off(channel) && !field_flag(channel, "alarm");
         i++) {
        usleep(OFF_POLL_US);

        json_t *status = client_status(args, string_in(channel, "name"), err);
        if (!status)
            return false;
        json_object_update(channel, only_channel(status));
        json_decref(status);
    }
    if (!is_switching_off(channel))
        return true;
    error_set(err, ERROR_FAILED, "channel %s: the outputs are not confirmed to be off",
              string_in(channel, "name"));
    return error_remedy(err, "Switch the instruments off by hand.");
}

static void print_outcome(const struct verb *verb, const json_t *body, const json_t *channel)
{
    /* Where another run is under way, the outputs may come on at any moment. */
    bool off = verb->switches_off && field_flag(channel, "outputs_off") &&
               !field_is(channel, "state", "running") && !field_is(channel, "state", "interrupted");

    if (field_run(body))
        printf("channel %s, run %lld: stopped", string_in(channel, "name"), field_run(body));
    else
        fputs(channel_describe(channel).text, stdout);
    puts(off ? "; outputs off" : "");
}

/* One channel's refusal must not keep the others from being stopped. */
static int apply(const struct cli_args *args, const struct verb *verb)
{
    json_t *bodies = json_array(), *channels = json_array(), *done = json_array(), *item;
    struct error err;
    int exit_status = list_bodies(args, verb, bodies, &err) ? 0 : cli_fail(&err);
    size_t i;

    if (exit_status)
        json_array_clear(bodies);
    json_array_foreach (bodies, i, item) {
        json_t *status = client_post(args, verb->name, json_incref(item), &err);

        if (!status) {
            exit_status = cli_fail(&err);
            continue;
        }
        json_array_append(channels, only_channel(status));
        json_array_append(done, item);
        json_decref(status);
    }
    json_array_foreach (channels, i, item) {
        if (verb->switches_off && !await_off(args, item, &err))
            exit_status = cli_fail(&err);
        if (!cli_wants_json(args))
            print_outcome(verb, json_array_get(done, i), item);
    }

    json_t *reply = json_pack("{so}", "channels", channels);
    if (cli_wants_json(args) && (json_array_size(done) || !exit_status))
        cli_print_json(reply);
    else if (!json_array_size(done) && !exit_status)
        printf("There is nothing to %s.\n", verb->name);
    json_decref(reply);
    json_decref(bodies);
    json_decref(done);
    return exit_status;
}

static int run_pause(const struct cli_args *args)
{
    return apply(args, &(struct verb){ "pause", "running interrupted", true });
}

static int run_resume(const struct cli_args *args)
{
    return apply(args, &(struct verb){ "resume", "paused", false });
}

static int run_stop(const struct cli_args *args)
{
    return apply(args, &(struct verb){ "stop", "running paused interrupted", true });
}

static int run_reset(const struct cli_args *args)
{
    return apply(args, &(struct verb){ "reset", "tripped", false });
}

static const struct cli_option options[] = {
    { "channel", "NAME,...", "the channels; not needed if there is only one" },
    { "all", NULL, "every channel to which it applies" },
    { 0 },
};

const struct cli_command pause_command = {
    .name = "pause",
    .summary = "switch a channel's outputs off, and keep its run for later",
    .operands = "",
    .options = options,
    .example = "cellbench pause --channel 1",
    .run = run_pause,
};

const struct cli_command resume_command = {
    .name = "resume",
    .summary = "go on with a paused run",
    .operands = "",
    .options = options,
    .example = "cellbench resume --channel 1",
    .run = run_resume,
};

const struct cli_command stop_command = {
    .name = "stop",
    .summary = "end a run for good, or take it from the queue",
    .operands = "[RUN...]",
    .max_operands = CLI_ANY,
    .options = options,
    .example = "cellbench stop --channel 1\ncellbench stop 12\ncellbench stop --all",
    .run = run_stop,
};

const struct cli_command reset_command = {
    .name = "reset",
    .summary = "release a tripped channel, once the cause is put right",
    .operands = "",
    .options = options,
    .example = "cellbench reset --channel 1",
    .run = run_reset,
};
