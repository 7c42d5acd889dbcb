/* trip.h - a tripped channel until it is reset, across restarts too: what tripped, and the record
 * of what the cell does next. */
#ifndef DAEMON_CHANNEL_TRIP_H
#define DAEMON_CHANNEL_TRIP_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

struct trip;

struct trip *trip_new(const struct parts *parts);
void trip_free(struct trip *trip);

/* run is NULL for an idle channel; otherwise `step` is the number of its last stored step. */
void trip_begin(struct trip *trip, enum fault fault, const struct run *run, int step);
/* With the logbook's present reason. */
void trip_store(struct trip *trip);
/* False if the channel had not tripped. */
bool trip_restore(struct trip *trip, const json_t *station_facts);
void trip_clear(struct trip *trip);

/* Whether this is the first that the trip hears of that fault. */
bool trip_is_news(struct trip *trip, enum fault fault);
bool trip_has_had(const struct trip *trip, enum fault fault);
/* Adds the meter's latest reading to the run's samples, if it is due or `now` is set. */
void trip_record(struct trip *trip, bool now);

/* Of the run that tripped; 0 and "" if there is none. */
int64_t trip_run(const struct trip *trip);
const char *trip_cell(const struct trip *trip);
const char *trip_profile(const struct trip *trip);
void trip_rename_cell(struct trip *trip, const char *cell);

#endif
