#include "cli/station_copy.h"

#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/ini.h"
#include "simulator/instrument/model.h"

struct copier {
    struct station_copy *copy;
    struct ini_file *file;
    int *places; /* in the layout, of each of the file's devices; SIM_NONE until it is needed */
};

#define note(copier, ...)                                                                          \
    json_array_append_new((copier)->copy->differences, json_sprintf(__VA_ARGS__))

static bool is_among(const char *word, const char *const *words)
{
    while (*words && strcmp(*words, word) != 0)
        words++;
    return *words != NULL;
}

static const struct ini_section *section_at(const struct ini_file *file, int line)
{
    const struct ini_section *section = file->sections;

    while (section->line != line)
        section++;
    return section;
}

/* Only keys that are known to stay inside a rehearsal are passed on; the rest are named. */
static void sort_keys(struct copier *copier, const struct ini_section *section,
                      const char *const *simulated, const char *const *passed, struct text *lines)
{
    for (const struct ini_entry *entry = section->entries;
         entry < section->entries + section->count; entry++) {
        if (passed && is_among(entry->key, passed))
            text_addf(lines, "%s = %s\n", entry->key, entry->value);
        else if (!is_among(entry->key, simulated))
            note(copier, "\"%s\" on line %d is left out.", entry->key, entry->line);
    }
}

static const char *stand_in(unsigned roles)
{
    struct sim_options usual = sim_defaults();

    switch (roles) {
    case SIM_LOAD:
        return usual.load;
    case SIM_CHARGER:
        return usual.charger;
    case SIM_CHAMBER:
        return usual.chamber;
    case SIM_LOAD | SIM_CHARGER:
        return "keithley-2460";
    default:
        return "keysight-34461a";
    }
}

static enum sim_links links_like(struct copier *copier, const struct device_config *device,
                                 const struct sim_model *model)
{
    enum link_kind kind = link_kind_of(device->address);

    if (kind == LINK_TCP && (!model || model->has_tcp || model->serial.baud))
        return SIM_LINKS_TCP;
    if (kind == LINK_SERIAL && (!model || model->serial.baud))
        return SIM_LINKS_SERIAL;
    if (kind == LINK_USBTMC && model && model->has_usbtmc)
        return SIM_LINKS_USBTMC;
    if (model)
        note(copier, "%s is on another kind of link, so its timing may differ.", device->name);
    return SIM_LINKS_USUAL;
}

static int add_device(struct copier *copier, const struct device_config *device, unsigned roles)
{
    static const char *const simulated[] = { "model", "link", "baud", NULL };
    static const char *const passed[] = { "timeout", "remote_sense", NULL };
    struct station_copy *copy = copier->copy;
    const struct ini_section *section = section_at(copier->file, device->line);
    struct sim_device_layout layout = { .model = device->model, .label = device->name };
    const struct sim_model *model = sim_model_find(device->model);
    struct text *settings = &copy->settings[copy->layout.device_count];

    if (device->kind == DEVICE_DESCRIBED && (!model || (model->roles & roles) != roles)) {
        layout.model = stand_in(roles);
        note(copier, "%s (%s) has no simulated model. A %s takes its place, with other ratings.",
             device->name, device->model, layout.model);
        return sim_layout_add(&copy->layout, layout);
    }
    if (device->address)
        layout.links = links_like(copier, device, model);
    if (model && ini_find(section, "baud"))
        layout.baud = device->instrument.serial.baud;
    sort_keys(copier, section, simulated, passed, settings);
    layout.settings = settings->data;
    return sim_layout_add(&copy->layout, layout);
}

static int place_of(struct copier *copier, int device, unsigned roles)
{
    if (device == CONFIG_NONE)
        return SIM_NONE;
    if (copier->places[device] == SIM_NONE)
        copier->places[device] = add_device(copier, &copier->copy->config->devices[device], roles);
    return copier->places[device];
}

/* A simulated load or multimeter has one job. One that has several becomes as many. */
static int own_place_of(struct copier *copier, int device, unsigned roles)
{
    struct station_copy *copy = copier->copy;

    if (device == CONFIG_NONE || copier->places[device] == SIM_NONE ||
        copy->config->devices[device].kind == DEVICE_ADAPTER)
        return place_of(copier, device, roles);

    const char *name = copy->config->devices[device].name;
    int place = add_device(copier, &copy->config->devices[device], roles);

    text_addf(&copy->labels[place], "another-%d", place);
    copy->layout.devices[place].label = copy->labels[place].data;
    note(copier, "%s has more than one role. A second simulated instrument, %s, takes one of them.",
         name, copy->labels[place].data);
    return place;
}

