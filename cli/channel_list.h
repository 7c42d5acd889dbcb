/* channel_list.h - the channels that a command line names. */
#ifndef CLI_CHANNEL_LIST_H
#define CLI_CHANNEL_LIST_H

#include "cli/cli.h"

/* An array of the names in every --channel, which may each hold several with commas between. */
json_t *channel_list(const struct cli_args *args);

#endif
