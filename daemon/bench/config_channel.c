/* A [channel NAME] section, and what it may share with the channels before it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "daemon/bench/config_reader.h"
#include "drivers/onewire/monitor.h"
#include "lib/alloc.h"
#include "lib/spelling.h"

#define INTERNAL_SENSE_RESISTOR 0.025
#define DS18B20_ACCURACY 0.5

static const char *const role_keys[ROLE_COUNT] = {
    [ROLE_LOAD] = "load",           [ROLE_CHARGER] = "charger",         [ROLE_CHAMBER] = "chamber",
    [ROLE_VOLTMETER] = "voltmeter", [ROLE_THERMOMETER] = "thermometer",
};

static int find_device(const struct config_reader *reader, const char *name)
{
    const struct station_config *config = reader->config;

    for (int i = 0; i < config->device_count; i++)
        if (!strcasecmp(config->devices[i].name, name))
            return i;

    const char **names = alloc_array((size_t)config->device_count + 1, sizeof *names);
    for (int i = 0; i < config->device_count; i++)
        names[i] = config->devices[i].name;
    error_set(reader->err, ERROR_INPUT, "there is no [instrument %.60s]", name);
    spelling_suggest(reader->err, name, names);
    free(names);
    return CONFIG_NONE;
}

/* Cuts ":3" off "psu:3". 0 if what follows the colon is not an output's number. */
static int cut_output(char *text)
{
    char *colon = strchr(text, ':');

    if (!colon)
        return 1;
    const char *digits = colon + 1 + strspn(colon + 1, " \t");
    size_t length = strspn(digits, "0123456789");
    while (colon > text && strchr(" \t", colon[-1]))
        colon--;
    *colon = '\0';
    return length <= 4 && !digits[length] ? (int)strtol(digits, NULL, 10) : 0;
}

static bool check_role(const struct config_reader *reader, enum role role,
                       struct output_config *output)
{
    const struct device_config *device = &reader->config->devices[output->device];
    const struct description *description = device->instrument.description;
    bool built_in = (device->kind == DEVICE_MANUAL_CHAMBER && role == ROLE_CHAMBER) ||
                    (device->kind == DEVICE_ADAPTER && role == ROLE_THERMOMETER);
    int outputs = built_in;
    struct capability any;

    if (built_in ? output->output == 1
                 : description && output->output &&
                       description_capability(description, role, output->output, &output->can))
        return true;
    for (int i = 1; description && i <= CONFIG_MAX_CHANNELS; i++)
        if (description_capability(description, role, i, &any))
            outputs = i;
    if (!outputs) {
        error_set(reader->err, ERROR_INPUT, "%s (%s) cannot be a %s", device->name, device->model,
                  role_keys[role]);
        return error_remedy(reader->err, "Name another instrument, or correct this one's model.");
    }
    error_set(reader->err, ERROR_INPUT, "%s (%s) has no such output", device->name, device->model);
    return error_remedy(reader->err, "Its last output is %s:%d.", device->name, outputs);
}

static bool check_unshared(const struct config_reader *reader, const struct channel_config *channel,
                           const struct output_config *output)
{
    const char *name = reader->config->devices[output->device].name;
    bool meter = output == &channel->voltmeter || output == &channel->thermometer;

    if (reader->config->devices[output->device].kind == DEVICE_ADAPTER)
        return true;
    for (const struct channel_config *other = reader->config->channels; other < channel; other++) {
        const struct output_config *theirs[] = { meter ? &other->voltmeter : &other->load,
                                                 meter ? &other->thermometer : &other->charger };
        for (size_t i = 0; i < COUNT_OF(theirs); i++) {
            if (theirs[i]->device != output->device)
                continue;
            if (theirs[i]->output == output->output) {
                error_set(reader->err, ERROR_INPUT, "output %d of %s already serves channel %s",
                          output->output, name, other->name);
                return error_remedy(reader->err, "Give each cell an output of its own.");
            }
            if (output->can.switches_all) {
                error_set(reader->err, ERROR_INPUT,
                          "%s switches all its outputs together, and already serves channel %s",
                          name, other->name);
                return error_remedy(reader->err, "Use a separate instrument for each channel.");
            }
        }
    }
    return true;
}

static bool read_output(const struct config_reader *reader, const struct channel_config *channel,
                        enum role role, struct output_config *output)
{
    char *text = config_text(reader, role_keys[role]);

    *output = (struct output_config){ .device = CONFIG_NONE, .can = capability_unknown() };
    if (!text && role != ROLE_LOAD)
        return true;
    if (!text) {
        error_set(reader->err, ERROR_INPUT, "[channel %s] needs a line \"load = ...\"",
                  channel->name);
        error_remedy(reader->err, "Name the instrument that discharges its cell.");
        return config_blame(reader, "load");
    }
    output->output = cut_output(text);
    output->device = find_device(reader, text);
    free(text);
    return (output->device != CONFIG_NONE && check_role(reader, role, output) &&
            (role == ROLE_CHAMBER || check_unshared(reader, channel, output))) ||
           config_blame(reader, role_keys[role]);
}

