#include "daemon/bench/config.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "daemon/bench/config_reader.h"
#include "lib/alloc.h"
#include "lib/spelling.h"
#include "lib/text.h"

#define DEFAULT_AMBIENT 25.0
#define DEFAULT_HOLD_LIMIT 3600.0

static char *path_beside(const char *file, const char *path)
{
    const char *slash = strrchr(file, '/');
    struct text whole = { 0 };

    text_addf(&whole, "%.*s%s", slash && *path != '/' ? (int)(slash + 1 - file) : 0, file, path);
    return whole.data;
}

/* Takes the next argument, in which quotes keep spaces together. Returns what follows, or NULL. */
static const char *take_argument(const char *at, char *out, struct error *err)
{
    if (strchr("|<>&", *at)) {
        error_set(err, ERROR_INPUT, "the command is run without a shell, so \"%c\" cannot work",
                  *at);
        error_remedy(err, "Put the command line in a script, and name the script here.");
        return NULL;
    }
    while (*at && *at != ' ' && *at != '\t') {
        if (*at != '"' && *at != '\'') {
            *out++ = *at++;
            continue;
        }
        const char *closing = strchr(at + 1, *at);
        if (!closing) {
            error_set(err, ERROR_INPUT, "a quote is not closed");
            error_remedy(err, "Close it. Use double quotes around a word that begins with # or ;.");
            return NULL;
        }
        out = mempcpy(out, at + 1, (size_t)(closing - at - 1));
        at = closing + 1;
    }
    *out = '\0';
    return at + strspn(at, " \t");
}

static bool read_notify(const struct config_reader *reader)
{
    const struct ini_entry *entry = ini_find(reader->section, "notify");

    if (!entry || !*entry->value)
        return true;

    char **arguments = alloc_array(strlen(entry->value) / 2 + 2, sizeof *arguments);
    reader->config->notify = arguments;
    for (const char *at = entry->value; *at;) {
        char argument[INI_MAX_LINE_BYTES];
        if (!(at = take_argument(at, argument, reader->err)))
            return config_blame(reader, "notify");
        bool is_path = arguments == reader->config->notify && strchr(argument, '/');
        *arguments++ = is_path ? path_beside(reader->file->name, argument) : alloc_string(argument);
    }
    return true;
}

static bool read_user_folder(struct config_reader *reader)
{
    char *folder = config_text(reader, "instruments");
    struct stat status;

    if (!folder)
        return true;
    reader->user_folder = path_beside(reader->file->name, folder);
    free(folder);
    if (!stat(reader->user_folder, &status) && S_ISDIR(status.st_mode))
        return true;
    error_set(reader->err, ERROR_INPUT, "there is no folder %s", reader->user_folder);
    error_remedy(reader->err, "Give its whole path, or its path from the station file's folder.");
    return config_blame(reader, "instruments");
}

static bool read_station(struct config_reader *reader)
{
    static const char *const keys[] = { "notify", "instruments", "ambient", "hold_limit", NULL };
    struct station_config *config = reader->config;

    reader->section = ini_find_section(reader->file, "station");
    config->ambient = DEFAULT_AMBIENT;
    config->hold_limit = DEFAULT_HOLD_LIMIT;
    return ini_check_keys(reader->file, reader->section, keys, reader->err) &&
           config_number(reader, "ambient", UNIT_CELSIUS, 10, 35, &config->ambient) &&
           config_number(reader, "hold_limit", UNIT_SECOND, 0, 7 * 86400, &config->hold_limit) &&
           read_notify(reader) && read_user_folder(reader);
}

static bool check_heading(const struct ini_section *section, struct error *err)
{
    static const char *const types[] = { "station", "instrument", "channel", NULL };
    bool instrument = !strcmp(section->type, "instrument");

    if (!strcmp(section->type, "station")) {
        if (!*section->name)
            return true;
        error_set(err, ERROR_INPUT, "[station] takes no name");
        return error_remedy(err, "Write [station].");
    }
    if (!instrument && strcmp(section->type, "channel") != 0) {
        error_set(err, ERROR_INPUT, "unknown section [%.60s]", section->type);
        if (!strcmp(section->type, "cell"))
            return error_remedy(err, "This looks like a profile, where a station file is needed.");
        return spelling_suggest(err, section->type, types);
    }
    if (*section->name && strlen(section->name) <= CONFIG_MAX_NAME_BYTES &&
        !(instrument && strchr(section->name, ':')))
        return true;
    error_set(err, ERROR_INPUT, "[%s] needs a name of 1 to %d bytes%s", section->type,
              CONFIG_MAX_NAME_BYTES, instrument ? ", with no colon" : "");
    return error_remedy(err, "Write, for example, [%s %s].", section->type,
                        instrument ? "psu" : "1");
}

