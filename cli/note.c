/* note.c - `cellbench note` and `cellbench correct`. */
#include "cli/client.h"

/* Takes the body. */
static int send_and_confirm(const struct cli_args *args, const char *path, json_t *body,
                            void (*confirm)(const json_t *reply))
{
    struct error err;
    int64_t run;

    if (!cli_parse_run(cli_operand(args, 0), &run, &err)) {
        json_decref(body);
        return cli_fail(&err);
    }
    json_object_set_new(body, "run", json_integer(run));
    client_pass_option(body, args, "by");

    json_t *reply = client_post(args, path, body, &err);
    if (!reply)
        return cli_fail(&err);
    if (cli_wants_json(args))
        cli_print_json(reply);
    else
        confirm(reply);
    json_decref(reply);
    return 0;
}

static void confirm_note(const json_t *reply)
{
    printf("The note was added to run %lld.\n", field_run(reply));
}

static int run_note(const struct cli_args *args)
{
    struct text note = { 0 };

    for (int i = 1; i < cli_operand_count(args); i++)
        text_addf(&note, "%s%s", i > 1 ? " " : "", cli_operand(args, i));

    json_t *body = json_pack("{so}", "note", value_string(note.data ? note.data : ""));
    text_free(&note);
    return send_and_confirm(args, "note", body, confirm_note);
}

static const struct cli_option note_options[] = {
    { "by", "NAME", "who writes the note" },
    { 0 },
};

const struct cli_command note_command = {
    .name = "note",
    .summary = "add a note to a run, while it lasts or later",
    .operands = "RUN TEXT",
    .min_operands = 2,
    .max_operands = CLI_ANY,
    .options = note_options,
    .example = "cellbench note 3 'The chamber door was open for 5 min' --by Kim",
    .run = run_note,
};

static void confirm_correction(const json_t *reply)
{
    const char *name = string_in(reply, "operator");

    printf("Run %lld now has cell \"%s\"%s%s. 'cellbench show %lld' lists what it had before.\n",
           field_run(reply), string_in(reply, "cell"), *name ? " and operator " : "", name,
           field_run(reply));
}

static int run_correct(const struct cli_args *args)
{
    json_t *body = json_object();

    client_pass_option(body, args, "cell");
    client_pass_option(body, args, "operator");
    client_pass_option(body, args, "note");
    return send_and_confirm(args, "correct", body, confirm_correction);
}

static const struct cli_option correct_options[] = {
    { "cell", "ID", "the right ID of the run's cell" },
    { "operator", "NAME", "the right operator" },
    { "note", "TEXT", "why it is corrected" },
    { "by", "NAME", "who corrects it" },
    { 0 },
};

const struct cli_command correct_command = {
    .name = "correct",
    .summary = "correct a run's cell ID or operator; the old value is kept",
    .operands = "RUN",
    .min_operands = 1,
    .max_operands = 1,
    .options = correct_options,
    .example = "cellbench correct 3 --cell A71 --note 'Two digits were swapped' --by Kim",
    .run = run_correct,
};
