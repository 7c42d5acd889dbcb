#include "daemon/plan/profile_errors.h"

#include <stdlib.h>
#include <string.h>

#include "lib/ini.h"
#include "lib/text.h"

static int line_of(const char *name, const struct error *err)
{
    size_t length = strlen(name);

    if (strncmp(err->cause, name, length) != 0 || err->cause[length] != ':')
        return 0;
    return (int)strtol(err->cause + length + 1, NULL, 10);
}

void profile_errors_add(struct profile_errors *errors, const char *name, const struct error *err)
{
    int line = line_of(name, err), at = errors->count;

    for (int i = 0; i < errors->count; i++)
        if (!strcmp(errors->at[i].error.cause, err->cause))
            return;
    if (errors->count == PROFILE_MAX_ERRORS)
        return;
    for (; at > 0 && errors->at[at - 1].line > line; at--)
        errors->at[at] = errors->at[at - 1];
    errors->at[at] = (struct profile_error){ line, *err };
    errors->count++;
}

static bool is_heading(const struct ini_file *file, int line)
{
    for (size_t i = 0; i < file->count; i++)
        if (file->sections[i].line == line)
            return true;
    return false;
}

bool profile_goes_on(const struct profile *profile, bool passed, const struct error *err)
{
    struct profile_errors *errors = profile->errors;

    if (passed || !errors)
        return passed;

    int line = line_of(profile->name, err);
    for (int i = 0; line && i < errors->count; i++)
        if (errors->at[i].line == line && !is_heading(profile->file, line))
            return true;
    profile_errors_add(errors, profile->name, err);
    return errors->count < PROFILE_MAX_ERRORS;
}

bool profile_is_sound(const struct profile *profile, struct error *err)
{
    if (!profile->errors || !profile->errors->count)
        return true;
    *err = profile->errors->at[0].error;
    return false;
}

bool profile_refuse_missing(const struct profile *profile, const char *section, const char *key,
                            const char *remedy, struct error *err)
{
    const struct ini_section *heading = ini_find_section(profile->file, section);
    char meant_key[80], meant_section[80], misplaced[80];

    text_print(meant_key, sizeof meant_key, "mean \"%s\"", key);
    text_print(meant_section, sizeof meant_section, "mean \"%s\"", section);
    text_print(misplaced, sizeof misplaced, ": %s: unknown key", key);
    for (int i = 0; profile->errors && i < profile->errors->count; i++) {
        *err = profile->errors->at[i].error;
        if (strstr(err->remedy, meant_key) || strstr(err->remedy, meant_section) ||
            strstr(err->cause, misplaced))
            return false;
    }
    error_set(err, ERROR_INPUT, "[%s] needs a line \"%s = ...\"", section, key);
    error_remedy(err, "%s", remedy);
    return profile_blame(profile, heading ? heading->line : 0, err);
}
