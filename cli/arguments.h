/* arguments.h - reading a command line against a list of options. */
#ifndef CLI_ARGUMENTS_H
#define CLI_ARGUMENTS_H

#include "cli/cli.h"

#define DEFAULT_SOCKET "/run/cellbench/cellbench.sock"

/* Takes `--name value`, `--name=value` and operands in any order, and only operands after `--`.
 * usage names the program in messages, such as "start". Either list may be NULL. The result
 * borrows the words. */
struct cli_args *arguments_parse(const char *usage, const struct cli_option *options,
                                 const struct cli_option *more_options, int count, char **words,
                                 struct error *err);
void arguments_free(struct cli_args *args);

/* Whether --help or -h is among the words, whatever else is wrong with them. */
bool arguments_ask_for_help(int count, char **words);

/* One aligned line for each. options may be NULL. */
void arguments_print_options(FILE *out, const struct cli_option *options);

#endif
