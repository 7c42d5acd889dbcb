/* take_up.h - takes up the trips, runs and queues that the store holds. A run that does not fit
 * this station is left as it is, to go on when a later daemon's does. */
#ifndef DAEMON_STATION_TAKE_UP_H
#define DAEMON_STATION_TAKE_UP_H

#include "daemon/station/roster.h"

struct waiting_runs;

/* Blocks. NULL only if the database cannot be read. */
struct waiting_runs *take_up_stored(const struct roster *roster, struct error *err);
void waiting_runs_free(struct waiting_runs *waiting);

/* False if it is not one of them. */
bool waiting_runs_stop(struct waiting_runs *waiting, int64_t run);

#endif
