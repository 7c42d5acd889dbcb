/* connections.h - keeps room on a server by closing the connection that has been idle longest.
 * Any thread may call these. */
#ifndef DAEMON_API_CONNECTIONS_H
#define DAEMON_API_CONNECTIONS_H

#include <stdbool.h>

struct connections;
struct connection;

struct connections *connections_new(unsigned kept);
/* After all of its connections. Takes NULL. */
void connections_free(struct connections *connections);

/* The socket stays the caller's, and open until connections_remove(). */
struct connection *connections_add(struct connections *connections, int socket);
void connections_remove(struct connections *connections, struct connection *connection);

/* A connection is busy from when its request has arrived whole until the reply has gone. */
void connections_mark(struct connections *connections, struct connection *connection, bool busy);

#endif
