/* stream.h - a reply that is made piece by piece, as fast as its client takes it. */
#ifndef DAEMON_API_STREAM_H
#define DAEMON_API_STREAM_H

#include "daemon/api/request.h"

struct producer {
    /* Adds the next piece, or nothing at the end. It may block. False breaks the reply off, so
     * that the client cannot take it for complete. */
    bool (*produce)(void *ctx, struct text *out);
    void (*release)(void *ctx);
    void *ctx;
};

/* Counts one more as used, or refuses the request. */
bool quota_take(struct request *request, struct quota *quota);

/* Fails if the quota is used up. release runs exactly once either way. */
bool reply_stream(struct request *request, const char *type, struct quota *quota,
                  const struct producer *producer);

#endif