static bool make_room(const struct config_reader *reader)
{
    const struct ini_file *file = reader->file;
    size_t devices = 0, channels = 0;

    for (const struct ini_section *section = file->sections;
         section != file->sections + file->count; section++) {
        if (!check_heading(section, reader->err))
            return error_prefix(reader->err, "%s:%d", file->name, section->line);
        devices += !strcmp(section->type, "instrument");
        channels += !strcmp(section->type, "channel");
        if (channels > CONFIG_MAX_CHANNELS) {
            error_set(reader->err, ERROR_INPUT, "%s:%d: more than %d channels", file->name,
                      section->line, CONFIG_MAX_CHANNELS);
            return error_remedy(reader->err, "Divide the bench between two daemons.");
        }
    }
    reader->config->devices = alloc_array(devices + 1, sizeof *reader->config->devices);
    reader->config->descriptions = alloc_array(devices + 1, sizeof(struct description *));
    reader->config->channels = alloc_array(channels + 1, sizeof *reader->config->channels);
    if (channels)
        return true;
    error_set(reader->err, ERROR_INPUT, "%s: the station has no channel", file->name);
    return error_remedy(reader->err, "Add a [channel 1] that names its load and charger; see "
                                     "cellbench-station(5).");
}

static bool read_sections(struct config_reader *reader, const char *type,
                          bool (*read)(const struct config_reader *reader))
{
    for (size_t i = 0; i < reader->file->count; i++) {
        reader->section = &reader->file->sections[i];
        if (!strcmp(reader->section->type, type) && !read(reader))
            return false;
    }
    return true;
}

static struct station_config *config_from_file(struct ini_file *file, struct error *err)
{
    if (!file)
        return NULL;

    struct station_config *config = alloc_array(1, sizeof *config);
    struct config_reader reader = { .file = file, .config = config, .err = err };
    config->name = alloc_string(file->name);
    config->text = alloc_string(file->text);
    bool ok = file->count ? make_room(&reader) && read_station(&reader) &&
                                read_sections(&reader, "instrument", config_read_device) &&
                                read_sections(&reader, "channel", config_read_channel)
                          : error_set(err, ERROR_INPUT, "%s: the file is empty", file->name);
    free(reader.user_folder);
    ini_file_free(file);
    if (ok)
        return config;
    station_config_free(config);
    return NULL;
}

struct station_config *station_config_from_bytes(const char *name, const void *bytes, size_t length,
                                                 struct error *err)
{
    return config_from_file(ini_from_bytes(name, bytes, length, 0, err), err);
}

struct station_config *station_config_from_path(const char *path, struct error *err)
{
    return config_from_file(ini_from_path(path, 0, err), err);
}

void station_config_free(struct station_config *config)
{
    if (!config)
        return;
    for (int i = 0; i < config->device_count; i++) {
        free(config->devices[i].name);
        free(config->devices[i].model);
        free(config->devices[i].address);
    }
    for (int i = 0; i < config->channel_count; i++) {
        free(config->channels[i].name);
        free(config->channels[i].relay_port);
    }
    for (int i = 0; i < config->description_count; i++)
        description_free(config->descriptions[i]);
    for (char **argument = config->notify; argument && *argument; argument++)
        free(*argument);
    free(config->notify);
    free(config->descriptions);
    free(config->devices);
    free(config->channels);
    free(config->name);
    free(config->text);
    free(config);
}

int station_config_channel(const struct station_config *config, const char *name, struct error *err)
{
    const char *names[CONFIG_MAX_CHANNELS + 1] = { NULL };

    if (!name && config->channel_count == 1)
        return 0;
    for (int i = 0; i < config->channel_count; i++) {
        if (name && !strcasecmp(config->channels[i].name, name))
            return i;
        names[i] = config->channels[i].name;
    }
    if (name)
        error_set(err, ERROR_INPUT, "there is no channel \"%.60s\"", name);
    else
        error_set(err, ERROR_INPUT, "the station has %d channels, so name one with --channel",
                  config->channel_count);
    spelling_list(err, names);
    return CONFIG_NONE;
}
