#include "drivers/instrument/layers.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "drivers/instrument/model.h"
#include "lib/alloc.h"
#include "lib/number.h"
#include "lib/paths.h"
#include "lib/text.h"

#define LINK_KEYS                                                                                  \
    "protocol", "send_end", "reply_end", "address_separator", "bus_address", "stray_bytes",        \
        "word_order", "implied_decimals", "sign_of_life", "timeout", "stall", "reply_time",        \
        "pause", "setter_pause", "read_delay", "silence", "wake*", "identify", "connect*",         \
        "keep*", "errors", "acknowledgement", "refusal"
#define SERIAL_KEYS "baud", "data_bits", "stop_bits", "parity", "flow"
#define OUTPUT_KEYS                                                                                \
    "max_voltage", "min_current", "max_current", "voltage_step", "current_step", "current_error",  \
        "current_error_gain", "voltage_error", "min_temperature", "max_temperature", "off_leak",   \
        "voltage_error_gain", "read_current_error", "read_current_gain", "read_voltage_error",     \
        "read_voltage_gain", "read_current_step", "temperature_error", "backstop_tolerance",       \
        "backstop_needs_test", "backstop_current_tolerance", "overshoot", "optional*", "require*", \
        "range*", "timer*", "reversed*", "local_sense*", "remote_sense*", "while_off",             \
        "switches_all", "source_meter", "prepare*", "protect*", "set*", "sense*", "switch_on*",    \
        "switch_off*", "state*", "tripped*", "measure*", "sense_measure*"

static const char *const instrument_keys[] = {
    "title", "based_on", "identity*", "temperature_unit", LINK_KEYS, SERIAL_KEYS, OUTPUT_KEYS, NULL
};
static const char *const serial_keys[] = { LINK_KEYS, SERIAL_KEYS, NULL };
static const char *const link_keys[] = { LINK_KEYS, NULL };
static const char *const role_keys[] = { "outputs", OUTPUT_KEYS, NULL };
static const char *const output_keys[] = { OUTPUT_KEYS, NULL };

static const struct {
    const char *type;
    const char *const *keys;
} section_kinds[] = {
    { "instrument", instrument_keys }, { "serial", serial_keys },  { "tcp", link_keys },
    { "usbtmc", link_keys },           { "load", role_keys },      { "charger", role_keys },
    { "chamber", role_keys },          { "voltmeter", role_keys }, { "thermometer", role_keys },
};

static bool find_in(const char *folder, const char *model, struct text *path)
{
    path->length = 0;
    text_addf(path, "%s/%s.ini", folder, model);
    return access(path->data, F_OK) == 0 || (errno != ENOENT && errno != ENOTDIR);
}

static bool is_model_name(const char *model)
{
    return *model && *model != '.' && !strchr(model, '/') && strlen(model) <= 64;
}

static size_t common_start(const char *a, const char *b)
{
    size_t length = 0;

    while (a[length] && tolower((unsigned char)a[length]) == tolower((unsigned char)b[length]))
        length++;
    return length;
}

/* One description serves a family, whose numbers begin alike: rigol-dl3021 is a rigol-dl3000. */
static void suggest_family(const char *folder, const char *model, struct error *err)
{
    struct dirent **entries = NULL;
    int count = scandir(folder, &entries, NULL, alphasort);
    size_t longest = 2;

    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name, *number = strchr(name, '-');
        size_t maker = number ? (size_t)(++number - name) : 0;
        size_t alike = 0;

        if (number)
            alike =
                common_start(number, common_start(name, model) >= maker ? model + maker : model);
        if (alike > longest) {
            longest = alike;
            error_remedy(err,
                         "Did you mean \"%.*s\"? The descriptions are in profiles/instruments. "
                         "`cellbench probe` names the one that suits an instrument; "
                         "cellbench-instrument(5) says how to write one.",
                         (int)strcspn(name, "."), name);
        }
        free(entries[i]);
    }
    free(entries);
}

struct ini_file *layers_find(const char *model, const char *user_folder, struct error *err)
{
    char *shipped = paths_data("profiles/instruments");
    struct text path = { 0 };
    struct ini_file *file = NULL;

    if (is_model_name(model) &&
        ((user_folder && find_in(user_folder, model, &path)) || find_in(shipped, model, &path))) {
        file = ini_from_path(path.data, INI_VERBATIM, err);
    } else {
        error_set(err, ERROR_INPUT, "there is no description of the model \"%s\"", model);
        error_remedy(err,
                     "Name one of the files in %s%s%s, without its .ini, or write one: see "
                     "cellbench-instrument(5).",
                     shipped, user_folder ? " or " : "", user_folder ? user_folder : "");
        suggest_family(shipped, model, err);
    }
    text_free(&path);
    free(shipped);
    return file;
}

/* 0 for a section without a number, -1 for one with anything else after its type. */
static int section_output(const struct ini_section *section)
{
    const char *name = section->name;

    if (!name[0])
        return 0;
    return name[0] >= '1' && name[0] <= '0' + MAX_OUTPUTS && !name[1] ? name[0] - '0' : -1;
}

static bool check_section(const struct ini_file *file, const struct ini_section *section,
                          struct error *err)
{
    int output = section_output(section);

    for (size_t i = 0; i < COUNT_OF(section_kinds); i++) {
        const char *const *keys = section_kinds[i].keys;
        if (strcmp(section->type, section_kinds[i].type) == 0 &&
            (output == 0 || (output > 0 && keys == role_keys)))
            return ini_check_keys(file, section, output ? output_keys : keys, err);
    }
    error_set(err, ERROR_INPUT, "%s:%d: unknown section [%s%s%s]", file->name, section->line,
              section->type, output ? " " : "", section->name);
    return error_remedy(err,
                        "The sections are instrument, serial, tcp, usbtmc, load, charger, "
                        "chamber, voltmeter and thermometer. The last five may name an output from "
                        "1 to %d: [charger 2].",
                        MAX_OUTPUTS);
}

