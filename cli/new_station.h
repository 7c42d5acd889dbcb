/* new_station.h - `cellbench probe --new-station`. */
#ifndef CLI_NEW_STATION_H
#define CLI_NEW_STATION_H

#include "cli/cli.h"

/* Returns the exit status. */
int new_station_run(const struct cli_args *args);

#endif
