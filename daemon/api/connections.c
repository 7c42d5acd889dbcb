#include "daemon/api/connections.h"

#include <stdlib.h>
#include <sys/queue.h>
#include <sys/socket.h>
#include <uv.h>

#include "lib/alloc.h"

struct connection {
    int socket;
    enum { IDLE, BUSY, CLOSING } state;
    TAILQ_ENTRY(connection) link;
};

struct connections {
    uv_mutex_t lock;
    unsigned kept, open;           /* those that are closing do not count */
    TAILQ_HEAD(, connection) idle; /* the longest first */
};

struct connections *connections_new(unsigned kept)
{
    struct connections *connections = alloc_array(1, sizeof *connections);

    uv_mutex_init(&connections->lock);
    connections->kept = kept;
    TAILQ_INIT(&connections->idle);
    return connections;
}

void connections_free(struct connections *connections)
{
    if (connections)
        uv_mutex_destroy(&connections->lock);
    free(connections);
}

static void set_state(struct connections *connections, struct connection *connection, int state)
{
    if (connection->state == CLOSING)
        return;
    if (connection->state == IDLE)
        TAILQ_REMOVE(&connections->idle, connection, link);
    if (state == IDLE)
        TAILQ_INSERT_TAIL(&connections->idle, connection, link);
    connections->open -= state == CLOSING;
    connection->state = state;
}

struct connection *connections_add(struct connections *connections, int socket)
{
    struct connection *connection = alloc_array(1, sizeof *connection), *oldest;

    *connection = (struct connection){ .socket = socket, .state = BUSY };
    uv_mutex_lock(&connections->lock);
    if (++connections->open > connections->kept && (oldest = TAILQ_FIRST(&connections->idle))) {
        /* Its own thread wakes and closes it. */
        shutdown(oldest->socket, SHUT_RDWR);
        set_state(connections, oldest, CLOSING);
    }
    set_state(connections, connection, IDLE);
    uv_mutex_unlock(&connections->lock);
    return connection;
}

void connections_remove(struct connections *connections, struct connection *connection)
{
    uv_mutex_lock(&connections->lock);
    set_state(connections, connection, CLOSING);
    uv_mutex_unlock(&connections->lock);
    free(connection);
}

void connections_mark(struct connections *connections, struct connection *connection, bool busy)
{
    uv_mutex_lock(&connections->lock);
    set_state(connections, connection, busy ? BUSY : IDLE);
    uv_mutex_unlock(&connections->lock);
}
