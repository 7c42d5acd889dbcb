/* access.h - which requests over TCP are let in. The Unix socket is guarded by its permissions. */
#ifndef DAEMON_API_ACCESS_H
#define DAEMON_API_ACCESS_H

#include <stdbool.h>

#include "lib/error.h"

enum { TOKEN_MIN = 16, TOKEN_MAX = 128 };

struct access {
    char token[TOKEN_MAX + 1];
    bool loopback;            /* the daemon listens on loopback only */
    const char *const *hosts; /* further names for this computer; NULL-terminated, borrowed */
};

/* Reads the token, first making the file with a random one if it is absent. Refuses a file that
 * everybody can read. */
bool access_load_token(struct access *access, const char *path, struct error *err);

/* A request's headers, each NULL if absent. */
struct credentials {
    const char *host, *origin, *authorization, *content_type;
    bool changes; /* its method is not GET or HEAD */
};

/* 0 if the request may go on; otherwise the HTTP status that refuses it, with the reason. */
unsigned access_judge(const struct access *access, const struct credentials *request,
                      struct error *err);

#endif
