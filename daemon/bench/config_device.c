/* An [instrument NAME] section. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "daemon/bench/config_reader.h"
#include "drivers/link/address.h"
#include "lib/alloc.h"

static void lower_case(char *text, size_t length)
{
    for (size_t i = 0; i < length; i++)
        text[i] = (char)tolower((unsigned char)text[i]);
}

static bool check_address(struct device_config *device, struct error *err)
{
    struct link_address address;

    if (!strncasecmp(device->address, "tcp://", 6))
        lower_case(device->address, 3);
    return device->kind == DEVICE_ADAPTER ? link_address_is_stream(device->address, err)
                                          : link_address_parse(device->address, &address, err);
}

static bool check_usb_address(const struct config_reader *reader, struct device_config *device)
{
    const struct station_config *config = reader->config;
    char *address = device->address;
    struct rom id;

    if (strcasecmp(address, "usb") != 0 &&
        (strncasecmp(address, "usb:", 4) != 0 || !rom_parse(address + 4, &id))) {
        error_set(reader->err, ERROR_INPUT, "\"%.80s\" is not a link to a DS2490", address);
        return error_remedy(reader->err, "Write usb, or name its ID chip: usb:81.704634000000.");
    }
    lower_case(address, 3);
    for (const struct device_config *other = config->devices; other < device; other++) {
        if (other->kind == DEVICE_ADAPTER && other->adapter.model == ADAPTER_DS2490 &&
            (!address[3] || !other->address[3])) {
            error_set(reader->err, ERROR_INPUT, "this DS2490 cannot be told from %s on line %d",
                      other->name, other->line);
            return error_remedy(reader->err, "Name each by its ID chip, as in usb:81.704634000000. "
                                             "`cellbench probe` lists them.");
        }
    }
    return true;
}

static bool read_link(const struct config_reader *reader, struct device_config *device, bool usb)
{
    device->address = config_text(reader, "link");
    if (!device->address) {
        error_set(reader->err, ERROR_INPUT, "[instrument %s] needs a line \"link = ...\"",
                  device->name);
        error_remedy(reader->err,
                     usb ? "Add \"link = usb\"." : "Give its port, or tcp://HOST:PORT.");
        return config_blame(reader, "link");
    }
    return ((usb ? check_usb_address(reader, device) : check_address(device, reader->err)) &&
            config_port_is_free(reader, device->address)) ||
           config_blame(reader, "link");
}

static bool read_framing(const struct config_reader *reader, struct serial_settings *serial)
{
    char *text = config_text(reader, "framing");
    bool ok = !text || (strlen(text) == 3 && strchr("78", text[0]) && strchr("NEOneo", text[1]) &&
                        strchr("12", text[2]));

    if (!ok) {
        error_set(reader->err, ERROR_INPUT, "\"%.40s\" is not a framing (serial data format)",
                  text);
        error_remedy(reader->err, "Give data bits, parity and stop bits, such as 8N1 or 7E2.");
    } else if (text) {
        serial->data_bits = text[0] - '0';
        serial->parity = (char)toupper((unsigned char)text[1]);
        serial->stop_bits = text[2] - '0';
    }
    free(text);
    return ok || config_blame(reader, "framing");
}

static bool read_link_options(const struct config_reader *reader,
                              struct instrument_options *options)
{
    static const char *const bauds[] = { "300",    "600",    "1200",   "2400",  "4800",
                                         "9600",   "19200",  "38400",  "57600", "115200",
                                         "230400", "460800", "921600", NULL };
    /* In the order of enum link_flow. */
    static const char *const flows[] = { "none", "rts-cts", "dtr-dsr", "xon-xoff", NULL };
    int baud = -1, flow = (int)options->serial.flow;
    double address = 0;

    if (!config_choice(reader, "baud", bauds, &baud) ||
        !config_choice(reader, "flow", flows, &flow) || !read_framing(reader, &options->serial) ||
        !config_number(reader, "timeout", UNIT_SECOND, 0.01, 60, &options->timeout) ||
        !config_number(reader, "address", UNIT_NONE, 1, 247, &address))
        return false;
    if (address != (int)address) {
        error_set(reader->err, ERROR_INPUT, "a bus address is a whole number");
        return config_blame(reader, "address");
    }
    if (baud >= 0)
        options->serial.baud = (int)strtol(bauds[baud], NULL, 10);
    options->serial.flow = (enum link_flow)flow;
    options->bus_address = (int)address;
    return true;
}

