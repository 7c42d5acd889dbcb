#include "cli/help.h"

#include <ctype.h>
#include <string.h>

#include "cli/table.h"
#include "lib/arguments.h"

void help_print_overview(FILE *out)
{
    fputs("Usage: cellbench [--socket PATH] COMMAND [ARGUMENT...]\n"
          "Characterizes battery cells and programs their fuel gauges.\n",
          out);
    for (int group = 0; group < GROUP_COUNT; group++) {
        fprintf(out, "\n%s:\n", command_group_title(group));
        for (const struct table_entry *entry = command_table; entry->command; entry++)
            if ((int)entry->group == group)
                fprintf(out, "  %-12s %c%s\n", entry->command->name,
                        tolower((unsigned char)entry->command->summary[0]),
                        entry->command->summary + 1);
    }
    fputs("\n'cellbench COMMAND --help' gives a command's options and an example.\n"
          "Exit status: 0 done, 1 the run or the bench failed, 2 bad input.\n",
          out);
}

void help_print_command(FILE *out, const struct cli_command *command)
{
    const char *operands = command->operands ? command->operands : "";

    fprintf(out, "Usage: cellbench %s %s%s[OPTION...]\n%c%s.\n\nOptions:\n", command->name,
            operands, *operands ? " " : "", toupper((unsigned char)command->summary[0]),
            command->summary + 1);
    arguments_print_options(out, command->options);
    arguments_print_options(out, common_options);
    if (command->print_more_help)
        command->print_more_help(out);
    fputs("\nExample:\n", out);
    for (const char *line = command->example; *line;) {
        size_t length = strcspn(line, "\n");

        fprintf(out, "  %.*s\n", (int)length, line);
        line += length + (line[length] == '\n');
    }
}

static int run(const struct cli_args *args)
{
    struct error err;

    if (!cli_operand_count(args)) {
        if (cli_value(args, "man"))
            help_print_manual(stdout);
        else if (cli_value(args, "bash"))
            help_print_completion(stdout);
        else
            help_print_overview(stdout);
        return 0;
    }

    const struct cli_command *command = command_find(cli_operand(args, 0), &err);
    if (!command)
        return cli_fail(&err);
    help_print_command(stdout, command);
    return 0;
}

static const struct cli_option options[] = {
    { "man", NULL, "print the manual page, for man(1)" },
    { "bash", NULL, "print the script with which bash completes this command" },
    { 0 },
};

const struct cli_command help_command = {
    .name = "help",
    .summary = "list the commands, or explain one",
    .operands = "[COMMAND]",
    .max_operands = 1,
    .options = options,
    .example = "cellbench help start\nsource <(cellbench help --bash)",
    .run = run,
};
