/* help_completion.c - bash's completion, made from the command table. Where it offers nothing,
 * bash offers file names. */
#include <ctype.h>
#include <string.h>

#include "cli/help.h"
#include "cli/table.h"

static const char opening[] =
    "# Completion for cellbench(1), as printed by `cellbench help --bash`.\n"
    "_cellbench() {\n"
    "    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}\n"
    "    local at command='' flags='' valued='' operands='' choices=''\n"
    "    for ((at = 1; at < COMP_CWORD; at++)); do\n"
    "        case ${COMP_WORDS[at]} in\n"
    "        --socket) [[ ${COMP_WORDS[++at]} == = ]] && ((at++)) ;;\n"
    "        -*) ;;\n"
    "        *) command=${COMP_WORDS[at]}; break ;;\n"
    "        esac\n"
    "    done\n"
    "    case $command in\n";

static const char closing[] =
    "    esac\n"
    "    if [[ \" $valued \" == *\" $previous \"* || $previous == = ]]; then\n"
    "        choices=''\n"
    "    elif [[ $word == -* ]]; then\n"
    "        choices=\"$flags $valued\"\n"
    "    elif [[ -z $command || $previous == \"$command\" ]]; then\n"
    "        choices=$operands\n"
    "    fi\n"
    "    mapfile -t COMPREPLY < <(compgen -W \"$choices\" -- \"$word\")\n"
    "}\n"
    "complete -o default -F _cellbench cellbench\n";

static void print_options(FILE *out, const struct cli_option *own, bool valued)
{
    const struct cli_option *lists[] = { own, common_options };

    for (size_t i = 0; i < 2; i++)
        for (const struct cli_option *option = lists[i]; option && option->name; option++)
            if (!option->value == !valued)
                fprintf(out, " --%s", option->name);
}

/* In a usage line, a lower-case word stands for itself. */
static void print_operands(FILE *out, const char *operands)
{
    if (strstr(operands, "COMMAND"))
        for (const struct table_entry *entry = command_table; entry->command; entry++)
            fprintf(out, " %s", entry->command->name);
    while (*operands) {
        size_t length = strcspn(operands, " |[]");

        if (islower((unsigned char)*operands))
            fprintf(out, " %.*s", (int)length, operands);
        operands += length ? length : 1;
    }
}

static void print_case(FILE *out, const char *name, const struct cli_option *options,
                       const char *operands)
{
    fprintf(out, "    '%s') flags='%s", name, *name ? "" : "--version");
    print_options(out, options, false);
    fputs("' valued='", out);
    print_options(out, options, true);
    fputs("' operands='", out);
    print_operands(out, operands ? operands : "");
    fputs("' ;;\n", out);
}

void help_print_completion(FILE *out)
{
    fputs(opening, out);
    print_case(out, "", NULL, "COMMAND");
    for (const struct table_entry *entry = command_table; entry->command; entry++)
        print_case(out, entry->command->name, entry->command->options, entry->command->operands);
    fputs(closing, out);
}
