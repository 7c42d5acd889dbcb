/* dashboard.c - `cellbench dashboard`. */
#include "cli/client.h"

static int run(const struct cli_args *args)
{
    struct error err;
    json_t *info = client_get(args, "info", &err);
    int status = 0;

    if (!info)
        return cli_fail(&err);
    if (!*string_in(info, "url")) {
        error_set(&err, ERROR_FAILED, "the daemon does not serve the dashboard");
        error_remedy(&err, "Start cellbenchd with --listen 127.0.0.1:8080.");
        status = cli_fail(&err);
    } else if (cli_wants_json(args)) {
        cli_print_json(info);
    } else {
        printf("%s#token=%s\n", string_in(info, "url"), string_in(info, "token"));
    }
    json_decref(info);
    return status;
}

const struct cli_command dashboard_command = {
    .name = "dashboard",
    .summary = "print the dashboard's address, with the token that unlocks its controls",
    .operands = "",
    .example = "xdg-open \"$(cellbench dashboard)\"",
    .run = run,
};
