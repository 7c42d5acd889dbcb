#include "cli/cli.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

bool cli_wants_json(const struct cli_args *args)
{
    return cli_value(args, "json") != NULL;
}

bool cli_parse_run(const char *text, int64_t *run, struct error *err)
{
    char *end;

    errno = 0;
    *run = strtoll(text, &end, 10);
    if (isdigit((unsigned char)text[0]) && !*end && !errno && *run > 0)
        return true;
    error_set(err, ERROR_INPUT, "'%.60s' is not the number of a run", text);
    return error_remedy(err, "Runs are numbered from 1; 'cellbench runs' lists them.");
}

int cli_fail(const struct error *err)
{
    fflush(stdout);
    return error_print(stderr, "cellbench", err);
}

void cli_print_json(const json_t *json)
{
    /* Fifteen digits print 4760.1 as that, and still hold a Unix time to the millisecond. */
    size_t flags = JSON_INDENT(2) | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15);

    json_dumpf(json, stdout, flags);
    putchar('\n');
}
