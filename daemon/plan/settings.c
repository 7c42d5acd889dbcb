#include "daemon/plan/settings.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "daemon/plan/chemistry.h"
#include "daemon/plan/procedure.h"
#include "daemon/plan/setting_table.h"
#include "lib/alloc.h"
#include "lib/ini.h"
#include "lib/spelling.h"
#include "lib/text.h"

static const char *const section_names[] = { "cell",   "charge", "discharge", "procedure",
                                             "limits", "steps",  NULL };

static void *field_of(struct profile *profile, const struct setting *setting)
{
    return (char *)profile + setting->offset;
}

static bool is_limit(const struct setting *setting)
{
    return !strcmp(setting->section, "limits");
}

/* The words alternate between false and true. */
static bool read_switch(const char *text, const char *const *words, bool *value, struct error *err)
{
    int index = spelling_choose(text, words, err);

    *value = index % 2;
    return index >= 0;
}

static bool read_chemistry(struct profile *profile, const char *text, struct error *err)
{
    const struct chemistry *chemistry = chemistry_find(text, err);

    if (!chemistry)
        return false;
    if (profile->series > 1 && chemistry->family != FAMILY_NICKEL) {
        error_set(err, ERROR_INPUT, "%s cells in series cannot be supervised one by one",
                  chemistry->name);
        return error_remedy(err, "Test one cell at a time, and delete the series line.");
    }
    text_print(profile->chemistry, sizeof profile->chemistry, "%s", chemistry->name);
    profile->envelope = chemistry_limits(profile, &chemistry->usual);
    return !profile->kind->charges || envelope_may_charge(profile, err);
}

static bool in_bounds(const struct profile *profile, const struct setting *setting, double value,
                      struct error *err)
{
    if (setting->range == RANGE_FIXED)
        return bounds_hold(value, setting->least, setting->most, setting->unit, err);
    if (is_limit(setting))
        return hard_bounds_hold(profile, setting->range, value, err);
    return envelope_holds(profile, setting->range, value, err);
}

static bool read_number(const struct profile *profile, const struct setting *setting,
                        const char *text, double *value, struct error *err)
{
    double ohms;

    if (setting->type == SETTING_LOAD && quantity_parse(text, UNIT_OHM, &ohms, err) && ohms > 0) {
        *value = chemistry_of(profile)->nominal_voltage * profile->series / ohms;
    } else if (setting->unit == UNIT_AMPERE
                   ? !quantity_parse_current(text, profile->capacity, value, err)
                   : !quantity_parse(text, setting->unit, value, err)) {
        if (setting->type == SETTING_LOAD)
            error_remedy(err, "Give a resistance such as 1 MOhm, or a current such as 3 uA.");
        return false;
    }
    return in_bounds(profile, setting, *value, err);
}

static bool read_count(const struct profile *profile, const struct setting *setting,
                       const char *text, int *count, struct error *err)
{
    double value;

    if (!read_number(profile, setting, text, &value, err))
        return false;
    if (text[strspn(text, "+0123456789")]) {
        error_set(err, ERROR_INPUT, "\"%s\" is not a whole number", text);
        return error_remedy(err, "Write it in digits alone.");
    }
    *count = (int)value;
    return true;
}

static bool read_list(struct profile *profile, const struct setting *setting, const char *text,
                      struct error *err)
{
    struct value_list *list = field_of(profile, setting);

    if (setting->unit == UNIT_AMPERE && !strcasecmp(text, "none"))
        return true;
    list->count = (int)quantity_parse_list(text, setting->unit, profile->capacity, list->values,
                                           PROFILE_MAX_LIST, err);
    for (int i = 0; i < list->count; i++)
        if (!in_bounds(profile, setting, list->values[i], err))
            return false;
    return list->count > 0;
}

