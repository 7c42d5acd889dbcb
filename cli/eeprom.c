/* eeprom.c - `cellbench eeprom read`, `write` and `restore`. */
#include <string.h>

#include "cli/client.h"
#include "analysis/export/eeprom_json.h"
#include "analysis/export/result_text.h"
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

static bool fill_body(json_t *body, const struct cli_args *args, struct error *err)
{
    static const char *const actions[] = { "read", "write", "restore", NULL };
    const char *action = cli_operand(args, 0);
    bool reading = strcmp(action, "read") == 0;

    if (cli_nth_value(args, "channel", 1))
        return error_set(err, ERROR_INPUT, "eeprom works on one channel at a time");
    client_pass_option(body, args, "channel");
    client_pass_option(body, args, "pack");
    client_pass_option(body, args, "layout");
    if (cli_value(args, "dry-run") && !reading)
        json_object_set_new(body, "dry_run", json_true());
    if (cli_value(args, "force"))
        json_object_set_new(body, "force", json_true());
    if (strcmp(action, "write") == 0)
        return add_runs(body, args, err);
    if (cli_value(args, "force"))
        return error_set(err, ERROR_INPUT, "--force is for eeprom write alone");
    if (!reading && strcmp(action, "restore") != 0) {
        error_set(err, ERROR_INPUT, "eeprom cannot '%.40s'", action);
        return spelling_suggest(err, action, actions);
    }
    return cli_operand_count(args) == 1 ||
           error_set(err, ERROR_INPUT, "eeprom %s did not expect '%.40s'", action,
                     cli_operand(args, 1));
}

static void print_row(const char *title, const struct eeprom_image *image, int from,
                      const struct eeprom_image *except)
{
    printf("  %02X %s ", EEPROM_START + from, title);
    for (int i = from; i < from + EEPROM_SIZE / 2; i++)
        if (except && image->bytes[i] == except->bytes[i])
            fputs(" ..", stdout);
        else
            printf(" %02X", image->bytes[i]);
    putchar('\n');
}

static void print_change(const json_t *reply)
{
    struct eeprom_image before, after;
    int changed = 0;

    if (!eeprom_image_parse(string_in(json_object_get(reply, "before"), "eeprom"), &before) ||
        !eeprom_image_parse(string_in(reply, "eeprom"), &after))
        return;
    for (int i = 0; i < EEPROM_SIZE; i++)
        changed += before.bytes[i] != after.bytes[i];
    printf(field_flag(reply, "dry_run") ? "\nBytes that would change: %d. Nothing was written.\n"
                                        : "\nBytes changed and read back: %d.\n",
           changed);
    for (int from = 0; changed && from < EEPROM_SIZE; from += EEPROM_SIZE / 2) {
        print_row("old", &before, from, NULL);
        print_row("new", &after, from, &before);
    }
}

static void print_list(const char *title, const json_t *sentences)
{
    for (size_t i = 0; i < json_array_size(sentences); i++)
        printf("%s: %s\n", title, json_string_value(json_array_get(sentences, i)));
}

static int run(const struct cli_args *args)
{
    json_t *body = json_object();
    struct error err;
    char path[32];

    if (!fill_body(body, args, &err)) {
        json_decref(body);
        return cli_fail(&err);
    }
    snprintf(path, sizeof path, "eeprom/%s", cli_operand(args, 0));

    json_t *reply = client_post(args, path, body, &err);
    if (!reply)
        return cli_fail(&err);
    if (cli_wants_json(args)) {
        cli_print_json(reply);
    } else {
        printf("Pack %s on channel %s%s\n", string_in(reply, "pack"), string_in(reply, "channel"),
               field_flag(reply, "dry_run") ? ", as it would be" : "");
        eeprom_print(stdout, reply);
        print_change(reply);
        print_list("Warning", json_object_get(reply, "warnings"));
        print_list(field_flag(reply, "dry_run") ? "Needs --force" : "Written although",
                   json_object_get(reply, "objections"));
    }
    json_decref(reply);
    return 0;
}

static const struct cli_option options[] = {
    { "channel", "NAME", "the channel; not needed if there is only one" },
    { "layout", "NAME", "fuelpack or linux; the default is the profile's, or a guess" },
    { "pack", "ROM", "refuse any other pack" },
    { "dry-run", NULL, "show the old and the new bytes, and write nothing" },
    { "force", NULL, "write a run that is unfinished, simulated or failed its verification" },
    { 0 },
};

const struct cli_command eeprom_command = {
    .name = "eeprom",
    .summary = "read a pack, write tables to it, or put its backup back",
    .operands = "read | write RUN... | restore",
    .min_operands = 1,
    .max_operands = CLI_ANY,
    .options = options,
    .example = "cellbench eeprom read\n"
               "cellbench eeprom write 3 --dry-run\n"
               "cellbench eeprom write 3 4 5 --channel 2    # the mean of three runs\n"
               "cellbench eeprom restore",
    .run = run,
};
