/* layout.h - which instruments a simulated bench has, and which of them serve each channel. */
#ifndef SIMULATOR_LAYOUT_H
#define SIMULATOR_LAYOUT_H

#include "simulator/sim.h"

enum { SIM_NONE = -1, SIM_MAX_DEVICES = 6 * SIM_MAX_CHANNELS };

/* An instrument, a manual chamber or a 1-Wire adapter. One that no channel names is not made. */
struct sim_device_layout {
    const char *model;
    enum sim_links links;
    int baud;             /* on a serial port; 0 for the model's usual one */
    const char *label;    /* its name in the station file; NULL for one like "load1" */
    const char *settings; /* more lines for its section; may be NULL */
};

enum sim_relay_line { SIM_NO_RELAY, SIM_RELAY_DTR, SIM_RELAY_RTS };

struct sim_channel_layout {
    const char *label; /* NULL for its number */
    /* Indexes of devices, or SIM_NONE for any but the load. A DS18B20 is named by its adapter. */
    int load, charger, chamber, monitor, voltmeter, thermometer;
    int charger_output; /* from 0 */
    int air;            /* channels with the same number are in the same air */
    double sense_resistor;
    bool states_sense_resistor, states_pack, states_thermometer; /* in the station file */
    enum sim_relay_line isolation_relay, charger_relay;
};

/* Its strings must outlive the bench. */
struct sim_layout {
    struct sim_device_layout devices[SIM_MAX_DEVICES];
    struct sim_channel_layout channels[SIM_MAX_CHANNELS];
    int device_count;
};

/* Its index. */
int sim_layout_add(struct sim_layout *layout, struct sim_device_layout device);

/* Fills a zeroed layout with channels that are all as the options say. */
bool sim_layout_uniform(struct sim_layout *layout, const struct sim_options *options,
                        struct error *err);

#endif