static bool read_remote_sense(const struct config_reader *reader, struct device_config *device)
{
    static const char *const words[] = { "no", "yes", NULL };
    struct capability can;
    int wired = false;

    if (!config_choice(reader, "remote_sense", words, &wired))
        return false;
    device->instrument.remote_sense = wired;
    if (!wired)
        return true;
    for (enum role role = 0; role < ROLE_COUNT; role++)
        for (int output = 1;
             description_capability(device->instrument.description, role, output, &can); output++)
            if (can.has_remote_sense)
                return true;
    error_set(reader->err, ERROR_INPUT, "the description of the %s has no command for remote sense",
              device->model);
    error_remedy(reader->err,
                 "Delete this line. If it has sense terminals, select them at its panel.");
    return config_blame(reader, "remote_sense");
}

static const struct description *description_for(const struct config_reader *reader,
                                                 const struct device_config *device)
{
    struct station_config *config = reader->config;

    for (const struct device_config *other = config->devices; other < device; other++)
        if (!strcmp(other->model, device->model))
            return other->instrument.description;

    struct description *description =
        description_load(device->model, reader->user_folder, reader->err);
    if (description)
        config->descriptions[config->description_count++] = description;
    return description;
}

static bool read_described(const struct config_reader *reader, struct device_config *device)
{
    static const char *const keys[] = { "model",   "link",    "baud",         "framing", "flow",
                                        "timeout", "address", "remote_sense", NULL };
    struct instrument_options *options = &device->instrument;

    if (!ini_check_keys(reader->file, reader->section, keys, reader->err))
        return false;
    if (!device->model) {
        error_set(reader->err, ERROR_INPUT, "[instrument %s] needs a line \"model = ...\"",
                  device->name);
        error_remedy(reader->err, "Give the name of its model, such as rigol-dp832.");
        return config_blame(reader, "model");
    }
    if (!(options->description = description_for(reader, device)))
        return config_blame(reader, "model");
    if (!read_link(reader, device, false))
        return false;
    options->name = device->name;
    options->address = device->address;
    options->serial = description_serial(options->description);
    return read_link_options(reader, options) && read_remote_sense(reader, device);
}

static bool read_adapter(const struct config_reader *reader, struct device_config *device,
                         enum adapter_model model)
{
    static const char *const keys[] = { "model", "link", NULL };

    device->kind = DEVICE_ADAPTER;
    if (!ini_check_keys(reader->file, reader->section, keys, reader->err) ||
        !read_link(reader, device, model == ADAPTER_DS2490))
        return false;
    device->adapter = (struct onewire_options){ .name = device->name,
                                                .model = model,
                                                .address = device->address };
    return true;
}

bool config_read_device(const struct config_reader *reader)
{
    static const char *const manual_keys[] = { "model", NULL };
    struct device_config *device = &reader->config->devices[reader->config->device_count++];

    device->name = alloc_string(reader->section->name);
    device->line = reader->section->line;
    device->model = config_text(reader, "model");
    if (!device->model)
        return read_described(reader, device);
    lower_case(device->model, strlen(device->model));
    if (!strcmp(device->model, "ds2490"))
        return read_adapter(reader, device, ADAPTER_DS2490);
    if (!strcmp(device->model, "ds2480b"))
        return read_adapter(reader, device, ADAPTER_DS2480B);
    if (strcmp(device->model, "manual") != 0)
        return read_described(reader, device);
    device->kind = DEVICE_MANUAL_CHAMBER;
    return ini_check_keys(reader->file, reader->section, manual_keys, reader->err);
}
