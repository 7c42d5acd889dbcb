/* config.h - a station file, read and checked, with the descriptions that it names. */
#ifndef DAEMON_BENCH_CONFIG_H
#define DAEMON_BENCH_CONFIG_H

#include "drivers/instrument/instrument.h"
#include "drivers/onewire/monitor.h"

enum { CONFIG_NONE = -1, CONFIG_MAX_CHANNELS = 256, CONFIG_MAX_NAME_BYTES = 40 };

enum device_kind { DEVICE_DESCRIBED, DEVICE_ADAPTER, DEVICE_MANUAL_CHAMBER };

/* An [instrument NAME] section. */
struct device_config {
    char *name, *model;
    char *address; /* NULL for a manual chamber */
    int line;
    enum device_kind kind;
    struct instrument_options instrument; /* DEVICE_DESCRIBED */
    struct onewire_options adapter;       /* DEVICE_ADAPTER */
};

struct output_config {
    int device; /* index into devices, or CONFIG_NONE */
    int output;
    struct capability can;
};

enum relay_line { RELAY_NONE, RELAY_DTR, RELAY_RTS };

struct channel_config {
    char *name;
    int line;
    /* A source meter is both load and charger. Only the load is required. */
    struct output_config load, charger, chamber;
    /* Meters on the cell. The thermometer's device is described, or is a 1-Wire adapter. */
    struct output_config voltmeter, thermometer;
    struct rom thermometer_rom;          /* of a DS18B20; all zeros: the only one on the bus */
    int monitor;                         /* index into devices, or CONFIG_NONE */
    struct rom pack;                     /* all zeros: the only pack on the bus */
    const struct monitor_family *family; /* of the pack, or the usual one */
    double sense_resistor;
    bool sense_resistor_known; /* given in the file; otherwise 25 mOhm is assumed */
    char *relay_port;          /* NULL if none */
    enum relay_line isolation_relay, charger_relay;
};

struct station_config {
    char *name; /* of the file */
    char *text; /* as UTF-8 */
    struct device_config *devices;
    int device_count;
    struct channel_config *channels;
    int channel_count;

    /* The optional [station] section. */
    char **notify;     /* a command and its arguments, NULL-terminated; NULL if none */
    double ambient;    /* where chambers are sent when done or in trouble */
    double hold_limit; /* how long an interrupted or paused channel holds its chamber */

    struct description **descriptions; /* one for each model, lent to the devices */
    int description_count;
};

/* name is for messages, and relative folders are taken from beside it. */
struct station_config *station_config_from_bytes(const char *name, const void *bytes, size_t length,
                                                 struct error *err);
struct station_config *station_config_from_path(const char *path, struct error *err);
void station_config_free(struct station_config *config);

/* Its index, or CONFIG_NONE with an error that lists the names. NULL names the only channel. */
int station_config_channel(const struct station_config *config, const char *name,
                           struct error *err);

#endif
