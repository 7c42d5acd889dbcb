/* roster.h - a station's channels and their queues, for the station's own files. */
#ifndef DAEMON_STATION_ROSTER_H
#define DAEMON_STATION_ROSTER_H

#include "daemon/station/queue.h"
#include "daemon/station/station.h"

struct roster {
    const struct station_options *options;
    struct channel **channels;
    struct queue **queues;
    int count;
};

#endif
