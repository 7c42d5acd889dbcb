/* trip.h - what a tripped channel remembers until it is reset, across restarts too. */
#ifndef DAEMON_CHANNEL_TRIP_H
#define DAEMON_CHANNEL_TRIP_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

struct trip;

struct trip *trip_new(const struct parts *parts);
void trip_free(struct trip *trip);

void trip_begin(struct trip *trip, const struct run *run);
/* With the logbook's present reason. */
void trip_store(struct trip *trip);
/* False if the channel had not tripped. */
bool trip_restore(struct trip *trip, const json_t *station_facts);
void trip_clear(struct trip *trip);

/* Of the run that tripped; 0 and "" if there is none. */
int64_t trip_run(const struct trip *trip);
const char *trip_cell(const struct trip *trip);
const char *trip_profile(const struct trip *trip);

#endif
