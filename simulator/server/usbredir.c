#include "simulator/server/usbredir.h"

#include <stdlib.h>

#include "lib/alloc.h"
#include "simulator/server/server.h"
#include "simulator/server/usbredir_host.h"

struct usbredir {
    uv_pipe_t listener;
    struct sim_usb_function *function;
    struct clock *clock;
    uv_pipe_t *guest; /* NULL between connections, as is the host */
    struct usbredir_host *host;
    char buffer[16384];
};

static void free_handle(uv_handle_t *handle)
{
    free(handle);
}

static void drop_guest(struct usbredir *port)
{
    if (!port->guest)
        return;
    usbredir_host_free(port->host);
    uv_close((uv_handle_t *)port->guest, free_handle);
    port->guest = NULL;
    port->host = NULL;
}

static int send_bytes(void *guest, uint8_t *bytes, int length)
{
    uv_buf_t buffer = uv_buf_init((char *)bytes, (unsigned)length);
    int sent = uv_try_write(guest, &buffer, 1);

    return sent == UV_EAGAIN ? 0 : sent < 0 ? -1 : sent;
}

static void lend_buffer(uv_handle_t *handle, size_t wanted, uv_buf_t *buffer)
{
    struct usbredir *port = handle->data;

    (void)wanted;
    *buffer = uv_buf_init(port->buffer, sizeof port->buffer);
}

static void on_read(uv_stream_t *stream, ssize_t length, const uv_buf_t *buffer)
{
    struct usbredir *port = stream->data;

    if (length < 0 ||
        !usbredir_host_receive(port->host, (const uint8_t *)buffer->base, (size_t)length))
        drop_guest(port);
}

static void on_guest(uv_stream_t *listener, int status)
{
    struct usbredir *port = (struct usbredir *)listener;

    if (status < 0)
        return;
    drop_guest(port);
    port->guest = alloc_array(1, sizeof *port->guest);
    uv_pipe_init(listener->loop, port->guest, false);
    port->guest->data = port;
    status = uv_accept(listener, (uv_stream_t *)port->guest);
    port->host = usbredir_host_new(port->function, port->clock, send_bytes, port->guest);
    if (status != 0 || uv_read_start((uv_stream_t *)port->guest, lend_buffer, on_read) != 0)
        drop_guest(port);
}

struct usbredir *usbredir_open(struct sim_usb_function *function, const char *path, uv_loop_t *loop,
                               struct clock *clock, struct error *err)
{
    struct usbredir *port = alloc_array(1, sizeof *port);

    port->function = function;
    port->clock = clock;
    if (listen_on_path(&port->listener, loop, path, on_guest, err))
        return port;
    usbredir_close(port);
    return NULL;
}

void usbredir_close(struct usbredir *port)
{
    if (!port)
        return;
    drop_guest(port);
    free(port->function);
    uv_close((uv_handle_t *)&port->listener, free_handle);
}
