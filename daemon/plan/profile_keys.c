#include "daemon/plan/profile_keys.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/plan/procedure.h"
#include "daemon/plan/profile_errors.h"
#include "daemon/plan/setting_table.h"
#include "lib/alloc.h"
#include "lib/ini.h"
#include "lib/spelling.h"

static const char *const section_names[] = { "cell",   "charge", "discharge", "procedure",
                                             "limits", "steps",  "pass",      NULL };

/* section is NULL for any. */
static const struct setting *find_setting(const struct procedure *kind, const char *section,
                                          const char *key)
{
    const struct setting *list[MAX_SETTINGS];
    size_t count = settings_of(kind, list);

    for (size_t i = 0; i < count; i++)
        if ((!section || !strcmp(list[i]->section, section)) && !strcmp(list[i]->key, key))
            return list[i];
    return NULL;
}

/* The first procedure that has the key, or NULL. */
static const struct procedure *first_user(const char *section, const char *key)
{
    for (const struct procedure *const *kind = procedures; *kind; kind++)
        if (find_setting(*kind, section, key))
            return *kind;
    return NULL;
}

/* Those of every procedure. The caller frees the list. */
static const char **keys_of_section(const char *section)
{
    const char **keys = alloc_array(1, sizeof *keys);
    size_t count = 0;

    for (const struct procedure *const *kind = procedures; *kind; kind++) {
        const struct setting *list[MAX_SETTINGS];
        size_t length = settings_of(*kind, list);

        for (size_t i = 0; i < length; i++) {
            if (strcmp(list[i]->section, section) != 0 ||
                first_user(section, list[i]->key) != *kind)
                continue;
            keys = alloc_resize(keys, count + 2, sizeof *keys);
            keys[count++] = list[i]->key;
            keys[count] = NULL;
        }
    }
    return keys;
}

/* [steps] may have thousands of lines with one key, which need judging only once. */
static bool repeats_step(const struct ini_section *section, size_t index)
{
    return index && !strcmp(section->entries[index].key, "step") &&
           !strcmp(section->entries[index - 1].key, "step");
}

static bool is_of_station(const struct ini_section *section)
{
    return !strcmp(section->type, "instrument") || !strcmp(section->type, "channel") ||
           !strcmp(section->type, "station");
}

static bool check_section_name(const struct profile *profile, const struct ini_section *section,
                               struct error *err)
{
    for (const char *const *name = section_names; *name; name++)
        if (!strcmp(section->type, *name) && !*section->name)
            return true;
    error_set(err, ERROR_INPUT, "unknown section [%.40s%s%.40s]", section->type,
              *section->name ? " " : "", section->name);
    if (is_of_station(section))
        error_remedy(err, "This looks like a station file, where a profile is needed.");
    else
        spelling_suggest(err, section->type, section_names);
    return profile_blame(profile, section->line, err);
}

static bool check_key(const struct profile *profile, const struct ini_section *section,
                      const struct ini_entry *entry, const char *const *keys, struct error *err)
{
    const struct procedure *user = first_user(section->type, entry->key);
    const struct procedure *elsewhere = user ? NULL : first_user(NULL, entry->key);
    const struct ini_entry *first = ini_find(section, entry->key);

    if (user && (first == entry || !strcmp(entry->key, "step")))
        return true;
    if (user) {
        error_set(err, ERROR_INPUT, "repeated key; it first appears on line %d", first->line);
        error_remedy(err, "Keep the line that you mean and delete the other.");
        return ini_blame(profile->file, entry, err);
    }
    error_set(err, ERROR_INPUT, "unknown key in [%s]", section->type);
    spelling_suggest(err, entry->key, keys);
    /* "temperature" in [procedure] lacks a letter, and does not belong in [charge]. */
    if (elsewhere && (strcmp(entry->key, "temperature") != 0))
        error_remedy(err, "Move it to [%s], or correct its name.",
                     find_setting(elsewhere, NULL, entry->key)->section);
    return ini_blame(profile->file, entry, err);
}

static bool check_keys(const struct profile *profile, const struct ini_section *section,
                       struct error *err)
{
    const char **keys = keys_of_section(section->type);
    bool goes_on = true;

    for (size_t i = 0; goes_on && i < section->count; i++)
        if (!repeats_step(section, i))
            goes_on = profile_goes_on(
                profile, check_key(profile, section, &section->entries[i], keys, err), err);
    free(keys);
    return goes_on;
}

bool profile_keys_known(const struct profile *profile, struct error *err)
{
    for (size_t i = 0; i < profile->file->count; i++) {
        const struct ini_section *section = &profile->file->sections[i];

        if (!check_section_name(profile, section, err)) {
            if (is_of_station(section) || !profile_goes_on(profile, false, err))
                return false;
        } else if (!check_keys(profile, section, err)) {
            return false;
        }
    }
    return true;
}

/* A key that would be ignored is a misunderstanding. */
static bool check_used(const struct profile *profile, const struct ini_section *section,
                       const struct ini_entry *entry, struct error *err)
{
    const struct procedure *user = first_user(section->type, entry->key);

    if (!user || find_setting(profile->kind, section->type, entry->key))
        return true;
    error_set(err, ERROR_INPUT, "has no meaning with kind = %s", procedure_name(profile->kind));
    error_remedy(err, "Delete the line, or set kind = %s in [procedure].", procedure_name(user));
    return ini_blame(profile->file, entry, err);
}

bool profile_keys_used(const struct profile *profile, struct error *err)
{
    for (size_t i = 0; i < profile->file->count; i++) {
        const struct ini_section *section = &profile->file->sections[i];
        for (size_t j = 0; j < section->count; j++)
            if (!repeats_step(section, j) &&
                !profile_goes_on(profile, check_used(profile, section, &section->entries[j], err),
                                 err))
                return false;
    }
    return true;
}
