/* route_profiles.c - listing, reading, drafting, reviewing and saving profiles. */
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/api/profile_library.h"
#include "daemon/api/routes.h"
#include "daemon/bench/profile_draft.h"
#include "daemon/bench/profile_review.h"
#include "lib/json.h"

enum { MAX_NAME = 100 };

bool route_profiles(struct request *request)
{
    return reply_json(request, json_pack("{so}", "profiles",
                                         profile_library_list(request->api->options.profiles)));
}

bool route_profile(struct request *request)
{
    const char *name = strrchr(request->path, '/') + 1;
    char *text = profile_library_text(request->api->options.profiles, name, &request->err);

    if (!text) {
        request->status = MHD_HTTP_NOT_FOUND;
        return false;
    }

    json_t *json = json_pack("{so so}", "name", value_string(name), "text", value_string(text));
    free(text);
    return reply_json(request, json);
}

bool route_profile_questions(struct request *request)
{
    return reply_json(request, json_pack("{so}", "questions", profile_draft_questions()));
}

/* Notes the error under its answer's key, and drops that answer. False if there is none to drop. */
static bool set_aside(json_t *answers, const struct error *err, json_t *errors)
{
    char key[64];

    text_print(key, sizeof key, "%.*s", (int)strcspn(err->cause, ":"), err->cause);

    bool given = *string_in(answers, key);
    /* An answer that is needed is missed on the next try; its own error has said enough. */
    if (given || !json_array_size(errors))
        json_array_append_new(errors,
                              json_pack("{ss? ss ss}", "key", given ? key : NULL, "cause",
                                        err->cause + (given ? strlen(key) + strlen(": ") : 0),
                                        "remedy", err->remedy));
    json_object_del(answers, key);
    return given;
}

bool route_profile_draft(struct request *request)
{
    json_t *answers = json_object_get(request->body, "answers"), *answer;
    const char *key;
    struct error err;
    char *text;

    json_object_foreach (answers, key, answer)
        if (!json_is_string(answer))
            return error_set(&request->err, ERROR_INPUT,
                             "the answer \"%.40s\" must be a JSON string", key);

    json_t *errors = json_array();
    while (!(text = profile_draft(answers, &err)) && set_aside(answers, &err, errors))
        continue;

    json_t *reply =
        json_pack("{so so}", "profile_text",
                  json_array_size(errors) ? json_null() : value_string(text), "errors", errors);
    free(text);
    return reply_json(request, reply);
}

static const char *take_text(struct request *request)
{
    const char *text = request_string(request, "profile_text");

    if (!text)
        error_set(&request->err, ERROR_INPUT, "\"profile_text\" is missing");
    return text;
}

bool route_profile_review(struct request *request)
{
    const char *text = take_text(request);
    bool on_bench = request_string(request, "channel") != NULL;
    int channel = text && on_bench ? request_channel(request) : CONFIG_NONE;

    if (!text || (on_bench && channel == CONFIG_NONE))
        return false;
    return reply_json(request,
                      profile_review("profile.ini", text, strlen(text),
                                     on_bench ? request->api->options.config : NULL, channel));
}

static bool take_file_name(struct request *request, char file[NAME_MAX])
{
    const char *name;

    if (!request_text(request, "profile", MAX_NAME, &name))
        return false;

    bool plain = name && *name != '.' && *name != '-' && *name != ' ';
    for (const char *at = name; plain && *at; at++)
        plain = isalnum((unsigned char)*at) || (*at & 0x80) || strchr(" ._+-", *at);
    if (!plain) {
        error_set(&request->err, ERROR_INPUT, "a profile cannot be named '%s'", name ? name : "");
        return error_remedy(&request->err, "Use letters, digits and dashes, as in inr18650-30q.");
    }

    const char *extension = strrchr(name, '.');
    int stem = (int)strlen(name);
    if (extension && strcasecmp(extension, ".ini") == 0)
        stem = (int)(extension - name);
    text_print(file, NAME_MAX, "%.*s.ini", stem, name);
    return true;
}

/* The file appears whole or not at all. Returns 0 or an errno. */
static int write_file(const char *folder, const char *path, const char *text)
{
    char partial[PATH_MAX];

    snprintf(partial, sizeof partial, "%s/.saving", folder);
    if (mkdir(folder, 0777) != 0 && errno != EEXIST)
        return errno;
    unlink(partial);

    FILE *file = fopen(partial, "wxe");
    if (!file)
        return errno;

    bool written = fputs(text, file) >= 0 && fflush(file) == 0 && fsync(fileno(file)) == 0;
    int failure = written ? 0 : errno;
    if ((fclose(file) != 0 || (written && rename(partial, path) != 0)) && !failure)
        failure = errno;
    unlink(partial);
    return failure;
}

/* A shipped profile counts too: the lab's would hide it. */
static bool name_is_taken(const char *folder, const char *file, const char *path)
{
    struct error unused;
    char *text = profile_library_text(folder, file, &unused);
    bool taken = text || access(path, F_OK) == 0;

    free(text);
    return taken;
}

static bool save(struct request *request, const char *file, const char *text)
{
    const char *folder = request->api->options.profiles;
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/%s", folder, file);
    if (!json_is_true(json_object_get(request->body, "replace")) &&
        name_is_taken(folder, file, path)) {
        error_set(&request->err, ERROR_FAILED, "there is a profile %s already", file);
        return error_remedy(&request->err, "Choose another name, or replace it.");
    }

    int failure = write_file(folder, path, text);
    if (!failure)
        return reply_json(request, json_pack("{ss}", "profile", file));
    request_refuse(request, MHD_HTTP_INTERNAL_SERVER_ERROR, "cannot write %s: %s", path,
                   strerror(failure));
    return error_remedy(&request->err, "The daemon must be allowed to write to that folder. As a "
                                       "service, it can write only below /var/lib/cellbench.");
}

bool route_profile_save(struct request *request)
{
    const char *text = take_text(request);
    char file[NAME_MAX];

    if (!text || !take_file_name(request, file))
        return false;

    struct profile *profile = profile_from_bytes(file, text, strlen(text), &request->err);
    if (!profile)
        return false;
    profile_free(profile);
    uv_mutex_lock(&request->api->saving);

    bool saved = save(request, file, text);
    uv_mutex_unlock(&request->api->saving);
    return saved;
}