static bool read_pack(const struct config_reader *reader, struct channel_config *channel)
{
    char *text = config_text(reader, "pack");
    bool ok = !text || (rom_parse(text, &channel->pack) && !rom_is_none(&channel->pack) &&
                        monitor_family_of(&channel->pack));

    channel->family = monitor_family_of(ok ? &channel->pack : NULL);
    if (!ok) {
        error_set(reader->err, ERROR_INPUT, "\"%.40s\" is not the ROM of a %s", text,
                  channel->family->name);
        error_remedy(reader->err,
                     "Write it like 30.112233445500. `cellbench probe` lists the packs.");
    }
    free(text);
    return ok || config_blame(reader, "pack");
}

static bool check_bus(const struct config_reader *reader, const struct channel_config *channel)
{
    int packs = 1;

    for (const struct channel_config *other = reader->config->channels; other < channel; other++) {
        if (rom_valid(&channel->pack) && rom_equal(&channel->pack, &other->pack)) {
            error_set(reader->err, ERROR_INPUT, "this pack is already on channel %s", other->name);
            error_remedy(reader->err, "`cellbench probe` lists the packs.");
            return config_blame(reader, "pack");
        }
        if (other->monitor != channel->monitor)
            continue;
        if (!rom_valid(&channel->pack) || !rom_valid(&other->pack)) {
            error_set(reader->err, ERROR_INPUT,
                      "channels %s and %s share a bus, so their packs must be told apart by their "
                      "ROM IDs",
                      other->name, channel->name);
            error_remedy(reader->err, "Give each a line such as \"pack = 30.112233445500\". "
                                      "`cellbench probe` lists the packs.");
            return config_blame(reader, "monitor");
        }
        if (++packs > MONITOR_MAX_PACKS) {
            error_set(reader->err, ERROR_INPUT, "more than %d packs on one bus", MONITOR_MAX_PACKS);
            error_remedy(reader->err, "Spread them over several adapters.");
            return config_blame(reader, "monitor");
        }
    }
    return true;
}

static bool check_needs(const struct config_reader *reader, const char *key, const char *needed)
{
    if (!ini_find(reader->section, key) || ini_find(reader->section, needed))
        return true;
    error_set(reader->err, ERROR_INPUT, "has no meaning without a %s", needed);
    error_remedy(reader->err, "Add a line \"%s = ...\" to the channel, or delete this one.",
                 needed);
    return config_blame(reader, key);
}

static bool read_monitor(const struct config_reader *reader, struct channel_config *channel)
{
    char *name = config_text(reader, "monitor");

    if (!name)
        return check_needs(reader, "pack", "monitor") &&
               check_needs(reader, "sense_resistor", "monitor");
    channel->monitor = find_device(reader, name);
    free(name);
    if (channel->monitor == CONFIG_NONE)
        return config_blame(reader, "monitor");

    const struct device_config *device = &reader->config->devices[channel->monitor];
    if (device->kind != DEVICE_ADAPTER) {
        error_set(reader->err, ERROR_INPUT, "%s (%s) is not a 1-Wire adapter", device->name,
                  device->model);
        error_remedy(reader->err, "Name an instrument of model ds2490 or ds2480b.");
        return config_blame(reader, "monitor");
    }
    channel->sense_resistor_known = ini_find(reader->section, "sense_resistor");
    return config_number(reader, "sense_resistor", UNIT_OHM, 0.001, 1, &channel->sense_resistor) &&
           read_pack(reader, channel) && check_bus(reader, channel);
}

static bool check_thermometer_bus(const struct config_reader *reader,
                                  const struct channel_config *channel)
{
    for (const struct channel_config *other = reader->config->channels; other < channel; other++) {
        if (rom_valid(&channel->thermometer_rom) &&
            rom_equal(&channel->thermometer_rom, &other->thermometer_rom)) {
            error_set(reader->err, ERROR_INPUT, "this thermometer is already on channel %s",
                      other->name);
            error_remedy(reader->err, "`cellbench probe` lists the thermometers.");
            return config_blame(reader, "thermometer_rom");
        }
        if (other->thermometer.device == channel->thermometer.device &&
            !(rom_valid(&channel->thermometer_rom) && rom_valid(&other->thermometer_rom))) {
            error_set(reader->err, ERROR_INPUT,
                      "channels %s and %s share a bus, so their thermometers must be told apart by "
                      "their ROM IDs",
                      other->name, channel->name);
            error_remedy(reader->err, "Give each a line such as \"thermometer_rom = "
                                      "28.112233445500\". `cellbench probe` lists them.");
            return config_blame(reader, "thermometer");
        }
    }
    return true;
}

