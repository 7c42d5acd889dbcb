#include "daemon/api/request.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/api/values.h"
#include "lib/number.h"

bool reply_with(struct request *request, const char *type, struct MHD_Response *response)
{
    if (!response)
        abort(); /* out of memory */
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, type);
    request->response = response;
    return true;
}

bool reply_text(struct request *request, const char *type, struct text *text)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(text->length, text->data, MHD_RESPMEM_MUST_FREE);

    *text = (struct text){ 0 };
    return reply_with(request, type, response);
}

bool reply_json(struct request *request, json_t *json)
{
    struct text text = { 0 };

    if (!json)
        return false;
    value_dump(&text, json);
    text_add(&text, "\n", 1);
    json_decref(json);
    return reply_text(request, "application/json", &text);
}

bool request_refuse(struct request *request, unsigned status, const char *format, ...)
{
    va_list args;

    request->status = status;
    request->err = (struct error){ .kind = status < 500 ? ERROR_INPUT : ERROR_FAILED };
    va_start(args, format);
    text_vprint(request->err.cause, sizeof request->err.cause, format, args);
    va_end(args);
    return false;
}

const char *request_parameter(const struct request *request, const char *name)
{
    return MHD_lookup_connection_value(request->connection, MHD_GET_ARGUMENT_KIND, name);
}

bool request_number(struct request *request, const char *name, double least, double most,
                    double *value)
{
    const char *text = request_parameter(request, name);

    if (!text || (number_parse(text, value) && *value >= least && *value <= most))
        return true;
    return error_set(&request->err, ERROR_INPUT, "%s must be a number from %g to %g", name, least,
                     most);
}

const char *request_string(const struct request *request, const char *name)
{
    return json_string_value(json_object_get(request->body, name));
}

bool request_text(struct request *request, const char *name, size_t most, const char **text)
{
    *text = request_string(request, name);
    if (*text && strlen(*text) > most)
        return error_set(&request->err, ERROR_INPUT,
                         "\"%s\" has %zu bytes, and may have at most %zu", name, strlen(*text),
                         most);
    if (*text && !(*text)[strspn(*text, " \t\r\n")])
        *text = NULL;
    return true;
}

double request_unix_time(const struct request *request)
{
    return clock_calendar(request->api->options.clock).unix_time;
}

int request_channel(struct request *request)
{
    return station_config_channel(request->api->options.config, request_string(request, "channel"),
                                  &request->err);
}

bool request_pack(struct request *request, struct rom *rom)
{
    const char *text = request_string(request, "pack");

    *rom = (struct rom){ 0 };
    if (!text || rom_parse(text, rom))
        return true;
    error_set(&request->err, ERROR_INPUT, "'%.40s' is not a pack's ROM number", text);
    return error_remedy(&request->err,
                        "'cellbench eeprom read' shows the ROM number of the connected pack.");
}

struct change {
    struct request *request;
    bool (*make)(struct station *station, void *ctx, struct error *err);
    void *ctx;
    bool made;
};

static void make_change(struct bridge_call *call, void *ctx)
{
    struct change *change = ctx;
    struct request *request = change->request;

    change->made = request->api->stopping
                       ? error_set(&request->err, ERROR_FAILED, "the daemon is shutting down")
                       : change->make(request->api->options.station, change->ctx, &request->err);
    bridge_finish(call);
}

bool request_change(struct request *request,
                    bool (*change)(struct station *station, void *ctx, struct error *err),
                    void *ctx)
{
    struct change call = { request, change, ctx, false };

    return bridge_run(request->api->bridge, make_change, &call, &request->err) && call.made;
}

static bool ignore_run(void *ctx, const struct run_record *run)
{
    (void)ctx;
    (void)run;
    return true;
}

struct store_reader *request_open_reader(struct request *request)
{
    struct store_reader *reader = store_reader_open(request->api->options.database, &request->err);

    if (!reader) {
        request->status = MHD_HTTP_INTERNAL_SERVER_ERROR;
        request->err.kind = ERROR_FAILED;
    } else if (request->run &&
               !store_read_runs(reader, request->run, ignore_run, NULL, &request->err)) {
        if (request->err.kind == ERROR_INPUT)
            request->status = MHD_HTTP_NOT_FOUND;
        store_reader_close(reader);
        reader = NULL;
    }
    return reader;
}

struct store_reader *request_begin_reading(struct request *request, enum reading kind)
{
    request->reading = kind;
    uv_sem_wait(&request->api->readers[kind]);

    struct store_reader *reader = request_open_reader(request);
    if (!reader)
        request_end_reading(request, NULL, false);
    return reader;
}

bool request_end_reading(struct request *request, struct store_reader *reader, bool answered)
{
    store_reader_close(reader);
    uv_sem_post(&request->api->readers[request->reading]);
    return answered;
}
