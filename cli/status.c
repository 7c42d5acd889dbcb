/* status.c - `cellbench status`. */
#include <unistd.h>

#include "cli/client.h"
#include "cli/status_text.h"
#include "cli/terminal.h"

static int run(const struct cli_args *args)
{
    struct error err;
    struct text text = { 0 };
    json_t *status = client_status(args, cli_value(args, "channel"), &err);

    if (!status)
        return cli_fail(&err);
    if (cli_wants_json(args)) {
        cli_print_json(status);
    } else {
        status_describe(&text, status,
                        isatty(STDOUT_FILENO) ? terminal_size(STDOUT_FILENO).columns - 1 : INT_MAX);
        fputs(text.data, stdout);
    }
    text_free(&text);
    json_decref(status);
    return 0;
}

static const struct cli_option options[] = {
    { "channel", "NAME", "show only this channel" },
    { 0 },
};

const struct cli_command status_command = {
    .name = "status",
    .summary = "show what each channel is doing, and its queue",
    .operands = "",
    .options = options,
    .example = "cellbench status",
    .run = run,
};
