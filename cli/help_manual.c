/* help_manual.c - cellbench(1), made from the command table so that it cannot go stale. */
#include <ctype.h>

#include "cli/help.h"
#include "cli/table.h"
#include "config.h"
#include "lib/arguments.h"

static const char opening[] =
    ".TH CELLBENCH 1 \"\" \"cellbench " PACKAGE_VERSION "\" \"User Commands\"\n"
    ".SH NAME\n"
    "cellbench \\- characterize battery cells and program their fuel gauges\n"
    ".SH SYNOPSIS\n"
    ".B cellbench\n"
    ".RB [ \\-\\-socket\n.IR PATH ]\n.I COMMAND\n.RI [ ARGUMENT ...]\n"
    ".br\n.B cellbench \\-\\-version\n"
    ".SH DESCRIPTION\n"
    ".B cellbench\n"
    "starts and follows runs on a bench that\n"
    ".BR cellbenchd (8)\n"
    "supervises, and does by itself all that needs no bench.\n"
    "Results go to standard output and progress to standard error.\n"
    "Runs are numbered from 1.\n"
    ".SH OPTIONS\n"
    "Every command takes these.\n"
    "A value follows its option after a space or an equals sign.\n";

static const char closing[] =
    ".SH EXIT STATUS\n"
    ".TP\n0\nDone.\n.TP\n1\nThe run or the bench failed.\n.TP\n2\nBad input.\n"
    ".SH ENVIRONMENT\n"
    ".TP\n.B CELLBENCH_SOCKET\nThe daemon's socket, in place of\n.IR " DEFAULT_SOCKET " .\n"
    ".TP\n.B CELLBENCH_DATA\nThe folder that holds the shipped profiles and descriptions.\n"
    ".SH SEE ALSO\n"
    ".BR cellbenchd (8),\n.BR cellbench\\-sim (1),\n"
    "and the manual in\n.IR /usr/share/doc/cellbench .\n";

static void print_escaped(FILE *out, const char *text)
{
    for (; *text; text++) {
        if (*text == '\\')
            fputs("\\e", out);
        else if (*text == '-')
            fputs("\\-", out);
        else if (*text == '\'')
            fputs("\\(aq", out);
        else if (*text == '\n')
            fputs("\n\\&", out);
        else
            fputc(*text, out);
    }
}

static void print_line(FILE *out, const char *text)
{
    fputs("\\&", out);
    print_escaped(out, text);
    fputs("\n", out);
}

static void print_options(FILE *out, const struct cli_option *option)
{
    for (; option && option->name; option++) {
        fputs(".TP\n\\fB\\-\\-", out);
        print_escaped(out, option->name);
        fputs(option->value ? "\\fR \\fI" : "", out);
        print_escaped(out, option->value ? option->value : "");
        fputs("\\fR\n", out);
        print_line(out, option->help);
    }
}

static void print_command(FILE *out, const struct cli_command *command)
{
    fprintf(out, ".SS \"%s%s", command->name, command->max_operands ? " " : "");
    print_escaped(out, command->max_operands ? command->operands : "");
    fprintf(out, "\"\n%c", toupper((unsigned char)command->summary[0]));
    print_escaped(out, command->summary + 1);
    fputs(".\n", out);
    print_options(out, command->options);
    fputs(".PP\n.RS 4\n.EX\n", out);
    print_line(out, command->example);
    fputs(".EE\n.RE\n", out);
}

void help_print_manual(FILE *out)
{
    /* The first line tells man(1) the encoding. */
    fputs(".\\\" -*- coding: UTF-8 -*-\n", out);
    fputs(opening, out);
    print_options(out, common_options);
    for (int group = 0; group < GROUP_COUNT; group++) {
        fputs(".SH COMMANDS: ", out);
        for (const char *letter = command_group_title(group); *letter; letter++)
            fputc(toupper((unsigned char)*letter), out);
        fputc('\n', out);
        for (const struct table_entry *entry = command_table; entry->command; entry++)
            if ((int)entry->group == group)
                print_command(out, entry->command);
    }
    fputs(closing, out);
}
