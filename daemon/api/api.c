#include "daemon/api/api.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/api/routes.h"
#include "lib/alloc.h"

/* The body has room for the largest profile in base64. */
enum { MAX_BODY = 2 << 20, IDLE_SECONDS = 30, MAX_EXPORTS = 4, READERS_OF_A_KIND = 2 };
enum { MAX_RESULTS = 32, MAX_REHEARSALS = 2 };
/* Beyond those that it keeps, a server takes so many more while the idle ones are being closed. */
enum { SPARE_CONNECTIONS = 192 };

struct limits_of_server {
    unsigned connections;
    int streams;
};

/* The socket has room for a `start --wait` on each of 256 channels. */
static const struct limits_of_server socket_limits = { 320, 288 }, tcp_limits = { 64, 16 };

/* Unless the route has set its own. */
static const char *const every_response[][2] = {
    { "Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; "
                                 "img-src 'self'; connect-src 'self'; base-uri 'none'; "
                                 "form-action 'none'; frame-ancestors 'none'" },
    { "Cross-Origin-Resource-Policy", "same-origin" },
    { "X-Content-Type-Options", "nosniff" },
    { "Referrer-Policy", "same-origin" },
    { "Cache-Control", "no-store" },
};

struct exchange {
    struct request request;
    const struct route *route;
    struct text body;
};

static const char *header(const struct request *request, const char *name)
{
    return MHD_lookup_connection_value(request->connection, MHD_HEADER_KIND, name);
}

static void on_connection(void *ctx, struct MHD_Connection *connection, void **slot,
                          enum MHD_ConnectionNotificationCode change)
{
    struct server *server = ctx;

    if (change == MHD_CONNECTION_NOTIFY_STARTED)
        *slot = connections_add(
            server->connections,
            MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd);
    else
        connections_remove(server->connections, *slot);
}

static void mark_busy(struct server *server, struct MHD_Connection *connection, bool busy)
{
    connections_mark(
        server->connections,
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context,
        busy);
}

/* Judges the headers, before any of the body is accepted. */
static bool admit(struct exchange *exchange, const char *method)
{
    struct request *request = &exchange->request;
    const char *length = header(request, MHD_HTTP_HEADER_CONTENT_LENGTH);
    struct credentials credentials = {
        .host = header(request, MHD_HTTP_HEADER_HOST),
        .origin = header(request, "Origin"),
        .authorization = header(request, MHD_HTTP_HEADER_AUTHORIZATION),
        .content_type = header(request, MHD_HTTP_HEADER_CONTENT_TYPE),
        .changes = strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0,
    };

    if (!request->server->local)
        request->status = access_judge(request->api->options.access, &credentials, &request->err);
    if (request->status)
        return false;
    exchange->route = route_find(request, method);
    if (!exchange->route)
        return false;

    size_t limit = exchange->route->fields ? MAX_BODY : 0;
    if (length && strtoull(length, NULL, 10) > limit)
        return request_refuse(request, MHD_HTTP_CONTENT_TOO_LARGE,
                              "this request's body may have at most %zu bytes", limit);
    return true;
}

