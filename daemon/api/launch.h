/* launch.h - starts one profile on several channels. */
#ifndef DAEMON_API_LAUNCH_H
#define DAEMON_API_LAUNCH_H

#include "daemon/api/request.h"
#include "daemon/plan/profile.h"

/* Each array has an entry for each channel. */
struct launch {
    struct profile *profile;
    int count;
    int *channels;
    const char **cells;
    struct rom pack;
    bool has_pack;
    const char *operator_name, *note; /* each may be NULL */

    /* The outcome. */
    int64_t *runs;
    bool *queued;
    char (*waits_for)[sizeof(struct error)];
};

/* Starts or queues every run, or leaves none under way. The loop is given one channel in each
 * turn, since 64 at once would keep it from the other cells for tens of milliseconds. */
bool launch_runs(struct request *request, struct launch *launch);

#endif
