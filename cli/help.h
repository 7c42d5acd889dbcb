/* help.h - what --help prints, and the same as a manual page and a completion script. */
#ifndef CLI_HELP_H
#define CLI_HELP_H

#include "cli/cli.h"

void help_print_overview(FILE *out);
void help_print_command(FILE *out, const struct cli_command *command);
void help_print_manual(FILE *out);
void help_print_completion(FILE *out);

#endif
