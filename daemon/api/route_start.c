/* route_start.c - choosing, checking and starting a profile. */
#include <stdlib.h>
#include <string.h>

#include "daemon/api/launch.h"
#include "daemon/api/profile_library.h"
#include "daemon/api/routes.h"
#include "daemon/api/start_warnings.h"
#include "daemon/api/values.h"
#include "daemon/bench/check.h"
#include "daemon/store/history.h"
#include "lib/alloc.h"

enum { MAX_PROFILE_NAME = 255 };

static bool decode_base64(const char *text, struct text *bytes)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    unsigned held = 0, bits = 0;

    text_add(bytes, "", 0);
    for (; *text && *text != '='; text++) {
        const char *digit = strchr(digits, *text);

        if (*text == '\n' || *text == '\r')
            continue;
        if (!digit)
            return false;
        held = held << 6 | (unsigned)(digit - digits);
        bits += 6;
        if (bits >= 8) {
            bits -= 8;
            text_add(bytes, &(unsigned char){ (unsigned char)(held >> bits) }, 1);
        }
    }
    return bits < 6 && !text[strspn(text, "=\r\n")];
}

static struct profile *take_profile(struct request *request)
{
    const char *name = request_string(request, "profile");
    const char *text = request_string(request, "profile_text");
    const char *base64 = request_string(request, "profile_base64");
    struct profile *profile = NULL;
    struct text bytes = { 0 };

    if (!name || !*name || strlen(name) > MAX_PROFILE_NAME)
        error_set(&request->err, ERROR_INPUT, "\"profile\" must be a name of 1 to %d bytes",
                  MAX_PROFILE_NAME);
    else if (text && base64)
        error_set(&request->err, ERROR_INPUT,
                  "give \"profile_text\" or \"profile_base64\", not both");
    else if (text)
        profile = profile_from_bytes(name, text, strlen(text), &request->err);
    else if (!base64)
        profile = profile_library_load(request->api->options.profiles, name, &request->err);
    else if (decode_base64(base64, &bytes))
        profile = profile_from_bytes(name, bytes.data, bytes.length, &request->err);
    else
        error_set(&request->err, ERROR_INPUT, "\"profile_base64\" is not base64");
    text_free(&bytes);
    return profile;
}

static bool take_channel(struct request *request, struct launch *launch, int at)
{
    const json_t *name = json_array_get(json_object_get(request->body, "channels"), (size_t)at);
    const json_t *cell = json_array_get(json_object_get(request->body, "cells"), (size_t)at);
    const struct station_config *config = request->api->options.config;

    if ((name && !json_is_string(name)) || (cell && !json_is_string(cell)))
        return error_set(&request->err, ERROR_INPUT, "channels and cells must be JSON strings");
    if (json_string_length(cell) > HISTORY_MAX_NAME)
        return error_set(&request->err, ERROR_INPUT, "a cell's ID may have at most %d bytes",
                         HISTORY_MAX_NAME);
    launch->cells[at] = cell ? json_string_value(cell) : "";
    launch->channels[at] = station_config_channel(config, json_string_value(name), &request->err);
    for (int i = 0; i < at; i++)
        if (launch->channels[i] == launch->channels[at])
            return error_set(&request->err, ERROR_INPUT, "channel %s is named twice",
                             config->channels[launch->channels[i]].name);
    return launch->channels[at] != CONFIG_NONE;
}

static bool take_launch(struct request *request, struct launch *launch)
{
    size_t named = json_array_size(json_object_get(request->body, "channels"));
    size_t cells = json_array_size(json_object_get(request->body, "cells"));
    /* More names than channels must hold a wrong or a repeated one within this many. */
    size_t room = (size_t)request->api->options.config->channel_count + 1;

    launch->count = named ? (int)(named < room ? named : room) : 1;
    launch->channels = alloc_array(room, sizeof *launch->channels);
    launch->cells = alloc_array(room, sizeof *launch->cells);
    launch->runs = alloc_array(room, sizeof *launch->runs);
    launch->queued = alloc_array(room, sizeof *launch->queued);
    launch->waits_for = alloc_array(room, sizeof *launch->waits_for);
    launch->has_pack = request_string(request, "pack") != NULL;
    launch->profile = take_profile(request);
    if (!launch->profile || !request_pack(request, &launch->pack) ||
        !request_text(request, "operator", HISTORY_MAX_NAME, &launch->operator_name) ||
        !request_text(request, "note", HISTORY_MAX_NOTE, &launch->note))
        return false;
    for (int i = 0; i < launch->count; i++)
        if (!take_channel(request, launch, i))
            return false;
    if (cells && cells != (size_t)launch->count) {
        error_set(&request->err, ERROR_INPUT, "the numbers of cells (%zu) and channels (%d) differ",
                  cells, launch->count);
        return error_remedy(&request->err, "Give one cell for each channel, in the same order.");
    }
    if (launch->has_pack && launch->count > 1)
        return error_set(&request->err, ERROR_INPUT, "one pack cannot be on several channels");
    return true;
}

