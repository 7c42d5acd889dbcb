#include "cli/client.h"

#include <curl/curl.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "daemon/api/values.h"

/* A stream has a status every second. The slowest answer is that to an EEPROM write. */
enum { ANSWER_SECONDS = 120, STREAM_SILENCE_SECONDS = 10, RETRY_US = 500000, RETRIES = 240 };

struct transfer {
    CURL *curl;
    const char *socket;
    struct text received;
    bool (*on_message)(void *ctx, const char *name, const json_t *data);
    void *ctx;
    bool heard, satisfied;
};

static long http_status(const struct transfer *transfer)
{
    long status = 0;

    curl_easy_getinfo(transfer->curl, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

/* Each message is "event: NAME\ndata: JSON\n\n". */
static void deliver_messages(struct transfer *transfer)
{
    char *next = transfer->received.data;

    for (char *end; !transfer->satisfied && (end = strstr(next, "\n\n")); next = end + 2) {
        char name[16];
        int data = 0;

        *end = '\0';
        if (sscanf(next, "event: %15s data: %n", name, &data) != 1 || !data)
            continue;

        json_t *json = json_loads(next + data, 0, NULL);
        transfer->heard = true;
        transfer->satisfied = json && !transfer->on_message(transfer->ctx, name, json);
        json_decref(json);
    }
    transfer->received.length -= (size_t)(next - transfer->received.data);
    memmove(transfer->received.data, next, transfer->received.length + 1);
}

static size_t on_bytes(char *bytes, size_t size, size_t count, void *ctx)
{
    struct transfer *transfer = ctx;

    text_add(&transfer->received, bytes, size * count);
    if (transfer->on_message && http_status(transfer) == 200)
        deliver_messages(transfer);
    return transfer->satisfied ? 0 : size * count;
}

static void explain_silence(const struct transfer *transfer, CURLcode code, struct error *err)
{
    if (code != CURLE_COULDNT_CONNECT) {
        error_set(err, ERROR_FAILED, "the daemon at %s did not answer: %s", transfer->socket,
                  code ? curl_easy_strerror(code) : "its reply was incomplete");
        error_remedy(err, "Its log may say why: sudo journalctl -u cellbenchd");
    } else if (access(transfer->socket, W_OK) != 0 && errno == EACCES) {
        error_set(err, ERROR_FAILED, "you may not use the daemon's socket %s", transfer->socket);
        error_remedy(err, "Join its group (sudo adduser $USER cellbench), then log in again.");
    } else {
        error_set(err, ERROR_FAILED, "no daemon is running at %s", transfer->socket);
        error_remedy(err, "Start it with 'sudo systemctl start cellbenchd', or by hand with "
                          "'cellbenchd --station FILE --db FILE --socket PATH'. Name another "
                          "socket with --socket or $CELLBENCH_SOCKET.");
    }
}

static json_t *take_reply(const struct transfer *transfer, CURLcode code, struct error *err)
{
    json_t *reply = code ? NULL : json_loads(transfer->received.data, 0, NULL);
    const json_t *refusal = json_object_get(reply, "error");

    if (!reply)
        explain_silence(transfer, code, err);
    if (!reply || http_status(transfer) == 200)
        return reply;
    error_set(err, field_is(refusal, "kind", "input") ? ERROR_INPUT : ERROR_FAILED, "%s",
              string_in(refusal, "message"));
    error_remedy(err, "%s", string_in(refusal, "remedy"));
    json_decref(reply);
    return NULL;
}

void client_add_parameter(struct text *path, const char *name, const char *value)
{
    char *escaped = value ? curl_easy_escape(NULL, value, 0) : NULL;

    if (escaped)
        text_addf(path, "&%s=%s", name, escaped);
    curl_free(escaped);
}

static void set_url(CURL *curl, const char *path, const char *channel)
{
    struct text url = { 0 };

    text_addf(&url, "http://localhost/api/v1/%s%s", path, channel ? "?" : "");
    client_add_parameter(&url, "channel", channel);
    curl_easy_setopt(curl, CURLOPT_URL, url.data);
    text_free(&url);
}

static json_t *perform(struct transfer *transfer, const char *path, const char *channel,
                       const char *body, struct error *err)
{
    struct curl_slist *headers = curl_slist_append(NULL, "Content-Type: application/json");
    CURL *curl = transfer->curl = curl_easy_init();

    set_url(curl, path, channel);
    curl_easy_setopt(curl, CURLOPT_UNIX_SOCKET_PATH, transfer->socket);
    curl_easy_setopt(curl, CURLOPT_PROXY, "");
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_bytes);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, transfer);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME,
                     (long)(transfer->on_message ? STREAM_SILENCE_SECONDS : ANSWER_SECONDS));
    if (body) {
        curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, body);
    }
    text_add(&transfer->received, "", 0);

    json_t *reply = take_reply(transfer, curl_easy_perform(curl), err);
    curl_easy_cleanup(curl);
    curl_slist_free_all(headers);
    text_free(&transfer->received);
    return reply;
}

json_t *client_get(const struct cli_args *args, const char *path, struct error *err)
{
    return perform(&(struct transfer){ .socket = cli_socket(args) }, path, NULL, NULL, err);
}

json_t *client_status(const struct cli_args *args, const char *channel, struct error *err)
{
    return perform(&(struct transfer){ .socket = cli_socket(args) }, "status", channel, NULL, err);
}

json_t *client_post(const struct cli_args *args, const char *path, json_t *body, struct error *err)
{
    struct text text = { 0 };

    value_dump(&text, body);
    json_decref(body);

    json_t *reply =
        perform(&(struct transfer){ .socket = cli_socket(args) }, path, NULL, text.data, err);
    text_free(&text);
    return reply;
}

bool client_follow(const struct cli_args *args, const char *channel,
                   bool (*on_message)(void *ctx, const char *name, const json_t *data), void *ctx,
                   struct error *err)
{
    for (int retries_left = 0;; retries_left--) {
        struct transfer transfer = { .socket = cli_socket(args),
                                     .on_message = on_message,
                                     .ctx = ctx };

        json_decref(perform(&transfer, "events", channel, NULL, err));
        if (transfer.satisfied || (transfer.heard && !on_message(ctx, "lost", NULL)))
            return true;
        if (transfer.heard)
            retries_left = RETRIES;
        if (!retries_left)
            return false;
        usleep(RETRY_US);
    }
}

void client_pass_option(json_t *body, const struct cli_args *args, const char *name)
{
    const char *value = cli_value(args, name);

    if (value)
        json_object_set_new(body, name, value_string(value));
}

bool field_is(const json_t *object, const char *key, const char *text)
{
    return strcmp(string_in(object, key), text) == 0;
}

bool field_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

long long field_run(const json_t *object)
{
    return json_integer_value(json_object_get(object, "run"));
}
