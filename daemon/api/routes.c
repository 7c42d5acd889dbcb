#include "daemon/api/routes.h"

#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"

#define FIELDS(...) ((const char *const[]){ __VA_ARGS__, NULL })
#define PROFILE "profile:string", "profile_text:string", "profile_base64:string"

static const struct route routes[] = {
    { "GET", "/api/v1/info", route_info, NULL },
    { "GET", "/api/v1/status", route_status, NULL },
    { "GET", "/api/v1/events", route_stream, NULL },
    { "GET", "/api/v1/profiles", route_profiles, NULL },
    { "GET", "/api/v1/profiles/*", route_profile, NULL },
    { "GET", "/api/v1/profile/questions", route_profile_questions, NULL },
    { "GET", "/api/v1/instruments", route_instruments, NULL },
    { "GET", "/api/v1/runs", route_runs, NULL },
    { "GET", "/api/v1/runs/#", route_result, NULL },
    { "GET", "/api/v1/runs/#/events", route_events, NULL },
    { "GET", "/api/v1/runs/#/plot", route_plot, NULL },
    { "GET", "/api/v1/runs/#/export", route_export, NULL },
    { "GET", "/api/v1/runs/#/report", route_report, NULL },
    { "GET", "/api/v1/runs/#/profile", route_run_profile, NULL },
    { "GET", "/api/v1/packs", route_packs, NULL },
    { "GET", "/api/v1/compare", route_compare, NULL },
    { "POST", "/api/v1/ping", route_info, (const char *const[]){ NULL } },
    { "POST", "/api/v1/note", route_note, FIELDS("run:integer", "note:string", "by:string") },
    { "POST", "/api/v1/correct", route_correct,
      FIELDS("run:integer", "cell:string", "operator:string", "note:string", "by:string") },
    { "POST", "/api/v1/profile/draft", route_profile_draft, FIELDS("answers:object") },
    { "POST", "/api/v1/profile/review", route_profile_review,
      FIELDS("profile_text:string", "channel:string") },
    { "POST", "/api/v1/profile/rehearse", route_profile_rehearse, FIELDS("profile_text:string") },
    { "POST", "/api/v1/profile/save", route_profile_save,
      FIELDS("profile:string", "profile_text:string", "replace:boolean") },
    { "POST", "/api/v1/check", route_check, FIELDS(PROFILE, "channels:array", "cells:array") },
    { "POST", "/api/v1/start", route_start,
      FIELDS(PROFILE, "channels:array", "cells:array", "pack:string", "operator:string",
             "note:string") },
    { "POST", "/api/v1/pause", route_pause, FIELDS("channel:string") },
    { "POST", "/api/v1/resume", route_resume,
      FIELDS("channel:string", "run:integer", "cell_voltage_v:number") },
    { "POST", "/api/v1/skip", route_skip, FIELDS("channel:string") },
    { "POST", "/api/v1/stop", route_stop, FIELDS("channel:string", "run:integer", "hold:boolean") },
    { "POST", "/api/v1/reset", route_reset, FIELDS("channel:string") },
    { "POST", "/api/v1/eeprom/read", route_eeprom_read,
      FIELDS("channel:string", "pack:string", "layout:string") },
    { "POST", "/api/v1/eeprom/write", route_eeprom_write,
      FIELDS("channel:string", "pack:string", "layout:string", "runs:array", "prediction:object",
             "dry_run:boolean", "force:boolean", "operator:string") },
    { "POST", "/api/v1/eeprom/sync", route_eeprom_sync,
      FIELDS("channel:string", "pack:string", "operator:string") },
    { "POST", "/api/v1/eeprom/restore", route_eeprom_restore,
      FIELDS("channel:string", "pack:string", "layout:string", "dry_run:boolean") },
    { "GET", "/metrics", route_metrics, NULL },
    { "GET", "/*", route_file, NULL },
};

static bool matches(const char *pattern, const char *path, int64_t *run)
{
    for (; *pattern; pattern++) {
        size_t digits = strspn(path, "0123456789");

        if (*pattern == '*')
            return !strchr(path, '/');
        if (*pattern == '#' && digits && digits < 16 && *path != '0') {
            *run = strtoll(path, NULL, 10);
            path += digits;
        } else if (*pattern == '#' || *pattern != *path++) {
            return false;
        }
    }
    return !*path;
}

const struct route *route_find(struct request *request, const char *method)
{
    for (const struct route *route = routes; route < routes + COUNT_OF(routes); route++) {
        int64_t run = 0;

        if (!matches(route->path, request->path, &run))
            continue;
        request->run = run;
        if (strcmp(route->method, strcmp(method, "HEAD") == 0 ? "GET" : method) == 0)
            return route;
        request_refuse(request, MHD_HTTP_METHOD_NOT_ALLOWED, "%.80s takes only %s", request->path,
                       route->method);
        return NULL;
    }
    request_refuse(request, MHD_HTTP_NOT_FOUND, "there is nothing at %.80s", request->path);
    return NULL;
}

static const char *type_name(const json_t *value)
{
    return json_is_string(value)    ? "string"
           : json_is_boolean(value) ? "boolean"
           : json_is_integer(value) ? "integer"
           : json_is_object(value)  ? "object"
           : json_is_array(value)   ? "array"
                                    : "";
}

/* Strict, because a misspelt "dry_run" would otherwise write to a pack. */
static bool check_field(const struct route *route, const char *name, const json_t *value,
                        struct error *err)
{
    size_t length = strlen(name);

    for (const char *const *field = route->fields; *field; field++) {
        if (strncmp(*field, name, length) != 0 || (*field)[length] != ':')
            continue;

        const char *type = *field + length + 1;
        return strcmp(type, type_name(value)) == 0 ||
               (strcmp(type, "number") == 0 && json_is_number(value)) ||
               error_set(err, ERROR_INPUT, "\"%s\" must be a JSON %s", name, type);
    }
    return error_set(err, ERROR_INPUT, "%s takes no \"%.40s\"", route->path, name);
}

bool route_take_body(const struct route *route, struct request *request, const struct text *body)
{
    json_error_t fault = { 0 };
    const char *name;
    json_t *value;

    request->body = body->length
                        ? json_loadb(body->data, body->length, JSON_REJECT_DUPLICATES, &fault)
                        : json_object();
    if (!request->body)
        return error_set(&request->err, ERROR_INPUT, "the body is not JSON: line %d: %s",
                         fault.line, fault.text);
    if (!json_is_object(request->body))
        return error_set(&request->err, ERROR_INPUT, "the body must be a JSON object");
    json_object_foreach (request->body, name, value)
        if (!check_field(route, name, value, &request->err))
            return false;
    return true;
}
