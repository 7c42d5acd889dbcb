/* request.h - what a route is given, and how it answers. All of it runs on the connection's
 * thread, and may block. */
#ifndef DAEMON_API_REQUEST_H
#define DAEMON_API_REQUEST_H

#include <jansson.h>
#include <microhttpd.h>
#include <stdatomic.h>

#include "daemon/api/api.h"
#include "daemon/api/bridge.h"
#include "daemon/api/connections.h"

/* A count of something of which only so many may be open. */
struct quota {
    const char *what;
    int limit;
    atomic_int used;
};

/* The socket and the TCP port have their own limits, so the network cannot lock the command out. */
struct server {
    struct api *api;
    struct MHD_Daemon *daemon;
    struct connections *connections;
    bool local;
    struct quota streams, exports, results;
};

/* Each kind takes memory, and has its own queue so that a list never waits for an analysis. */
enum reading { READING_ANALYSIS, READING_LIST, READING_PLOT, READING_KINDS };

struct api {
    struct api_options options;
    struct bridge *bridge;
    struct server socket, tcp;
    uv_mutex_t starting; /* held while one request starts its channels */
    uv_sem_t readers[READING_KINDS];
    uv_mutex_t saving; /* held while a profile is saved */
    struct quota rehearsals;
    atomic_bool stopping;
};

struct request {
    struct api *api;
    struct server *server;
    struct MHD_Connection *connection;
    const char *path;
    int64_t run;  /* the number in the path */
    json_t *body; /* of a POST: an object with none but the route's fields */

    enum reading reading;
    struct MHD_Response *response;
    unsigned status; /* 0 for the usual one */
    struct error err;
};

/* A route returns one of these three, or false with err filled. */
bool reply_json(struct request *request, json_t *json);                        /* takes json */
bool reply_text(struct request *request, const char *type, struct text *text); /* takes text */
bool reply_with(struct request *request, const char *type, struct MHD_Response *response);

/* Fails with this HTTP status. */
bool request_refuse(struct request *request, unsigned status, const char *format, ...)
    PRINTF_LIKE(3);

/* A query parameter, or NULL. */
const char *request_parameter(const struct request *request, const char *name);
/* Leaves value alone if the parameter is absent. */
bool request_number(struct request *request, const char *name, double least, double most,
                    double *value);
/* A field of the body, or NULL. */
const char *request_string(const struct request *request, const char *name);
/* The same for what a person typed: NULL if it is blank, and refused beyond so many bytes. */
bool request_text(struct request *request, const char *name, size_t most, const char **text);
/* The channel that the body names, or the only one; CONFIG_NONE on failure. */
int request_channel(struct request *request);
/* The body's "pack"; all zeros if there is none. */
bool request_pack(struct request *request, struct rom *rom);

/* Runs change on the loop, unless the daemon is stopping. */
bool request_change(struct request *request,
                    bool (*change)(struct station *station, void *ctx, struct error *err),
                    void *ctx);

/* Only on the loop. */
double request_unix_time(const struct request *request);

/* A reader of the request's own. If the path names a run, it must exist. */
struct store_reader *request_open_reader(struct request *request);

/* Such a reader for work that takes memory and time. So it waits its turn, which
 * request_end_reading() passes on; that returns `answered`. */
struct store_reader *request_begin_reading(struct request *request, enum reading kind);
bool request_end_reading(struct request *request, struct store_reader *reader, bool answered);

#endif
