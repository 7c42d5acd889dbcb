/* control.c - `cellbench pause`, `resume`, `skip`, `stop` and `reset`, which differ only in their
 * verb. */
#include <string.h>
#include <unistd.h>

#include "cli/channel_list.h"
#include "cli/client.h"
#include "cli/status_text.h"
#include "lib/quantity.h"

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

/* What the verb's own options add to each body. */
static bool add_options(const struct cli_args *args, json_t *bodies, struct error *err)
{
    const char *typed = cli_value(args, "cell-voltage");
    double volts = 0;
    json_t *body;
    size_t i;

    if (typed && (json_array_size(bodies) != 1 || cli_value(args, "all")))
        return error_set(err, ERROR_INPUT,
                         "--cell-voltage is for one channel, whose cell you have measured");
    if (typed && !quantity_parse(typed, UNIT_VOLT, &volts, err))
        return error_prefix(err, "--cell-voltage");
    json_array_foreach (bodies, i, body) {
        if (typed)
            json_object_set_new(body, "cell_voltage_v", json_real(volts));
        if (cli_value(args, "hold"))
            json_object_set_new(body, "hold", json_true());
    }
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

static void print_next_run(const json_t *channel)
{
    const json_t *next = json_array_get(json_object_get(channel, "queue"), 0);

    if (!next || !field_is(channel, "state", "idle"))
        return;
    if (field_flag(next, "waits_for_resume"))
        printf("Run %lld (%s) waits in the queue. `cellbench resume --channel %s` starts it.\n",
               field_run(next), string_in(next, "profile"), string_in(channel, "name"));
    else
        printf("Run %lld (%s) STARTS NEXT on this channel, and will switch the outputs on.\n"
               "To prevent that: cellbench stop %lld\n",
               field_run(next), string_in(next, "profile"), field_run(next));
}

static void print_outcome(const struct verb *verb, const json_t *body, const json_t *channel,
                          bool all)
{
    /* Where another run is under way, the outputs may come on at any moment. */
    bool off = verb->switches_off && field_flag(channel, "outputs_off") &&
               !field_is(channel, "state", "running") && !field_is(channel, "state", "interrupted");

    if (field_run(body))
        printf("channel %s, run %lld: stopped", string_in(channel, "name"), field_run(body));
    else
        fputs(channel_describe(channel).text, stdout);
    puts(off ? "; outputs off" : "");
    if (strcmp(verb->name, "stop") == 0 && !all)
        print_next_run(channel);
}

/* One channel's refusal must not keep the others from being stopped. */
static int apply(const struct cli_args *args, const struct verb *verb)
{
    json_t *bodies = json_array(), *channels = json_array(), *done = json_array(), *item;
    struct error err;
    int exit_status = list_bodies(args, verb, bodies, &err) && add_options(args, bodies, &err)
                          ? 0
                          : cli_fail(&err);
    size_t i;

    if (exit_status)
        json_array_clear(bodies);
    json_array_foreach (bodies, i, item) {
        json_t *status = client_post(args, verb->name, json_incref(item), &err);

        if (!status) {
            exit_status = cli_fail(&err);
            continue;
        }
        if (only_channel(status)) {
            json_array_append(channels, only_channel(status));
            json_array_append(done, item);
        } else if (!cli_wants_json(args)) {
            printf("run %lld, which was on no channel: stopped\n", field_run(item));
        }
        json_decref(status);
    }
    json_array_foreach (channels, i, item) {
        if (verb->switches_off && !await_off(args, item, &err))
            exit_status = cli_fail(&err);
        if (!cli_wants_json(args))
            print_outcome(verb, json_array_get(done, i), item, cli_value(args, "all"));
    }

    json_t *reply = json_pack("{so}", "channels", channels);
    if (cli_wants_json(args) && (json_array_size(done) || !exit_status))
        cli_print_json(reply);
    else if (!json_array_size(bodies) && !exit_status)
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

static int resume_run(const struct cli_args *args)
{
    struct error err;
    int64_t run;

    if (cli_value(args, "channel") || cli_value(args, "all") || cli_value(args, "cell-voltage")) {
        error_set(&err, ERROR_INPUT, "a run continues on its own channel, so give only --run");
        return cli_fail(&err);
    }

    json_t *reply =
        cli_parse_run(cli_value(args, "run"), &run, &err)
            ? client_post(args, "resume", json_pack("{sI}", "run", (json_int_t)run), &err)
            : NULL;
    if (!reply)
        return cli_fail(&err);
    if (cli_wants_json(args))
        cli_print_json(reply);
    else
        printf("Run %lld continues run %lld on channel %s.\n", field_run(reply), (long long)run,
               string_in(only_channel(reply), "name"));
    json_decref(reply);
    return 0;
}

static int run_resume(const struct cli_args *args)
{
    if (cli_value(args, "run"))
        return resume_run(args);
    return apply(args, &(struct verb){ "resume", "paused", false });
}

static int run_skip(const struct cli_args *args)
{
    return apply(args, &(struct verb){ "skip", "running paused", false });
}

static int run_stop(const struct cli_args *args)
{
    return apply(args, &(struct verb){ "stop", "running paused interrupted", true });
}

static int run_reset(const struct cli_args *args)
{
    return apply(args, &(struct verb){ "reset", "tripped", false });
}

#define CHANNEL_OPTION                                                                             \
    {                                                                                              \
        "channel", "NAME,...", "the channels; not needed if there is only one"                     \
    }
#define ALL_OPTION                                                                                 \
    {                                                                                              \
        "all", NULL, "every channel to which it applies"                                           \
    }

static const struct cli_option options[] = { CHANNEL_OPTION, ALL_OPTION, { 0 } };
static const struct cli_option skip_options[] = { CHANNEL_OPTION, { 0 } };

static const struct cli_option resume_options[] = {
    CHANNEL_OPTION,
    ALL_OPTION,
    { "run", "RUN", "continue this tripped, failed or stopped run, as a new run" },
    { "cell-voltage", "VOLTS",
      "the cell voltage that you measured; the charger then wakes the pack's chip" },
    { 0 },
};

static const struct cli_option stop_options[] = {
    CHANNEL_OPTION,
    ALL_OPTION,
    { "hold", NULL, "keep the queued runs waiting until `cellbench resume`" },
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
    .summary = "continue a paused run, a held queue or a run that has ended",
    .operands = "",
    .options = resume_options,
    .example = "cellbench resume --channel 1\ncellbench resume --run 12",
    .run = run_resume,
};

const struct cli_command skip_command = {
    .name = "skip",
    .summary = "end the present step now, and continue with the next",
    .operands = "",
    .options = skip_options,
    .example = "cellbench skip --channel 1",
    .run = run_skip,
};

const struct cli_command stop_command = {
    .name = "stop",
    .summary = "end a run, or remove it from the queue",
    .operands = "[RUN...]",
    .max_operands = CLI_ANY,
    .options = stop_options,
    .example = "cellbench stop --channel 1 --hold\ncellbench stop 12\ncellbench stop --all",
    .run = run_stop,
};

const struct cli_command reset_command = {
    .name = "reset",
    .summary = "release a tripped channel, after you have fixed the cause",
    .operands = "",
    .options = options,
    .example = "cellbench reset --channel 1",
    .run = run_reset,
};
