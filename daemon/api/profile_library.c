#include "daemon/api/profile_library.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/api/values.h"
#include "lib/alloc.h"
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

struct profile *profile_library_load(const char *folder, const char *name, struct error *err)
{
    char *shipped = paths_data("profiles");
    struct profile *profile = NULL;
    char file[NAME_MAX + 1];

    text_print(file, sizeof file, "%s%s", name, is_profile_name(name) ? "" : ".ini");

    char *path = find_in(folder, file);
    if (!path)
        path = find_in(shipped, file);
    if (path)
        profile = profile_from_path(path, err);
    else
        explain_absence(folder, file, err);
    free(path);
    free(shipped);
    return profile;
}

json_t *profile_library_list(const char *folder)
{
    json_t *names = all_names(folder), *list = json_array(), *unused;
    const char *name;

    json_object_foreach (names, name, unused) {
        struct error err;
        struct profile *profile = profile_library_load(folder, name, &err);

        if (!profile) {
            json_array_append_new(list, json_pack("{ss ss}", "name", name, "error", err.cause));
            continue;
        }
        json_array_append_new(list, json_pack("{ss ss ss so}", "name", name, "kind",
                                              procedure_name(profile->kind), "chemistry",
                                              profile->chemistry, "capacity_mah",
                                              value_json(profile->capacity * 1e3, 3)));
        profile_free(profile);
    }
    json_decref(names);
    return list;
}
