/* snapshot.h - a copy of the station's status, for a thread that is not the loop's. */
#ifndef DAEMON_API_SNAPSHOT_H
#define DAEMON_API_SNAPSHOT_H

#include "daemon/api/request.h"

enum { EVERY_CHANNEL = -1 };

struct snapshot {
    struct channel_status *channels; /* their strings are the snapshot's */
    int count;
    bool supervising;
    char store_trouble[sizeof(struct error)]; /* empty if there is none */
    char store_damage[sizeof(struct error)];  /* likewise */
    double free_space;
};

/* Of one channel or of EVERY_CHANNEL. There is nothing to free after a failure. */
bool snapshot_take(struct api *api, int channel, struct snapshot *snapshot, struct error *err);
void snapshot_free(struct snapshot *snapshot);

/* What `cellbench status --json` prints; NULL on failure. */
json_t *snapshot_json(struct api *api, int channel, struct error *err);

#endif
