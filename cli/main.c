/* main.c - finds the subcommand of `cellbench`, reads its arguments and runs it. */
#include <errno.h>
#include <string.h>

#include "cli/help.h"
#include "cli/table.h"
#include "cli/terminal.h"
#include "config.h"
#include "lib/arguments.h"

static bool check_operands(const struct cli_command *command, const struct cli_args *args,
                           struct error *err)
{
    int count = cli_operand_count(args);

    if (count < command->min_operands)
        error_set(err, ERROR_INPUT, "%s needs %s", command->name, command->operands);
    else if (command->max_operands >= 0 && count > command->max_operands)
        error_set(err, ERROR_INPUT, "%s did not expect '%.60s'", command->name,
                  cli_operand(args, command->max_operands));
    else
        return true;
    return error_remedy(err, "For example: %.*s", (int)strcspn(command->example, "\n"),
                        command->example);
}

static int run_command(const struct cli_command *command, int count, char **words)
{
    struct error err;

    if (arguments_ask_for_help(count, words)) {
        help_print_command(stdout, command);
        return 0;
    }

    struct cli_args *args =
        arguments_parse(command->name, command->options, common_options, count, words, &err);
    if (!args)
        return cli_fail(&err);

    int status = check_operands(command, args, &err) ? command->run(args) : cli_fail(&err);
    arguments_free(args);
    return status;
}

/* Where the command's name is, after any options; count if it is missing. */
static int find_name(int count, char **words)
{
    int at = 0;

    while (at < count && words[at][0] == '-')
        at += strcmp(words[at], "--socket") == 0 ? 2 : 1;
    return at < count ? at : count;
}

static int dispatch(int count, char **words)
{
    int at = find_name(count, words);
    struct error err;

    if (count && strcmp(words[0], "--version") == 0) {
        puts("cellbench " PACKAGE_VERSION);
        return 0;
    }
    if (at == count) {
        bool asked = arguments_ask_for_help(count, words);

        help_print_overview(asked ? stdout : stderr);
        return asked ? 0 : ERROR_INPUT;
    }

    const struct cli_command *command = command_find(words[at], &err);
    if (!command)
        return cli_fail(&err);
    memmove(words + 1, words, (size_t)at * sizeof *words);
    return run_command(command, count - 1, words + 1);
}

int main(int argc, char **argv)
{
    struct error err;

    terminal_guard();

    int status = dispatch(argc - 1, argv + 1);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == 0) {
        error_set(&err, ERROR_FAILED, "cannot write the output: %s", strerror(errno));
        return cli_fail(&err);
    }
    return status;
}
