#include "daemon/plan/settings.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "daemon/plan/chemistry.h"
#include "daemon/plan/procedure.h"
#include "daemon/plan/profile_errors.h"
#include "daemon/plan/profile_keys.h"
#include "daemon/plan/sentence.h"
#include "daemon/plan/setting_table.h"
#include "lib/alloc.h"
#include "lib/ini.h"
#include "lib/spelling.h"
#include "lib/text.h"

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

static bool names_voltage_above(const struct profile *profile, double volts)
{
    const struct ini_section *steps = ini_find_section(profile->file, "steps");
    const struct ini_entry *entry = ini_find(ini_find_section(profile->file, "charge"), "voltage");
    char text[INI_MAX_LINE_BYTES];
    struct sentence said;
    struct error ignored;
    double value;

    ini_unquote(entry ? entry->value : "", text, sizeof text);
    if (quantity_parse(text, UNIT_VOLT, &value, &ignored) && value > volts)
        return true;
    for (size_t i = 0; steps && i < steps->count; i++)
        if (sentence_parse(steps->entries[i].value, 1, &said, &ignored) &&
            fmax(said.step.voltage, said.step.until_above) > volts)
            return true;
    return false;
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
    /* Steps that name no voltage end at the envelope's, so it rises only when it must. */
    if (chemistry->full_voltage > chemistry->usual.max_voltage &&
        names_voltage_above(profile, profile->envelope.max_voltage))
        profile->envelope.max_voltage = chemistry->full_voltage * profile->series;
    if (chemistry_is_vague(text))
        profile_warn(profile, "this lithium-ion cell is assumed to be a 3.6 or 3.7 V cell; write "
                              "chemistry = nmc, lco or lipo to confirm that, or lfp for 3.2 V");
    if (!profile->kind->charges || envelope_may_charge(profile, err))
        return true;
    *profile->chemistry = '\0';
    return false;
}

static bool in_bounds(const struct profile *profile, const struct setting *setting, double value,
                      struct error *err)
{
    if (setting->range == RANGE_FIXED)
        return bounds_hold(value, setting->least, setting->most, setting->unit, err);
    if (!profile_knows_cell(profile))
        return true;
    if (is_limit(setting))
        return hard_bounds_hold(profile, setting->range, value, err);
    return envelope_holds(profile, setting->range, value, err);
}

/* For rates. While errors are collected, one stands in for a capacity that was refused. */
static double capacity_of(const struct profile *profile)
{
    return isnan(profile->capacity) ? 1 : profile->capacity;
}

static bool parse_number(const struct profile *profile, const struct setting *setting,
                         const char *text, double *value, struct error *err)
{
    double ohms;

    if (setting->type == SETTING_CAPACITY)
        return profile_parse_charge(text, capacity_of(profile), value, err);
    if (setting->unit != UNIT_AMPERE)
        return quantity_parse(text, setting->unit, value, err);
    if (setting->type == SETTING_LOAD && quantity_parse(text, UNIT_OHM, &ohms, err) && ohms > 0) {
        *value = profile_knows_cell(profile)
                     ? chemistry_of(profile)->nominal_voltage * profile->series / ohms
                     : NAN;
        return true;
    }
    if (quantity_parse_current(text, capacity_of(profile), value, err))
        return true;
    if (setting->type == SETTING_LOAD)
        error_remedy(err, "Give a resistance such as 1 MOhm, or a current such as 3 uA.");
    return false;
}

static bool read_number(const struct profile *profile, const struct setting *setting,
                        const char *text, double *value, struct error *err)
{
    double number;

    if (!parse_number(profile, setting, text, &number, err) ||
        !in_bounds(profile, setting, number, err))
        return false;
    *value = number;
    return true;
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
    list->count = (int)quantity_parse_list(text, setting->unit, capacity_of(profile), list->values,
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
    case SETTING_NAME:
        return profile_copy_name(field, text, err);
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
    case SETTING_CAPACITY:
    case SETTING_LOAD:
        return read_number(profile, setting, text, field, err);
    case SETTING_SENTENCES:
        break;
    }
    return true;
}

static bool read_default(struct profile *profile, const struct setting *setting, struct error *err)
{
    if (!setting->fallback)
        return profile_refuse_missing(
            profile, setting->section, setting->key,
            "Add it. `cellbench new-profile` writes a profile with every key that is needed.", err);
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

    if (setting->range == RANGE_VOLTAGE && profile_knows_cell(profile) && value > usual &&
        value <= chemistry_of(profile)->full_voltage * profile->series)
        return;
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

/* So that later checks find nothing more to say of a value that was refused. */
static void forget_value(struct profile *profile, const struct setting *setting)
{
    struct error ignored;

    if (setting->fallback && *setting->fallback && setting->type != SETTING_LOAD)
        read_value(profile, setting, setting->fallback, &ignored);
    else if (setting->type == SETTING_LIST)
        ((struct value_list *)field_of(profile, setting))->count = 0;
    else if (setting->unit != UNIT_NONE && (!is_limit(setting) || setting->range == RANGE_FIXED))
        *(double *)field_of(profile, setting) = NAN;
}

bool settings_read(struct profile *profile, struct error *err)
{
    if (!profile_keys_known(profile, err) || !read_setting(profile, &kind_setting, err) ||
        !profile_keys_used(profile, err))
        return false;

    const struct setting *list[MAX_SETTINGS];
    size_t count = settings_of(profile->kind, list);
    for (size_t i = 0; i < count; i++) {
        if (list[i] == &kind_setting || read_setting(profile, list[i], err))
            continue;
        if (!profile_goes_on(profile, false, err))
            return false;
        forget_value(profile, list[i]);
    }
    return true;
}
