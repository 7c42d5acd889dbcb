/* eeprom.c - `cellbench eeprom read`, `write`, `batch`, `sync` and `restore`. */
#include <string.h>

#include "cli/client.h"
#include "cli/eeprom_batch.h"
#include "cli/eeprom_text.h"
#include "lib/spelling.h"

static bool add_runs(json_t *body, const struct cli_args *args, struct error *err)
{
    json_t *runs = json_array();
    int64_t run;

    json_object_set_new(body, "runs", runs);
    for (int i = 1; i < cli_operand_count(args); i++) {
        if (!cli_parse_run(cli_operand(args, i), &run, err))
            return false;
        json_array_append_new(runs, json_integer(run));
    }
    if (json_array_size(runs))
        return true;
    error_set(err, ERROR_INPUT, "eeprom write needs the run whose tables to write");
    return error_remedy(err, "'cellbench runs' lists the runs.");
}

static bool is_action(const struct cli_args *args, const char *name)
{
    return strcmp(cli_operand(args, 0), name) == 0;
}

static bool add_prediction(json_t *body, const struct cli_args *args, struct error *err)
{
    const char *path = cli_value(args, "predicted");
    json_error_t fault;
    json_t *prediction = json_load_file(path, 0, &fault);

    json_object_set_new(body, "prediction", prediction);
    if (cli_operand_count(args) > 1)
        return error_set(err, ERROR_INPUT, "eeprom write takes runs or --predicted, not both");
    if (json_is_object(prediction))
        return true;
    if (!prediction && fault.line > 0)
        error_set(err, ERROR_INPUT, "%s:%d: %s", path, fault.line, fault.text);
    else
        error_set(err, ERROR_INPUT, "--predicted: %s", prediction ? "no tables" : fault.text);
    return error_remedy(err,
                        "Make the file with 'cellbench predict MODEL --tables --output FILE'.");
}

static bool fill_body(json_t *body, const struct cli_args *args, struct error *err)
{
    static const char *const actions[] = { "read", "write", "batch", "sync", "restore", NULL };
    const char *action = cli_operand(args, 0);
    bool writes = is_action(args, "write") || is_action(args, "batch");

    if (!writes && !is_action(args, "read") && !is_action(args, "sync") &&
        !is_action(args, "restore")) {
        error_set(err, ERROR_INPUT, "eeprom cannot '%.40s'", action);
        return spelling_suggest(err, action, actions);
    }
    if (cli_nth_value(args, "channel", 1))
        return error_set(err, ERROR_INPUT, "eeprom works on one channel at a time");
    if (is_action(args, "batch") &&
        (cli_wants_json(args) || cli_value(args, "dry-run") || cli_value(args, "pack")))
        return error_set(
            err, ERROR_INPUT,
            "eeprom batch asks about each pack, and takes no --json, --dry-run or --pack");
    client_pass_option(body, args, "channel");
    client_pass_option(body, args, "pack");
    client_pass_option(body, args, "layout");
    client_pass_option(body, args, "operator");
    if (cli_value(args, "dry-run") && !is_action(args, "read"))
        json_object_set_new(body, "dry_run", json_true());
    if (cli_value(args, "force"))
        json_object_set_new(body, "force", json_true());
    if (writes)
        return (cli_value(args, "predicted") ? add_prediction : add_runs)(body, args, err);
    if (cli_value(args, "predicted"))
        return error_set(err, ERROR_INPUT, "--predicted is for eeprom write and batch");
    if (cli_value(args, "force"))
        return error_set(err, ERROR_INPUT, "--force is for eeprom write alone");
    return cli_operand_count(args) == 1 ||
           error_set(err, ERROR_INPUT, "eeprom %s did not expect '%.40s'", action,
                     cli_operand(args, 1));
}

static int act_once(const struct cli_args *args, json_t *body)
{
    struct error err;
    char path[32];

    snprintf(path, sizeof path, "eeprom/%s", cli_operand(args, 0));

    json_t *reply = client_post(args, path, json_incref(body), &err);
    if (!reply)
        return cli_fail(&err);
    if (cli_wants_json(args))
        cli_print_json(reply);
    else if (is_action(args, "sync"))
        sync_reply_print(reply);
    else
        pack_reply_print(reply);
    json_decref(reply);
    return 0;
}

static int run(const struct cli_args *args)
{
    json_t *body = json_object();
    struct error err;
    int status = !fill_body(body, args, &err) ? cli_fail(&err)
                 : is_action(args, "batch")   ? eeprom_batch(args, body)
                                              : act_once(args, body);

    json_decref(body);
    return status;
}

static const struct cli_option options[] = {
    { "channel", "NAME", "the channel; not needed if there is only one" },
    { "layout", "NAME", "fuelpack or linux; the default is the profile's, or a guess" },
    { "pack", "ROM", "refuse any other pack" },
    { "operator", "NAME", "the operator's name, for the list that 'cellbench packs' gives" },
    { "dry-run", NULL, "show the old and the new bytes, and write nothing" },
    { "predicted", "FILE", "write the tables of 'cellbench predict --tables', and not a run's" },
    { "force", NULL,
      "write tables that are predicted, simulated, unfinished or failed verification" },
    { 0 },
};

const struct cli_command eeprom_command = {
    .name = "eeprom",
    .summary = "read, program or synchronize a pack, or put its backup back",
    .operands = "read | write RUN... | batch RUN... | sync | restore",
    .min_operands = 1,
    .max_operands = CLI_ANY,
    .options = options,
    .example = "cellbench eeprom read\n"
               "cellbench eeprom write 3 --dry-run\n"
               "cellbench eeprom write 3 4 5 --channel 2    # the mean of three runs\n"
               "cellbench eeprom batch 3 --operator Kim     # one pack after another\n"
               "cellbench eeprom sync                       # charge it, and set its count\n"
               "cellbench eeprom restore",
    .run = run,
};