static bool read_value(struct profile *profile, const struct setting *setting, const char *text,
                       struct error *err)
{
    static const char *const switches[] = { "no", "yes", "false", "true", "off",
                                            "on", "0",   "1",     NULL };
    static const char *const layouts[] = { "fuelpack", "linux", NULL };
    void *field = field_of(profile, setting);

    switch (setting->type) {
    case SETTING_KIND:
        profile->kind = procedure_choose(text, err);
        return profile->kind != NULL;
    case SETTING_CHEMISTRY:
        return read_chemistry(profile, text, err);
    case SETTING_LAYOUT:
        return read_switch(text, layouts, field, err);
    case SETTING_SWITCH:
        return read_switch(text, switches, field, err);
    case SETTING_COUNT:
        return read_count(profile, setting, text, field, err);
    case SETTING_LIST:
        return read_list(profile, setting, text, err);
    case SETTING_PER_MINUTE:
        if (!read_number(profile, setting, text, field, err))
            return false;
        *(double *)field /= 60;
        return true;
    case SETTING_QUANTITY:
    case SETTING_LOAD:
        return read_number(profile, setting, text, field, err);
    case SETTING_SENTENCES:
        break;
    }
    return true;
}

static bool read_default(struct profile *profile, const struct setting *setting, struct error *err)
{
    if (!setting->fallback) {
        const struct ini_section *section = ini_find_section(profile->file, setting->section);
        error_set(err, ERROR_INPUT, "[%s] needs a line \"%s = ...\"", setting->section,
                  setting->key);
        error_remedy(err, "Add it; cellbench-profile(5) lists the keys of each kind of profile.");
        return profile_blame(profile, section ? section->line : 0, err);
    }
    if (!*setting->fallback) {
        bool from_chemistry = is_limit(setting) && setting->range != RANGE_FIXED;
        if (setting->type == SETTING_QUANTITY && !from_chemistry)
            *(double *)field_of(profile, setting) = NAN;
        return true;
    }
    if (read_value(profile, setting, setting->fallback, err))
        return true;
    error_remedy(err, "Set %s in [%s].", setting->key, setting->section);
    error_prefix(err, "the default of %s", setting->key);
    return profile_blame(profile, 0, err);
}

/* "40 C; 30 C" would quietly lose all but its first value. */
static bool comment_hides_values(const struct setting *setting, const struct ini_entry *entry)
{
    double values[PROFILE_MAX_LIST];
    struct error ignored;
    char rest[INI_MAX_LINE_BYTES];

    if (setting->type != SETTING_LIST || entry->comment[0] != ';' || strchr(entry->value, ','))
        return false;
    text_print(rest, sizeof rest, "%.*s", (int)strcspn(entry->comment + 1, "#;"),
               entry->comment + 1);
    return quantity_parse_list(rest, setting->unit, 1, values, COUNT_OF(values), &ignored) ||
           quantity_parse(rest, UNIT_NONE, values, &ignored);
}

static void warn_if_widened(struct profile *profile, const struct setting *setting, double usual)
{
    double value = *(double *)field_of(profile, setting);
    double scale = setting->type == SETTING_PER_MINUTE ? 60 : 1;
    double beyond = strncmp(setting->key, "min_", 4) ? value - usual : usual - value;

    if (beyond > 1e-9)
        profile_warn(profile, "[limits] widens %s from %s to %s; make sure that the cell allows it",
                     setting->key, QUANTITY(usual * scale, setting->unit),
                     QUANTITY(value * scale, setting->unit));
}

