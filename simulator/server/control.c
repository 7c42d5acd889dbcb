/* control.c - both sides of the simulator's control socket. */
#include <errno.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "simulator/server/server.h"

enum { LONGEST_LINE = 255, PATIENCE_SECONDS = 10 };

struct client {
    uv_pipe_t pipe;
    struct control *control;
    char line[LONGEST_LINE + 1];
    size_t length;
    struct client *next;
};

struct control {
    uv_pipe_t listener;
    struct sim *sim;
    struct client *clients;
};

static void free_owner(uv_handle_t *handle)
{
    free(handle);
}

static void dismiss(struct client *client)
{
    struct client **place = &client->control->clients;

    while (*place != client)
        place = &(*place)->next;
    *place = client->next;
    uv_close((uv_handle_t *)&client->pipe, free_owner);
}

/* False if the client is not reading its answers. */
static bool send_line(struct client *client, const char *text)
{
    uv_buf_t parts[] = { uv_buf_init((char *)text, (unsigned)strlen(text)), uv_buf_init("\n", 1) };

    return uv_try_write((uv_stream_t *)&client->pipe, parts, 2) == (int)parts[0].len + 1;
}

static bool obey_lines(struct client *client)
{
    for (char *end; (end = memchr(client->line, '\n', client->length));) {
        *end = '\0';

        char *answer = control_obey(client->control->sim, client->line);
        bool sent = answer && send_line(client, answer);
        free(answer);
        if (!sent)
            return false;
        client->length -= (size_t)(end + 1 - client->line);
        memmove(client->line, end + 1, client->length);
    }
    if (client->length < sizeof client->line)
        return true;
    send_line(client, "{\"error\": \"a command has at most 255 bytes\", \"remedy\": \"\"}");
    return false;
}

static void lend_rest_of_line(uv_handle_t *handle, size_t wanted, uv_buf_t *buffer)
{
    struct client *client = (struct client *)handle;

    (void)wanted;
    *buffer = uv_buf_init(client->line + client->length,
                          (unsigned)(sizeof client->line - client->length));
}

static void on_read(uv_stream_t *stream, ssize_t length, const uv_buf_t *buffer)
{
    struct client *client = (struct client *)stream;

    (void)buffer;
    client->length += length > 0 ? (size_t)length : 0;
    if (length < 0 || !obey_lines(client))
        dismiss(client);
}

static void on_client(uv_stream_t *listener, int status)
{
    struct control *control = (struct control *)listener;

    if (status < 0)
        return;

    struct client *client = alloc_array(1, sizeof *client);
    client->control = control;
    client->next = control->clients;
    control->clients = client;
    uv_pipe_init(listener->loop, &client->pipe, false);
    if (uv_accept(listener, (uv_stream_t *)&client->pipe) != 0 ||
        uv_read_start((uv_stream_t *)&client->pipe, lend_rest_of_line, on_read) != 0)
        dismiss(client);
}

bool listen_on_path(uv_pipe_t *listener, uv_loop_t *loop, const char *path, uv_connection_cb accept,
                    struct error *err)
{
    struct sockaddr_un address;
    struct stat stale;

    if (lstat(path, &stale) == 0 && S_ISSOCK(stale.st_mode))
        unlink(path);
    uv_pipe_init(loop, listener, false);

    int status =
        strlen(path) < sizeof address.sun_path ? uv_pipe_bind(listener, path) : UV_ENAMETOOLONG;
    if (status == 0)
        status = uv_listen((uv_stream_t *)listener, 16, accept);
    return status == 0 ||
           error_set(err, ERROR_FAILED, "cannot listen on %s: %s", path, uv_strerror(status));
}

struct control *control_open(struct sim *sim, uv_loop_t *loop, const char *path, struct error *err)
{
    struct control *control = alloc_array(1, sizeof *control);

    control->sim = sim;
    if (listen_on_path(&control->listener, loop, path, on_client, err))
        return control;
    control_close(control);
    return NULL;
}

void control_close(struct control *control)
{
    if (!control)
        return;
    while (control->clients)
        dismiss(control->clients);
    uv_close((uv_handle_t *)&control->listener, free_owner);
}

static json_t *exchange(int fd, const char *path, const struct text *line)
{
    struct sockaddr_un address = { .sun_family = AF_UNIX };
    struct timeval patience = { .tv_sec = PATIENCE_SECONDS };

    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    if (connect(fd, (struct sockaddr *)&address, sizeof address) != 0 ||
        send(fd, line->data, line->length, MSG_NOSIGNAL) < 0)
        return NULL;
    return json_loadfd(fd, JSON_DISABLE_EOF_CHECK, NULL);
}

bool control_ask(const char *path, char **words, int count, struct error *err)
{
    struct text line = { 0 };
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const char *cause, *remedy;
    bool done = false;

    for (int i = 0; i < count; i++)
        text_addf(&line, "%s%c", words[i], i + 1 < count ? ' ' : '\n');

    json_t *answer = fd < 0 ? NULL : exchange(fd, path, &line);
    if (!answer) {
        error_set(err, ERROR_FAILED, "no simulator answers on %s: %s", path, strerror(errno));
        error_remedy(err, "Start " PROGRAM " first, and give both the same --dir.");
    } else if (json_unpack(answer, "{ssss}", "error", &cause, "remedy", &remedy) == 0) {
        error_set(err, ERROR_INPUT, "%s", cause);
        error_remedy(err, "%s", remedy);
    } else {
        done = json_dumpf(answer, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(10)) == 0 &&
               putchar('\n') != EOF;
        if (!done)
            error_set(err, ERROR_FAILED, "cannot write the answer: %s", strerror(errno));
    }
    json_decref(answer);
    text_free(&line);
    if (fd >= 0)
        close(fd);
    return done;
}
