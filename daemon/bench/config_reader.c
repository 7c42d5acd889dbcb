#include "daemon/bench/config_reader.h"

#include <string.h>
#include <strings.h>

#include "daemon/plan/envelope.h"
#include "drivers/link/address.h"
#include "lib/alloc.h"
#include "lib/spelling.h"

char *config_text(const struct config_reader *reader, const char *key)
{
    const struct ini_entry *entry = ini_find(reader->section, key);
    char text[INI_MAX_LINE_BYTES];

    if (!entry)
        return NULL;
    ini_unquote(entry->value, text, sizeof text);
    return alloc_string(text);
}

bool config_blame(const struct config_reader *reader, const char *key)
{
    const struct ini_entry *entry = ini_find(reader->section, key);

    if (entry)
        return ini_blame(reader->file, entry, reader->err);
    return error_prefix(reader->err, "%s:%d", reader->file->name, reader->section->line);
}

bool config_number(const struct config_reader *reader, const char *key, enum unit unit,
                   double least, double most, double *value)
{
    const struct ini_entry *entry = ini_find(reader->section, key);
    char text[INI_MAX_LINE_BYTES];

    if (!entry)
        return true;
    ini_unquote(entry->value, text, sizeof text);
    return (quantity_parse(text, unit, value, reader->err) &&
            bounds_hold(*value, least, most, unit, reader->err)) ||
           config_blame(reader, key);
}

bool config_choice(const struct config_reader *reader, const char *key, const char *const *words,
                   int *index)
{
    const struct ini_entry *entry = ini_find(reader->section, key);
    char text[INI_MAX_LINE_BYTES];

    if (!entry)
        return true;
    ini_unquote(entry->value, text, sizeof text);
    *index = spelling_choose(text, words, reader->err);
    return *index >= 0 || config_blame(reader, key);
}

/* Two paths may lead to one device, as /dev/ttyUSB0 and its link in /dev/serial/by-id do.
 * `node` is where the first leads, or NULL. */
static bool same_port(const char *a, const char *b)
{
    return b && a != b && link_addresses_clash(a, b);
}

bool config_port_is_free(const struct config_reader *reader, const char *address)
{
    const struct station_config *config = reader->config;

    for (int i = 0; i < config->device_count; i++) {
        if (same_port(address, config->devices[i].address)) {
            error_set(reader->err, ERROR_INPUT, "%s is also the link of instrument %s on line %d",
                      address, config->devices[i].name, config->devices[i].line);
            return error_remedy(reader->err, "Give each its own port. An instrument with several "
                                             "outputs has one section, and is named like psu:2.");
        }
    }
    for (int i = 0; i < config->channel_count; i++) {
        if (same_port(address, config->channels[i].relay_port)) {
            error_set(reader->err, ERROR_INPUT, "%s also drives the relays of channel %s", address,
                      config->channels[i].name);
            return error_remedy(reader->err, "Give each channel's relays a port of their own.");
        }
    }
    return true;
}
