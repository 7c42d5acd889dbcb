/* arguments.h - reading a command line against a list of options. */
#ifndef LIB_ARGUMENTS_H
#define LIB_ARGUMENTS_H

#include <stdio.h>

#include "lib/error.h"

#define DEFAULT_SOCKET "/run/cellbench/cellbench.sock"

struct cli_option {
    const char *name;  /* without the dashes; NULL ends the list */
    const char *value; /* its placeholder in the help, such as "FILE"; NULL for a flag */
    const char *help;
};

struct cli_args;

/* Takes `--name value`, `--name=value` and operands in any order, and only operands after `--`.
 * usage names the program in messages, such as "start". Either list may be NULL. The result
 * borrows the words. */
struct cli_args *arguments_parse(const char *usage, const struct cli_option *options,
                                 const struct cli_option *more_options, int count, char **words,
                                 struct error *err);
void arguments_free(struct cli_args *args);

int cli_operand_count(const struct cli_args *args);
const char *cli_operand(const struct cli_args *args, int index);
/* The option's value, "" for a flag, or NULL if it was not given. The last one counts. */
const char *cli_value(const struct cli_args *args, const char *name);
/* For options that may be repeated: the nth value, or NULL. */
const char *cli_nth_value(const struct cli_args *args, const char *name, int n);
/* --socket, else $CELLBENCH_SOCKET, else the service's. */
const char *cli_socket(const struct cli_args *args);

/* Whether --help or -h is among the words, whatever else is wrong with them. */
bool arguments_ask_for_help(int count, char **words);

/* One aligned line for each. options may be NULL. */
void arguments_print_options(FILE *out, const struct cli_option *options);

#endif
