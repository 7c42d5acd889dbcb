#include "daemon/api/profile_library.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/api/values.h"
#include "daemon/plan/summary.h"
#include "lib/alloc.h"
#include "lib/ini.h"
#include "lib/paths.h"
#include "lib/spelling.h"

enum { MAX_LISTED = 500 };

static bool is_profile_name(const char *name)
{
    const char *extension = strrchr(name, '.');

    return *name != '.' && !strchr(name, '/') && extension && strcasecmp(extension, ".ini") == 0;
}

static int is_profile_entry(const struct dirent *entry)
{
    return is_profile_name(entry->d_name);
}

/* Adds the names that are not yet in the object as its keys. */
static void add_names(json_t *names, const char *folder)
{
    struct dirent **entries = NULL;
    int count = folder ? scandir(folder, &entries, is_profile_entry, alphasort) : 0;

    for (int i = 0; i < count; i++) {
        if (json_object_size(names) < MAX_LISTED)
            json_object_set_new(names, entries[i]->d_name, json_null());
        free(entries[i]);
    }
    free(entries);
}

static json_t *all_names(const char *folder)
{
    char *shipped = paths_data("profiles");
    json_t *names = json_object();

    add_names(names, folder);
    add_names(names, shipped);
    free(shipped);
    return names;
}

static void explain_absence(const char *folder, const char *name, struct error *err)
{
    json_t *names = all_names(folder), *unused;
    const char **words = alloc_array(json_object_size(names) + 1, sizeof *words);
    const char *key;
    size_t count = 0;

    json_object_foreach (names, key, unused)
        words[count++] = key;
    error_set(err, ERROR_INPUT, "there is no profile %.80s", name);
    spelling_suggest(err, name, words);
    free(words);
    json_decref(names);
}

/* The file's path, or NULL if the folder does not hold it. */
static char *find_in(const char *folder, const char *name)
{
    struct text path = { 0 };

    if (folder && is_profile_name(name))
        text_addf(&path, "%s/%s", folder, name);
    if (path.data && access(path.data, F_OK) != 0)
        text_free(&path);
    return path.data;
}

struct ini_file *profile_library_read(const char *folder, const char *name, struct error *err)
{
    char *shipped = paths_data("profiles");
    struct ini_file *file = NULL;
    char whole[NAME_MAX + 1];

    text_print(whole, sizeof whole, "%s%s", name, is_profile_name(name) ? "" : ".ini");

    char *path = find_in(folder, whole);
    if (!path)
        path = find_in(shipped, whole);
    if (path)
        file = ini_from_path(path, 0, err);
    else
        explain_absence(folder, whole, err);
    free(path);
    free(shipped);
    return file;
}

struct profile *profile_library_load(const char *folder, const char *name, struct error *err)
{
    return profile_from_file(profile_library_read(folder, name, err), err);
}

char *profile_library_text(const char *folder, const char *name, struct error *err)
{
    struct ini_file *file = profile_library_read(folder, name, err);
    char *text = file ? alloc_string(file->text) : NULL;

    ini_file_free(file);
    return text;
}

static json_t *describe(const char *folder, const char *name)
{
    struct error err;
    struct profile *profile = profile_library_load(folder, name, &err);
    struct plan *plan = profile ? plan_make(profile, &err) : NULL;
    char *summary = plan ? profile_summary(profile, plan) : NULL, *own = find_in(folder, name);
    json_t *json = json_pack("{ss sb}", "name", name, "shipped", !own);

    json_object_update_new(
        json,
        plan ? json_pack("{ss ss so ss ss}", "kind", procedure_name(profile->kind), "chemistry",
                         profile->chemistry, "capacity_mah", value_json(profile->capacity * 1e3, 3),
                         "cell_name", profile->cell_name, "summary", summary)
             : json_pack("{ss}", "error", err.cause));
    free(own);
    free(summary);
    plan_free(plan);
    profile_free(profile);
    return json;
}

json_t *profile_library_list(const char *folder)
{
    json_t *names = all_names(folder), *list = json_array(), *unused;
    const char *name;

    json_object_foreach (names, name, unused)
        json_array_append_new(list, describe(folder, name));
    json_decref(names);
    return list;
}
