#include "cli/table.h"

#include <string.h>

#include "lib/alloc.h"
#include "lib/spelling.h"

#define COMMAND(name, group) extern const struct cli_command name##_command;
#include "cli/commands.h"
#undef COMMAND

const struct table_entry command_table[] = {
#define COMMAND(name, group) { &name##_command, group },
#include "cli/commands.h"
#undef COMMAND
    { NULL, GROUP_COUNT },
};

const struct cli_option common_options[] = {
    { "json", NULL, "print the result as JSON" },
    { "socket", "PATH", "the daemon's socket, if not $CELLBENCH_SOCKET or the service's" },
    { "help", NULL, "explain the command" },
    { 0 },
};

const char *command_group_title(enum command_group group)
{
    static const char *const titles[GROUP_COUNT] = {
        [GROUP_PREPARE] = "Before a run",
        [GROUP_RUN] = "At the bench",
        [GROUP_RESULTS] = "Results",
        [GROUP_OTHER] = "Other",
    };
    return titles[group];
}

const struct cli_command *command_find(const char *name, struct error *err)
{
    const char *names[COUNT_OF(command_table)] = { NULL };

    for (size_t i = 0; command_table[i].command; i++) {
        names[i] = command_table[i].command->name;
        if (strcmp(names[i], name) == 0)
            return command_table[i].command;
    }
    error_set(err, ERROR_INPUT, "there is no command '%.60s'", name);
    spelling_suggest(err, name, names);
    return NULL;
}
