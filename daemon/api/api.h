/* api.h - the HTTP and JSON interface, as docs/api.md describes it.
 *
 * Each connection has a thread of its own, which parses, reads the database and formats. Only the
 * calls to the station run on the loop. Call these functions from the loop's thread. */
#ifndef DAEMON_API_API_H
#define DAEMON_API_API_H

#include "daemon/api/access.h"
#include "daemon/api/feed.h"
#include "daemon/api/listener.h"
#include "daemon/station/station.h"
#include "daemon/store/integrity.h"

/* Everything is borrowed, and all but the first five is read by other threads. */
struct api_options {
    uv_loop_t *loop;
    struct clock *clock;
    struct station *station;
    struct store *store;
    const struct integrity_check *integrity;
    const struct station_config *config;
    struct feed *feed;

    const struct listener *socket, *tcp;
    const struct access *access;
    const char *database; /* an absolute path */
    const char *profiles; /* the lab's own folder, which need not exist yet */
    double time_scale;
    bool simulated;
};

struct api;

struct api *api_start(const struct api_options *options, struct error *err);

/* From now on the station is only looked at, so that it can shut down. */
void api_refuse_changes(struct api *api);

/* Call after the station and the store are gone, before the loop runs again. It ends every
 * request and stream. The loop must run once more to release it. */
void api_stop(struct api *api);

#endif
