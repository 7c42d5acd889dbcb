#include "cli/cli.h"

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
