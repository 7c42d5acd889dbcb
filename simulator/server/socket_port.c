/* socket_port.c - a simulated cable on a loopback TCP port. */
#include <stdlib.h>

#include "lib/alloc.h"
#include "simulator/server/server.h"

/* A client that has only stopped writing, as netcat does, still gets replies due this soon. */
#define LONGEST_LINGER 0.6

struct connection {
    struct sim_end end;
    struct socket_port *port;
    uv_tcp_t tcp;
    struct timer linger;
    struct connection *next;
};

struct socket_port {
    uv_tcp_t listener;
    struct sim_cable *cable;
    struct connection *connections;
    char buffer[4096];
};

static void free_data(uv_handle_t *handle)
{
    free(handle->data);
}

static void drop(void *ctx)
{
    struct connection *connection = ctx, **place = &connection->port->connections;

    while (*place != connection)
        place = &(*place)->next;
    *place = connection->next;
    timer_stop(connection->port->cable->clock, &connection->linger);
    sim_cable_disconnect(connection->port->cable, &connection->end);
    uv_close((uv_handle_t *)&connection->tcp, free_data);
}

static void hang_up(struct sim_end *end)
{
    drop(end);
}

/* What a client leaves unread until its buffers are full is lost. */
static void deliver(struct sim_end *end, const uint8_t *bytes, size_t length)
{
    uv_buf_t buffer = uv_buf_init((char *)bytes, (unsigned)length);

    uv_try_write((uv_stream_t *)&((struct connection *)end)->tcp, &buffer, 1);
}

static void lend_buffer(uv_handle_t *handle, size_t wanted, uv_buf_t *buffer)
{
    struct socket_port *port = ((struct connection *)handle->data)->port;

    (void)wanted;
    *buffer = uv_buf_init(port->buffer, sizeof port->buffer);
}

static void on_read(uv_stream_t *stream, ssize_t length, const uv_buf_t *buffer)
{
    struct connection *connection = stream->data;
    struct sim_cable *cable = connection->port->cable;

    if (length > 0)
        sim_cable_send(cable, &connection->end, (const uint8_t *)buffer->base, (size_t)length);
    else if (length == UV_EOF && cable->count &&
             cable->last_due < clock_now(cable->clock) + LONGEST_LINGER)
        timer_start_at(cable->clock, &connection->linger, cable->last_due);
    else if (length < 0)
        drop(connection);
}

/* The kernel completes every connection, so a refusal shows as one that is closed at once, and
 * an unreachable host as one that is never answered. */
static void on_connection(uv_stream_t *listener, int status)
{
    struct socket_port *port = listener->data;

    if (status < 0)
        return;

    struct connection *connection = alloc_array(1, sizeof *connection);
    connection->end = (struct sim_end){ .deliver = deliver, .hang_up = hang_up, .ignored = true };
    connection->port = port;
    connection->linger = (struct timer){ .fire = drop, .ctx = connection };
    connection->next = port->connections;
    port->connections = connection;
    uv_tcp_init(listener->loop, &connection->tcp);
    connection->tcp.data = connection;
    if (uv_accept(listener, (uv_stream_t *)&connection->tcp) != 0 ||
        sim_cable_connect(port->cable, &connection->end) == SIM_ABSENT) {
        drop(connection);
        return;
    }
    uv_tcp_nodelay(&connection->tcp, true);
    uv_read_start((uv_stream_t *)&connection->tcp, lend_buffer, on_read);
}

struct socket_port *socket_port_open(struct sim_cable *cable, uv_loop_t *loop, const char *host,
                                     int *number, struct error *err)
{
    struct socket_port *port = alloc_array(1, sizeof *port);
    struct sockaddr_in address;
    int size = sizeof address;

    port->cable = cable;
    uv_tcp_init(loop, &port->listener);
    port->listener.data = port;
    uv_ip4_addr(host, *number, &address);

    int status = uv_tcp_bind(&port->listener, (struct sockaddr *)&address, 0);
    if (status == 0)
        status = uv_listen((uv_stream_t *)&port->listener, 16, on_connection);
    if (status == 0)
        status = uv_tcp_getsockname(&port->listener, (struct sockaddr *)&address, &size);
    if (status != 0) {
        error_set(err, ERROR_FAILED, "cannot listen on %s:%d: %s", host, *number,
                  uv_strerror(status));
        socket_port_close(port);
        return NULL;
    }
    *number = ntohs(address.sin_port);
    return port;
}

void socket_port_close(struct socket_port *port)
{
    if (!port)
        return;
    while (port->connections)
        drop(port->connections);
    uv_close((uv_handle_t *)&port->listener, free_data);
}
