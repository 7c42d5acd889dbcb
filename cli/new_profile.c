/* new_profile.c - `cellbench new-profile`. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/output.h"
#include "daemon/bench/data_sheet.h"
#include "daemon/bench/profile_draft.h"
#include "daemon/bench/profile_review.h"
#include "lib/json.h"

static json_t *answers_in(const struct cli_args *args)
{
    json_t *answers = json_object();
    const struct question *question;

    for (size_t i = 0; (question = data_sheet_question(i)); i++)
        if (cli_value(args, question->option))
            json_object_set_new(answers, question->key,
                                value_string(cli_value(args, question->option)));
    return answers;
}

/* Until the answer can be read. False at the end of the input. */
static bool ask(const struct question *question, json_t *answers)
{
    char *line = NULL;
    size_t size = 0;
    bool answered = false;

    while (!answered) {
        struct data_sheet sheet;
        struct error err;

        fprintf(stderr, "%s (%s): ", question->label, question->example);
        fflush(stderr);
        if (getline(&line, &size, stdin) < 0)
            break;
        line[strcspn(line, "\r\n")] = '\0';
        json_object_set_new(answers, question->key, value_string(line));
        answered = data_sheet_read(answers, false, &sheet, &err) ||
                   strncmp(err.cause, question->key, strlen(question->key)) != 0;
        if (!answered)
            fprintf(stderr, "  %s. %s\n", err.cause, err.remedy);
        answered = answered && (line[strspn(line, " \t")] || !question->required);
    }
    free(line);
    return answered;
}

static bool is_worth_asking(const struct question *question, const json_t *answers)
{
    struct error ignored;
    const struct chemistry *chemistry = chemistry_find(string_in(answers, "chemistry"), &ignored);

    if (json_object_get(answers, question->key))
        return false;
    if (!strcmp(question->key, "series"))
        return chemistry && chemistry->family == FAMILY_NICKEL;
    return question_suits(question, data_sheet_kind(answers));
}

static bool interview(json_t *answers, struct error *err)
{
    const struct question *question;

    fputs("Answer from the cell's data sheet. The brackets give examples.\n"
          "After the capacity, press Enter for a safe value.\n\n",
          stderr);
    for (size_t i = 0; (question = data_sheet_question(i)); i++)
        if (is_worth_asking(question, answers) && !ask(question, answers))
            return error_set(err, ERROR_INPUT, "the input ended before the last question");
    return true;
}

/* The lines are of a text that nobody has seen. */
static const char *without_line(const char *cause)
{
    return cause + strspn(cause, ":0123456789 ");
}

static void print_findings(const json_t *review)
{
    const json_t *item;
    size_t i;

    json_array_foreach (json_object_get(review, "errors"), i, item)
        fprintf(stderr, "cellbench: %s\n  %s\n", without_line(string_in(item, "cause")),
                string_in(item, "remedy"));
    json_array_foreach (json_object_get(review, "warnings"), i, item)
        fprintf(stderr, "Warning: %s\n", json_string_value(item));
}

static bool deliver(const struct cli_args *args, const char *text, json_t *review,
                    struct error *err)
{
    const char *path = cli_value(args, "output");
    struct output output;

    if (path || !cli_wants_json(args)) {
        if (!output_open_new(&output, path, err))
            return false;
        fputs(text, output.stream);
        if (!output_close(&output, true, err))
            return false;
    }
    json_object_set_new(review, "text", json_string(text));
    if (cli_wants_json(args))
        cli_print_json(review);
    else if (path && strcmp(path, "-") != 0)
        printf("Wrote %s. %s\n", path, string_in(review, "summary"));
    return true;
}

static int run(const struct cli_args *args)
{
    json_t *answers = answers_in(args);
    bool asks =
        isatty(STDIN_FILENO) && !(cli_value(args, "chemistry") && cli_value(args, "capacity"));
    struct error err;
    char *text = !asks || interview(answers, &err) ? profile_draft(answers, &err) : NULL;

    json_decref(answers);
    if (!text)
        return cli_fail(&err);

    json_t *review = profile_review("", text, strlen(text), NULL, CONFIG_NONE);
    int status = json_is_true(json_object_get(review, "valid")) ? 0 : ERROR_INPUT;

    print_findings(review);
    if (!status && !deliver(args, text, review, &err))
        status = cli_fail(&err);
    json_decref(review);
    free(text);
    return status;
}

static const struct cli_option options[] = {
    { "chemistry", "NAME", "nmc, lco, lipo, lfp, nimh, nicd, br or cr" },
    { "capacity", "CHARGE",
      "the rated capacity; without this and --chemistry, it asks you questions" },
    { "kind", "KIND", "fuel-gauge (the default), steps, ocv, screen or battery-monitor" },
    { "name", "TEXT", "maker and type of the cell" },
    { "series", "N", "nickel cells in series" },
    { "charge-voltage", "VOLTS",
      "the charge voltage on the data sheet; options left out get safe values" },
    { "charge-current", "CURRENT", "the standard charge current, such as 1.5A or C/2" },
    { "taper", "CURRENT", "the current at the end of a charge" },
    { "min-voltage", "VOLTS", "the discharge cut-off" },
    { "max-charge-current", "CURRENT", "the largest charge current that the cell allows" },
    { "max-discharge-current", "CURRENT", "the largest discharge current that the cell allows" },
    { "active-current", "CURRENT", "the current that the product draws in use" },
    { "active-empty", "VOLTS", "the voltage at which the product stops" },
    { "standby-current", "CURRENT", "the current that the product draws when idle" },
    { "standby-empty", "VOLTS", "the voltage at which the product stops when idle" },
    { "temperatures", "LIST", "the temperatures to measure at, such as \"40, 20, 0, -20 C\"" },
    { "charge-temperature", "DEGREES", "the temperature of every charge" },
    { "cycles", "N", "for kind steps" },
    { "min-capacity", "CHARGE", "the smallest capacity that passes, such as 2850mAh or 95%" },
    CLI_OUTPUT_OPTION,
    { 0 },
};

const struct cli_command new_profile_command = {
    .name = "new-profile",
    .summary = "write a profile for a cell from its data sheet",
    .operands = "",
    .options = options,
    .example = "cellbench new-profile --output my-cell.ini\n"
               "cellbench new-profile --chemistry nmc --capacity 3000mAh --kind steps",
    .run = run,
};
