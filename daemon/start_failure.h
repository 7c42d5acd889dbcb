/* start_failure.h - tells the lab that the daemon cannot start. Its service tries again every few
 * seconds, so a file beside the socket remembers that this has been said. */
#ifndef DAEMON_START_FAILURE_H
#define DAEMON_START_FAILURE_H

#include "daemon/bench/config.h"
#include "daemon/daemon_options.h"

/* Notifies at once, and then every quarter of an hour. Blocks for a few seconds at most. */
void start_failure_notify(const struct daemon_options *options, const struct station_config *config,
                          struct clock *clock, const struct error *err);
/* After a good start. */
void start_failure_forget(const struct daemon_options *options);

#endif