static void explain_failure(struct exchange *exchange, const char *method)
{
    struct request *request = &exchange->request;
    bool input = request->err.kind == ERROR_INPUT;
    bool posted = strcmp(method, "POST") == 0;

    if (!request->status)
        request->status = input    ? MHD_HTTP_BAD_REQUEST
                          : posted ? MHD_HTTP_CONFLICT
                                   : MHD_HTTP_INTERNAL_SERVER_ERROR;
    reply_json(request, json_pack("{s{ss ss ss}}", "error", "kind", input ? "input" : "failed",
                                  "message", request->err.cause, "remedy", request->err.remedy));
    if (request->status == MHD_HTTP_UNAUTHORIZED)
        MHD_add_response_header(request->response, MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer");
}

static enum MHD_Result send_reply(struct exchange *exchange, const char *method, bool answered)
{
    struct request *request = &exchange->request;

    if (!answered)
        explain_failure(exchange, method);
    for (size_t i = 0; i < COUNT_OF(every_response); i++)
        if (!MHD_get_response_header(request->response, every_response[i][0]))
            MHD_add_response_header(request->response, every_response[i][0], every_response[i][1]);

    enum MHD_Result result = MHD_queue_response(
        request->connection, request->status ? request->status : MHD_HTTP_OK, request->response);
    MHD_destroy_response(request->response);
    return result;
}

/* Called once for the headers, then for each part of the body, and then once more. */
static enum MHD_Result on_request(void *ctx, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *part,
                                  size_t *part_size, void **slot)
{
    struct server *server = ctx;
    struct exchange *exchange = *slot;

    (void)version;
    if (!exchange) {
        *slot = exchange = alloc_array(1, sizeof *exchange);
        exchange->request = (struct request){
            .api = server->api, .server = server, .connection = connection, .path = path
        };
        return admit(exchange, method) ? MHD_YES : send_reply(exchange, method, false);
    }

    const struct route *route = exchange->route;
    if (*part_size) {
        /* Only a chunked body gets this far, and no reply can be sent in the middle of one. */
        if (!route || !route->fields || exchange->body.length + *part_size > MAX_BODY)
            return MHD_NO;
        text_add(&exchange->body, part, *part_size);
        *part_size = 0;
        return MHD_YES;
    }

    mark_busy(server, connection, true);

    bool understood = !route->fields || route_take_body(route, &exchange->request, &exchange->body);
    return send_reply(exchange, method, understood && route->answer(&exchange->request));
}

static void on_completed(void *ctx, struct MHD_Connection *connection, void **slot,
                         enum MHD_RequestTerminationCode reason)
{
    struct exchange *exchange = *slot;

    (void)reason;
    mark_busy(ctx, connection, false);
    if (exchange) {
        json_decref(exchange->request.body);
        text_free(&exchange->body);
        free(exchange);
    }
    *slot = NULL;
}

static bool serve(struct api *api, struct server *server, const struct listener *listener,
                  const struct limits_of_server *limits)
{
    if (listener->fd < 0)
        return true;
    *server = (struct server){ .api = api,
                               .local = server == &api->socket,
                               .streams = { "event streams", limits->streams, 0 },
                               .exports = { "exports", MAX_EXPORTS, 0 },
                               .results = { "results", MAX_RESULTS, 0 },
                               .connections = connections_new(limits->connections) };
    server->daemon = MHD_start_daemon(
        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL,
        on_request, server, MHD_OPTION_LISTEN_SOCKET, fcntl(listener->fd, F_DUPFD_CLOEXEC, 0),
        MHD_OPTION_CONNECTION_LIMIT, limits->connections + SPARE_CONNECTIONS,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS, MHD_OPTION_NOTIFY_COMPLETED,
        on_completed, server, MHD_OPTION_NOTIFY_CONNECTION, on_connection, server, MHD_OPTION_END);
    return server->daemon != NULL;
}

struct api *api_start(const struct api_options *options, struct error *err)
{
    struct api *api = alloc_array(1, sizeof *api);

    api->options = *options;
    api->rehearsals.what = "rehearsals";
    api->rehearsals.limit = MAX_REHEARSALS;
    uv_mutex_init(&api->starting);
    uv_mutex_init(&api->saving);
    for (size_t i = 0; i < COUNT_OF(api->readers); i++)
        uv_sem_init(&api->readers[i], READERS_OF_A_KIND);
    api->bridge = bridge_new(options->loop, options->store);
    if (serve(api, &api->socket, options->socket, &socket_limits) &&
        serve(api, &api->tcp, options->tcp, &tcp_limits))
        return api;
    api_stop(api);
    error_set(err, ERROR_FAILED, "cannot start the HTTP server's threads");
    return NULL;
}

void api_refuse_changes(struct api *api)
{
    api->stopping = true;
}

void api_stop(struct api *api)
{
    bridge_close(api->bridge);
    feed_close(api->options.feed);
    if (api->socket.daemon)
        MHD_stop_daemon(api->socket.daemon);
    if (api->tcp.daemon)
        MHD_stop_daemon(api->tcp.daemon);
    connections_free(api->socket.connections);
    connections_free(api->tcp.connections);
    bridge_free(api->bridge);
    uv_mutex_destroy(&api->starting);
    uv_mutex_destroy(&api->saving);
    for (size_t i = 0; i < COUNT_OF(api->readers); i++)
        uv_sem_destroy(&api->readers[i]);
    free(api);
}
