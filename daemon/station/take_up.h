/* take_up.h - takes up the trips, runs and queues that the store holds. */
#ifndef DAEMON_STATION_TAKE_UP_H
#define DAEMON_STATION_TAKE_UP_H

#include "daemon/station/roster.h"

/* Blocks. False only if the database cannot be read. */
bool take_up_stored(const struct roster *roster, struct error *err);

#endif