static bool read_setting(struct profile *profile, const struct setting *setting, struct error *err)
{
    const struct ini_entry *entry =
        ini_find(ini_find_section(profile->file, setting->section), setting->key);
    char text[INI_MAX_LINE_BYTES];
    double usual = NAN;

    if (!entry)
        return read_default(profile, setting, err);
    if (comment_hides_values(setting, entry)) {
        error_set(err, ERROR_INPUT, "\"%.40s\" may be a comment or more values", entry->comment);
        error_remedy(err, "Separate values with commas, and begin a comment with #.");
        return ini_blame(profile->file, entry, err);
    }
    if (is_limit(setting) && read_default(profile, setting, err))
        usual = *(double *)field_of(profile, setting);
    ini_unquote(entry->value, text, sizeof text);
    if (!read_value(profile, setting, text, err))
        return ini_blame(profile->file, entry, err);
    if (is_limit(setting))
        warn_if_widened(profile, setting, usual);
    return true;
}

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

/* Those of every procedure, as ini_check_keys() takes them. The caller frees the list. */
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
            keys[count++] = list[i]->type == SETTING_SENTENCES ? "step*" : list[i]->key;
            keys[count] = NULL;
        }
    }
    return keys;
}

/* [steps] may have thousands of lines with one key, which need judging only once. */
static bool repeats_key(const struct ini_section *section, size_t index)
{
    return index && !strcmp(section->entries[index].key, section->entries[index - 1].key);
}

static bool check_section_name(const struct profile *profile, const struct ini_section *section,
                               struct error *err)
{
    for (const char *const *name = section_names; *name; name++)
        if (!strcmp(section->type, *name) && !*section->name)
            return true;
    error_set(err, ERROR_INPUT, "unknown section [%.40s%s%.40s]", section->type,
              *section->name ? " " : "", section->name);
    if (!strcmp(section->type, "instrument") || !strcmp(section->type, "channel"))
        error_remedy(err, "This looks like a station file, where a profile is needed.");
    else
        spelling_suggest(err, section->type, section_names);
    return profile_blame(profile, section->line, err);
}

static bool check_keys(const struct profile *profile, const struct ini_section *section,
                       struct error *err)
{
    for (size_t i = 0; i < section->count; i++) {
        const struct ini_entry *entry = &section->entries[i];
        if (repeats_key(section, i) || first_user(section->type, entry->key))
            continue;

        const struct procedure *elsewhere = first_user(NULL, entry->key);
        if (elsewhere) {
            error_set(err, ERROR_INPUT, "unknown key in [%s]", section->type);
            error_remedy(err, "Move it to [%s], or correct its name.",
                         find_setting(elsewhere, NULL, entry->key)->section);
            return ini_blame(profile->file, entry, err);
        }
    }

    const char **keys = keys_of_section(section->type);
    bool ok = ini_check_keys(profile->file, section, keys, err);
    free(keys);
    return ok;
}

/* A key that would be ignored is a misunderstanding. */
static bool check_all_used(const struct profile *profile, struct error *err)
{
    for (size_t i = 0; i < profile->file->count; i++) {
        const struct ini_section *section = &profile->file->sections[i];
        for (size_t j = 0; j < section->count; j++) {
            const struct ini_entry *entry = &section->entries[j];
            if (!repeats_key(section, j) &&
                !find_setting(profile->kind, section->type, entry->key)) {
                error_set(err, ERROR_INPUT, "has no meaning with kind = %s",
                          procedure_name(profile->kind));
                error_remedy(err, "Delete the line, or set kind = %s in [procedure].",
                             procedure_name(first_user(section->type, entry->key)));
                return ini_blame(profile->file, entry, err);
            }
        }
    }
    return true;
}

bool settings_read(struct profile *profile, struct error *err)
{
    for (size_t i = 0; i < profile->file->count; i++)
        if (!check_section_name(profile, &profile->file->sections[i], err) ||
            !check_keys(profile, &profile->file->sections[i], err))
            return false;
    if (!read_setting(profile, &kind_setting, err) || !check_all_used(profile, err))
        return false;

    const struct setting *list[MAX_SETTINGS];
    size_t count = settings_of(profile->kind, list);
    for (size_t i = 0; i < count; i++)
        if (list[i] != &kind_setting && !read_setting(profile, list[i], err))
            return false;
    return true;
}