static struct place find_in_file(const struct ini_file *file, const char *type, int output,
                                 const char *key)
{
    for (size_t i = 0; i < file->count; i++) {
        const struct ini_section *section = &file->sections[i];
        if (strcmp(section->type, type) == 0 && section_output(section) == output)
            return (struct place){ file, section, ini_find(section, key) };
    }
    return (struct place){ file, NULL, NULL };
}

/* A user's file may refine the shipped one of the same name. */
static struct ini_file *find_base(const struct place *place, const char *user_folder,
                                  struct error *err)
{
    struct ini_file *base = layers_find(place->entry->value, user_folder, err);

    if (base && strcmp(base->name, place->file->name) == 0) {
        ini_file_free(base);
        base = layers_find(place->entry->value, NULL, err);
    }
    return base;
}

bool layers_read(struct layers *layers, struct ini_file *file, const char *user_folder,
                 struct error *err)
{
    for (layers->count = 0;;) {
        layers->files[layers->count++] = file;
        for (size_t i = 0; i < file->count; i++)
            if (!check_section(file, &file->sections[i], err))
                return false;

        struct place base = find_in_file(file, "instrument", 0, "based_on");
        if (!base.entry)
            return true;
        if (layers->count == MAX_LAYERS) {
            error_set(err, ERROR_INPUT, "more than %d files are based on one another", MAX_LAYERS);
            error_remedy(err, "Check the based_on lines: they must not form a circle.");
            return place_blame(&base, err);
        }
        file = find_base(&base, user_folder, err);
        if (!file)
            return place_blame(&base, err);
    }
}

void layers_free(struct layers *layers)
{
    while (layers->count)
        ini_file_free(layers->files[--layers->count]);
}

struct place scope_find(const struct scope *scope, const char *key)
{
    struct place place = { 0 };

    for (size_t i = 0; i < scope->layers->count && !place.entry; i++) {
        const struct ini_file *file = scope->layers->files[i];
        place = find_in_file(file, scope->type, scope->output, key);
        if (!place.entry)
            place = find_in_file(file, scope->type, 0, key);
        if (!place.entry)
            place = find_in_file(file, "instrument", 0, key);
    }
    if (place.entry && !place.entry->value[0])
        place_next(&place);
    return place;
}

void place_next(struct place *place)
{
    const struct ini_entry *end = place->section->entries + place->section->count;
    const struct ini_entry *next = place->entry + 1;

    while (next < end && (strcmp(next->key, place->entry->key) != 0 || !next->value[0]))
        next++;
    place->entry = next < end ? next : NULL;
}

struct place scope_heading(const struct scope *scope)
{
    for (size_t i = 0; i < scope->layers->count; i++) {
        const struct ini_file *file = scope->layers->files[i];
        for (size_t j = 0; j < file->count; j++)
            if (strcmp(file->sections[j].type, scope->type) == 0)
                return (struct place){ file, &file->sections[j], NULL };
    }
    return (struct place){ scope->layers->files[0], NULL, NULL };
}

bool place_blame(const struct place *place, struct error *err)
{
    err->kind = ERROR_INPUT;
    if (place->entry)
        return error_prefix(err, "%s:%d: %s", place->file->name, place->entry->line,
                            place->entry->key);
    return error_prefix(err, "%s:%d", place->file->name, place->section ? place->section->line : 1);
}

bool scope_quantity(const struct scope *scope, const char *key, enum unit unit, double lowest,
                    double highest, double *value)
{
    struct place place = scope_find(scope, key);

    if (!place.entry)
        return true;
    if (!quantity_parse(place.entry->value, unit, value, scope->err))
        return place_blame(&place, scope->err);
    if (*value >= lowest && *value <= highest)
        return true;
    error_set(scope->err, ERROR_INPUT, "%s is out of range", place.entry->value);
    error_remedy(scope->err, "Give %s to %s.", QUANTITY(lowest, unit), QUANTITY(highest, unit));
    return place_blame(&place, scope->err);
}

bool scope_integer(const struct scope *scope, const char *key, int lowest, int highest, int *value)
{
    struct place place = scope_find(scope, key);
    double number;

    if (!place.entry)
        return true;
    if (number_parse(place.entry->value, &number) && number >= lowest && number <= highest &&
        number == floor(number)) {
        *value = (int)number;
        return true;
    }
    error_set(scope->err, ERROR_INPUT, "\"%s\" is not a valid value", place.entry->value);
    error_remedy(scope->err, "Give a whole number from %d to %d.", lowest, highest);
    return place_blame(&place, scope->err);
}

bool scope_choice(const struct scope *scope, const char *key, const char *choices, int *value)
{
    struct place place = scope_find(scope, key);
    const char *choice = choices;

    if (!place.entry)
        return true;
    for (int index = 0; *choice; index++) {
        size_t length = strcspn(choice, ",");
        if (strlen(place.entry->value) == length &&
            strncasecmp(choice, place.entry->value, length) == 0) {
            *value = index;
            return true;
        }
        choice += length + strspn(choice + length, ", ");
    }
    error_set(scope->err, ERROR_INPUT, "\"%s\" is not a valid value", place.entry->value);
    error_remedy(scope->err, "Give one of: %s.", choices);
    return place_blame(&place, scope->err);
}

bool scope_flag(const struct scope *scope, const char *key, bool *value)
{
    int choice = *value;
    bool ok = scope_choice(scope, key, "no, yes", &choice);

    *value = choice;
    return ok;
}