static void free_launch(struct launch *launch)
{
    if (launch->profile)
        profile_free(launch->profile);
    free(launch->channels);
    free(launch->cells);
    free(launch->runs);
    free(launch->queued);
    free(launch->waits_for);
}

static void add_new_warnings(json_t *check, const json_t *other)
{
    json_t *warnings = json_object_get(check, "warnings"), *warning;
    size_t index;

    json_array_foreach (json_object_get(other, "warnings"), index, warning) {
        bool known = false;

        for (size_t i = 0; i < json_array_size(warnings) && !known; i++)
            known = json_equal(json_array_get(warnings, i), warning);
        if (!known)
            json_array_append(warnings, warning);
    }
}

static void add_other_fate(json_t *check, const json_t *other, const char *channel)
{
    const char *known = json_string_value(json_object_get(check, "if_computer_dies"));
    const char *fate = json_string_value(json_object_get(other, "if_computer_dies"));

    if (strncmp(known, fate, strlen(fate)) != 0)
        json_object_set_new(check, "if_computer_dies",
                            json_sprintf("%s Channel %s differs: %s", known, channel, fate));
}

/* The first channel's check, with what the others add to it. */
static json_t *check_launch(struct request *request, const struct launch *launch, bool of_cells)
{
    struct plan *plan = plan_make(launch->profile, &request->err);
    json_t *check = NULL;

    for (int i = 0; plan && i < launch->count; i++) {
        json_t *one = check_profile(launch->profile, plan, request->api->options.config,
                                    launch->channels[i], &request->err);

        if (!one) {
            json_decref(check);
            check = NULL;
            break;
        }
        if (check) {
            add_new_warnings(check, one);
            add_other_fate(check, one,
                           request->api->options.config->channels[launch->channels[i]].name);
        } else {
            check = json_incref(one);
        }
        json_decref(one);
    }
    if (check)
        json_object_update_new(check, json_pack("{sb s[]}", "valid", true, "errors"));
    if (check && of_cells && !start_warnings_add(request, launch, plan, check)) {
        json_decref(check);
        check = NULL;
    }
    if (plan)
        plan_free(plan);
    return check;
}

bool route_check(struct request *request)
{
    struct launch launch = { 0 };
    bool checked = take_launch(request, &launch) &&
                   reply_json(request, check_launch(request, &launch,
                                                    json_object_get(request->body, "cells")));

    free_launch(&launch);
    return checked;
}

static json_t *launch_json(const struct station_config *config, const struct launch *launch,
                           json_t *check)
{
    json_t *runs = json_array(), *warnings = json_object_get(check, "warnings");

    json_array_extend(warnings, json_object_get(check, "voltage_warnings"));
    json_array_extend(warnings, json_object_get(check, "id_warnings"));
    for (int i = 0; i < launch->count; i++)
        json_array_append_new(runs, json_pack("{so ss ss ss ss}", "run", value_run(launch->runs[i]),
                                              "channel", config->channels[launch->channels[i]].name,
                                              "cell", launch->cells[i], "state",
                                              launch->queued[i] ? "queued" : "running", "reason",
                                              launch->waits_for[i]));
    return json_pack("{so so sO? sO? sO?}", "run", value_run(launch->runs[0]), "runs", runs,
                     "summary", json_object_get(check, "summary"), "duration_s",
                     json_object_get(check, "duration_s"), "warnings",
                     json_object_get(check, "warnings"));
}

bool route_start(struct request *request)
{
    struct launch launch = { 0 };
    json_t *check = take_launch(request, &launch) ? check_launch(request, &launch, true) : NULL;
    bool started = check && launch_runs(request, &launch) &&
                   reply_json(request, launch_json(request->api->options.config, &launch, check));

    json_decref(check);
    free_launch(&launch);
    return started;
}
