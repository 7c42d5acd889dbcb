#include "daemon/plan/profile.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "daemon/plan/envelope.h"
#include "daemon/plan/procedure.h"
#include "daemon/plan/profile_checks.h"
#include "daemon/plan/settings.h"
#include "lib/alloc.h"
#include "lib/ini.h"
#include "lib/text.h"

int profile_line(const struct profile *profile, const char *section, const char *key)
{
    const struct ini_entry *entry = ini_find(ini_find_section(profile->file, section), key);

    return entry ? entry->line : 0;
}

bool profile_blame(const struct profile *profile, int line, struct error *err)
{
    const struct ini_file *file = profile->file;

    for (size_t i = 0; i < file->count; i++)
        for (size_t j = 0; j < file->sections[i].count; j++)
            if (file->sections[i].entries[j].line == line)
                return ini_blame(file, &file->sections[i].entries[j], err);
    if (line)
        return error_prefix(err, "%s:%d", file->name, line);
    return error_prefix(err, "%s", file->name);
}

void profile_warn(struct profile *profile, const char *format, ...)
{
    char warning[240];
    va_list args;

    va_start(args, format);
    text_vprint(warning, sizeof warning, format, args);
    va_end(args);
    profile->warnings =
        alloc_resize(profile->warnings, (size_t)profile->warning_count + 1, sizeof(char *));
    profile->warnings[profile->warning_count++] = alloc_string(warning);
}

static bool check_limits(const struct profile *profile, struct error *err)
{
    const struct limits *limits = &profile->envelope;

    return profile_check_below(profile, "limits", "min_voltage", limits->min_voltage, "max_voltage",
                               limits->max_voltage, UNIT_VOLT, err) &&
           profile_check_below(profile, "limits", "min_temperature", limits->min_temperature,
                               "max_temperature", limits->max_temperature, UNIT_CELSIUS, err) &&
           profile_check_below(profile, "limits", "min_charge_temperature",
                               limits->min_charge_temperature, "max_charge_temperature",
                               limits->max_charge_temperature, UNIT_CELSIUS, err);
}

static bool finish(struct profile *profile, struct error *err)
{
    profile->limits = envelope_with_margins(profile);
    return check_limits(profile, err) &&
           (!profile->kind->charges || profile_check_charge(profile, err)) &&
           (!profile->kind->finish || profile->kind->finish(profile, err));
}

struct profile *profile_blank(struct ini_file *file)
{
    struct profile *profile = alloc_array(1, sizeof *profile);

    profile->name = file->name;
    profile->text = file->text;
    profile->file = file;
    profile->max_step_time = profile->break_point = NAN;
    return profile;
}

static struct profile *profile_from_file(struct ini_file *file, struct error *err)
{
    if (!file)
        return NULL;

    struct profile *profile = profile_blank(file);
    if (settings_read(profile, err) && finish(profile, err))
        return profile;
    profile_free(profile);
    return NULL;
}

struct profile *profile_from_bytes(const char *name, const void *bytes, size_t length,
                                   struct error *err)
{
    return profile_from_file(ini_from_bytes(name, bytes, length, 0, err), err);
}

struct profile *profile_from_path(const char *path, struct error *err)
{
    return profile_from_file(ini_from_path(path, 0, err), err);
}

void profile_free(struct profile *profile)
{
    if (!profile)
        return;
    for (int i = 0; i < profile->warning_count; i++)
        free(profile->warnings[i]);
    free(profile->warnings);
    ini_file_free(profile->file);
    free(profile);
}
