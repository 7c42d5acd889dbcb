#include "cli/table.h"

#include <ctype.h>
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

/* What people call a command before they know its name. */
static const char *const other_names[][2] = {
    { "run", "start" },         { "begin", "start" },    { "abort", "stop" },
    { "cancel", "stop" },       { "kill", "stop" },      { "continue", "resume" },
    { "next", "skip" },         { "list", "runs" },      { "ls", "runs" },
    { "search", "runs" },       { "find", "runs" },      { "history", "runs" },
    { "result", "show" },       { "results", "show" },   { "comment", "note" },
    { "rename", "correct" },    { "program", "eeprom" }, { "write", "eeprom" },
    { "simulate", "rehearse" }, { "off", "safe" },       { "pdf", "report" },
    { "plot", "report" },       { "excel", "export" },   { "diff", "compare" },
};

/* A guess that would act on a cell must be a slip of one letter, or of two that are swapped. */
static bool is_safe_guess(const char *typed, const struct table_entry *entry)
{
    const char *name = entry->command->name;
    size_t strange = 0;

    for (const char *letter = typed; *letter; letter++)
        strange += !strchr(name, tolower((unsigned char)*letter));
    return entry->group != GROUP_RUN || strange <= 1;
}

const struct cli_command *command_find(const char *name, struct error *err)
{
    const char *names[COUNT_OF(command_table)] = { NULL };
    size_t count = 0;

    for (const struct table_entry *entry = command_table; entry->command; entry++) {
        if (strcmp(entry->command->name, name) == 0)
            return entry->command;
        if (is_safe_guess(name, entry))
            names[count++] = entry->command->name;
    }
    error_set(err, ERROR_INPUT, "there is no command '%.60s'", name);
    for (size_t i = 0; i < COUNT_OF(other_names); i++) {
        if (strcasecmp(name, other_names[i][0]) == 0) {
            error_remedy(err, "Did you mean \"%s\"?", other_names[i][1]);
            return NULL;
        }
    }
    spelling_suggest(err, name, names);
    if (!strchr(err->remedy, '?'))
        error_remedy(err, "'cellbench help' lists the commands.");
    return NULL;
}