static bool read_thermometer(const struct config_reader *reader, struct channel_config *channel)
{
    struct output_config *thermometer = &channel->thermometer;

    if (!read_output(reader, channel, ROLE_THERMOMETER, thermometer))
        return false;
    if (thermometer->device == CONFIG_NONE)
        return check_needs(reader, "thermometer_rom", "thermometer");

    if (thermometer->device == channel->voltmeter.device &&
        thermometer->output == channel->voltmeter.output) {
        error_set(reader->err, ERROR_INPUT,
                  "one input cannot be both the voltmeter and the thermometer");
        error_remedy(reader->err, "Use a second meter, or a DS18B20.");
        return config_blame(reader, "thermometer");
    }

    struct device_config *device = &reader->config->devices[thermometer->device];
    bool on_bus = device->kind == DEVICE_ADAPTER;
    char *text = config_text(reader, "thermometer_rom");
    bool ok = !text || (on_bus && rom_parse(text, &channel->thermometer_rom) &&
                        channel->thermometer_rom.bytes[0] == FAMILY_DS18B20);
    if (!ok && on_bus) {
        error_set(reader->err, ERROR_INPUT, "\"%.40s\" is not the ROM of a DS18B20", text);
        error_remedy(reader->err,
                     "Write it like 28.112233445500. `cellbench probe` lists the thermometers.");
    } else if (!ok) {
        error_set(reader->err, ERROR_INPUT, "%s (%s) is not a 1-Wire adapter", device->name,
                  device->model);
        error_remedy(reader->err, "Delete this line.");
    }
    free(text);
    if (!ok)
        return config_blame(reader, "thermometer_rom");
    device->instrument.thermometer = !on_bus;
    if (on_bus)
        thermometer->can.temperature_error = DS18B20_ACCURACY;
    return !on_bus || check_thermometer_bus(reader, channel);
}

static bool read_relays(const struct config_reader *reader, struct channel_config *channel)
{
    /* In the order of enum relay_line. */
    static const char *const lines[] = { "none", "dtr", "rts", NULL };
    int isolation = RELAY_NONE, charger = RELAY_NONE;

    if (!config_choice(reader, "isolation_relay", lines, &isolation) ||
        !config_choice(reader, "charger_relay", lines, &charger) ||
        (isolation && !check_needs(reader, "isolation_relay", "relay_port")) ||
        (charger && !(check_needs(reader, "charger_relay", "relay_port") &&
                      check_needs(reader, "charger_relay", "charger"))))
        return false;
    channel->isolation_relay = (enum relay_line)isolation;
    channel->charger_relay = (enum relay_line)charger;
    if (!(channel->relay_port = config_text(reader, "relay_port")))
        return true;

    if (isolation == charger) {
        error_set(reader->err, ERROR_INPUT,
                  charger ? "both relays are on the same line" : "no relay is on this port");
        error_remedy(reader->err, "Write, for example, \"isolation_relay = dtr\" and "
                                  "\"charger_relay = rts\".");
        return config_blame(reader, charger ? "charger_relay" : "relay_port");
    }
    if (!*channel->relay_port || link_kind_of(channel->relay_port) != LINK_SERIAL) {
        error_set(reader->err, ERROR_INPUT, "relays need the DTR and RTS lines of a serial port");
        error_remedy(reader->err, "Give a path such as /dev/serial/by-id/NAME.");
        return config_blame(reader, "relay_port");
    }
    return config_port_is_free(reader, channel->relay_port) || config_blame(reader, "relay_port");
}

bool config_read_channel(const struct config_reader *reader)
{
    static const char *const keys[] = { "load",
                                        "charger",
                                        "chamber",
                                        "monitor",
                                        "pack",
                                        "sense_resistor",
                                        "relay_port",
                                        "isolation_relay",
                                        "charger_relay",
                                        "voltmeter",
                                        "thermometer",
                                        "thermometer_rom",
                                        NULL };
    struct channel_config *channel = &reader->config->channels[reader->config->channel_count++];

    channel->name = alloc_string(reader->section->name);
    channel->line = reader->section->line;
    channel->monitor = CONFIG_NONE;
    channel->sense_resistor = INTERNAL_SENSE_RESISTOR;
    return ini_check_keys(reader->file, reader->section, keys, reader->err) &&
           read_output(reader, channel, ROLE_LOAD, &channel->load) &&
           read_output(reader, channel, ROLE_CHARGER, &channel->charger) &&
           read_output(reader, channel, ROLE_CHAMBER, &channel->chamber) &&
           read_output(reader, channel, ROLE_VOLTMETER, &channel->voltmeter) &&
           read_thermometer(reader, channel) && read_monitor(reader, channel) &&
           read_relays(reader, channel);
}
