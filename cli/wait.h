/* wait.h - following runs to their end, for `start --wait`. */
#ifndef CLI_WAIT_H
#define CLI_WAIT_H

#include "cli/cli.h"

/* runs is an array of {"run", "channel"}. Shows their progress and events on standard error, and
 * returns an array of their results in the same order. */
json_t *wait_for_runs(const struct cli_args *args, const json_t *runs, struct error *err);

#endif
