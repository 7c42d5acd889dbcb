#include "daemon/plan/profile.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/plan/envelope.h"
#include "daemon/plan/procedure.h"
#include "daemon/plan/profile_checks.h"
#include "daemon/plan/profile_errors.h"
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

bool profile_knows_cell(const struct profile *profile)
{
    return *profile->chemistry && !isnan(profile->capacity);
}

bool profile_parse_charge(const char *text, double capacity, double *charge, struct error *err)
{
    if (quantity_parse(text, UNIT_FRACTION, charge, err)) {
        *charge *= capacity;
        return true;
    }
    return quantity_parse(text, UNIT_AMPERE_HOUR, charge, err);
}

bool profile_copy_name(char name[CELL_NAME_SIZE], const char *text, struct error *err)
{
    if (strlen(text) >= CELL_NAME_SIZE) {
        error_set(err, ERROR_INPUT, "the name is longer than %d bytes", CELL_NAME_SIZE - 1);
        return error_remedy(err, "Shorten it.");
    }
    text_print(name, CELL_NAME_SIZE, "%s", text);
    return true;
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
                               limits->max_charge_temperature, UNIT_CELSIUS, err) &&
           profile_check_below(profile, "pass", "min_capacity", profile->min_capacity,
                               "max_capacity", profile->max_capacity, UNIT_AMPERE_HOUR, err);
}

static bool read_and_check(struct profile *profile, struct error *err)
{
    if (!settings_read(profile, err))
        return false;
    if (!profile_knows_cell(profile))
        return profile_is_sound(profile, err);
    profile->limits = envelope_with_margins(profile);
    return check_limits(profile, err) &&
           (!profile->kind->charges ||
            profile_goes_on(profile, profile_check_charge(profile, err), err)) &&
           (!profile->kind->finish || profile->kind->finish(profile, err));
}

struct profile *profile_blank(struct ini_file *file)
{
    struct profile *profile = alloc_array(1, sizeof *profile);

    profile->name = file->name;
    profile->text = file->text;
    profile->file = file;
    profile->max_step_time = profile->break_point = NAN;
    profile->charge_temperature = profile->min_capacity = profile->max_capacity = NAN;
    profile->break_in_current = profile->cold_rest = profile->sustained_current = NAN;
    return profile;
}

struct profile *profile_from_file(struct ini_file *file, struct error *err)
{
    if (!file)
        return NULL;

    struct profile *profile = profile_blank(file);
    if (read_and_check(profile, err))
        return profile;
    profile_free(profile);
    return NULL;
}

struct profile *profile_collecting_errors(struct ini_file *file, struct profile_errors *errors)
{
    struct profile *profile = profile_blank(file);
    struct error err;

    profile->errors = errors;
    profile_goes_on(profile, read_and_check(profile, &err), &err);
    return profile;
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
