/* table.h - the list of subcommands, from which the help, manual and completion are made. */
#ifndef CLI_TABLE_H
#define CLI_TABLE_H

#include "cli/cli.h"

enum command_group { GROUP_PREPARE, GROUP_RUN, GROUP_RESULTS, GROUP_OTHER, GROUP_COUNT };

struct table_entry {
    const struct cli_command *command; /* NULL ends the table */
    enum command_group group;
};

extern const struct table_entry command_table[];
/* The options that every command takes. */
extern const struct cli_option common_options[];

const char *command_group_title(enum command_group group);

/* NULL, with an error that suggests the nearest name, if there is no such command. */
const struct cli_command *command_find(const char *name, struct error *err);

#endif