static enum sim_relay_line line_like(enum relay_line line)
{
    return line == RELAY_DTR ? SIM_RELAY_DTR : line == RELAY_RTS ? SIM_RELAY_RTS : SIM_NO_RELAY;
}

static void add_channel(struct copier *copier, const struct channel_config *config)
{
    static const char *const simulated[] = { "load",
                                             "charger",
                                             "chamber",
                                             "monitor",
                                             "pack",
                                             "sense_resistor",
                                             "voltmeter",
                                             "thermometer",
                                             "thermometer_rom",
                                             "relay_port",
                                             "isolation_relay",
                                             "charger_relay",
                                             NULL };
    struct sim_channel_layout *channel = &copier->copy->layout.channels[copier->copy->channels++];
    bool one_for_both = config->load.device == config->charger.device;

    *channel = (struct sim_channel_layout){
        .label = config->name,
        .air = config->chamber.device,
        .sense_resistor = config->sense_resistor,
        .states_sense_resistor = config->sense_resistor_known,
        .states_pack = rom_valid(&config->pack),
        .states_thermometer = rom_valid(&config->thermometer_rom),
        .isolation_relay = line_like(config->isolation_relay),
        .charger_relay = line_like(config->charger_relay),
    };
    channel->chamber = place_of(copier, config->chamber.device, SIM_CHAMBER);
    channel->load =
        own_place_of(copier, config->load.device, SIM_LOAD | (one_for_both ? SIM_CHARGER : 0));
    channel->charger =
        one_for_both ? channel->load : place_of(copier, config->charger.device, SIM_CHARGER);
    if (!one_for_both && channel->charger != SIM_NONE)
        channel->charger_output = config->charger.output - 1;
    channel->monitor = place_of(copier, config->monitor, 0);
    channel->voltmeter = own_place_of(copier, config->voltmeter.device, SIM_VOLTMETER);
    channel->thermometer = own_place_of(copier, config->thermometer.device, SIM_THERMOMETER);
    sort_keys(copier, section_at(copier->file, config->line), simulated, NULL, NULL);
}

static void add_section(struct copier *copier, const char *path)
{
    static const char *const simulated[] = { "instruments", NULL };
    static const char *const passed[] = { "ambient", "hold_limit", NULL };
    const struct ini_section *section = ini_find_section(copier->file, "station");
    const struct ini_entry *own = ini_find(section, "instruments");
    struct text *lines = &copier->copy->section;

    if (!section)
        return;
    text_addf(lines, "\n[station]\n");
    sort_keys(copier, section, simulated, passed, lines);
    if (!own)
        return;

    char folder[INI_MAX_LINE_BYTES];
    const char *slash = strrchr(path, '/');
    ini_unquote(own->value, folder, sizeof folder);
    text_addf(lines, "instruments = %.*s%s\n",
              slash && *folder != '/' ? (int)(slash - path + 1) : 0, path, folder);
}

static bool fill(struct station_copy *copy, const char *path, const char *channel,
                 struct error *err)
{
    const struct station_config *config = copy->config;
    int first = channel ? station_config_channel(config, channel, err) : 0;
    int count = channel ? 1 : config->channel_count;

    if (first == CONFIG_NONE)
        return false;
    if (count > SIM_MAX_CHANNELS) {
        error_set(err, ERROR_INPUT, "%s has %d channels, and a rehearsal can have %d", path, count,
                  SIM_MAX_CHANNELS);
        return error_remedy(err, "Choose one with --channel.");
    }

    struct copier copier = { .copy = copy,
                             .file =
                                 ini_from_bytes(path, config->text, strlen(config->text), 0, err) };
    if (!copier.file)
        return false;
    copier.places = alloc_array((size_t)config->device_count, sizeof *copier.places);
    for (int i = 0; i < config->device_count; i++)
        copier.places[i] = SIM_NONE;
    add_section(&copier, path);
    for (int i = first; i < first + count; i++)
        add_channel(&copier, &config->channels[i]);
    free(copier.places);
    ini_file_free(copier.file);
    return true;
}

struct station_copy *station_copy_new(const char *path, const char *channel, struct error *err)
{
    struct station_copy *copy = alloc_array(1, sizeof *copy);

    copy->differences = json_array();
    copy->config = station_config_from_path(path, err);
    if (copy->config && fill(copy, path, channel, err))
        return copy;
    station_copy_free(copy);
    return NULL;
}

void station_copy_free(struct station_copy *copy)
{
    if (!copy)
        return;
    for (int i = 0; i < copy->layout.device_count; i++) {
        text_free(&copy->settings[i]);
        text_free(&copy->labels[i]);
    }
    if (copy->config)
        station_config_free(copy->config);
    text_free(&copy->section);
    json_decref(copy->differences);
    free(copy);
}
