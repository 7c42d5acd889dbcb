/* cli.h - what a subcommand of `cellbench` is made of. Each is one file, and one line in
 * commands.h. */
#ifndef CLI_CLI_H
#define CLI_CLI_H

#include <jansson.h>
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/arguments.h"

enum { CLI_ANY = INT_MAX };

/* --help, --json and --socket are understood for every command. */
struct cli_command {
    const char *name;
    const char *summary;                     /* one line */
    const char *operands;                    /* as in the usage line: "LOG..." */
    int min_operands, max_operands;          /* CLI_ANY for no limit */
    const struct cli_option *options;        /* may be NULL */
    const char *example;                     /* whole command lines, separated by newlines */
    void (*print_more_help)(FILE *out);      /* after the options; may be NULL */
    int (*run)(const struct cli_args *args); /* returns the exit status */
};

bool cli_wants_json(const struct cli_args *args);
/* A run's number as typed: a whole number from 1. */
bool cli_parse_run(const char *text, int64_t *run, struct error *err);

/* Prints the error on standard error and returns its exit status. */
int cli_fail(const struct error *err);
void cli_print_json(const json_t *json);

#endif
