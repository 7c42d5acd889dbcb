/* sim.h - a whole simulated bench, and the judge of what was done to its cells. */
#ifndef SIMULATOR_SIM_H
#define SIMULATOR_SIM_H

#include <stdint.h>

#include "drivers/link/ports.h"
#include "lib/clock.h"
#include "simulator/world.h"

enum { SIM_MAX_CHANNELS = 64 };

/* Which of its ports each instrument uses. A model that lacks the one asked for keeps its usual
 * one, except that on a network a serial port is reached through a raw TCP server. */
enum sim_links {
    SIM_LINKS_USUAL,
    SIM_LINKS_SERIAL,
    SIM_LINKS_TCP,
    SIM_LINKS_USBTMC,
    SIM_LINKS_VXI11,
    SIM_LINKS_PROLOGIX,
    SIM_LINKS_PROLOGIX_TCP,
    SIM_LINKS_AR488
};

/* Whether everything is reached through sockets. */
static inline bool sim_links_networked(enum sim_links links)
{
    return links == SIM_LINKS_TCP || links == SIM_LINKS_VXI11 || links == SIM_LINKS_PROLOGIX_TCP;
}

struct sim_layout;

/* Start from sim_defaults(). Models are named as in station files. */
struct sim_options {
    uint64_t seed;
    double time_scale; /* the physics runs so many times faster than the clock; links do not */
    int channels;
    const char *cell;              /* a name in profiles/cells/, or a path */
    double capacity;               /* scales the cell to this; NAN for the file's own */
    double state_of_charge;        /* at the start, 0 to 1; NAN for the file's own */
    double spread;                 /* capacities differ by up to this fraction between channels */
    const char *load, *charger;    /* the same source meter in both is one instrument;
                                    * the charger may be NULL */
    const char *chamber, *adapter; /* NULL for none; without an adapter the cells are bare */
    const char *voltmeter;         /* a multimeter on each cell, or NULL */
    const char *thermometer;       /* "ds18b20" or a multimeter on each cell, or NULL */
    /* The bus of a bare cell's DS18B20; NULL for the usual one. Beside a monitor it shares its. */
    const char *thermometer_adapter;
    bool new_packs; /* nobody has woken the monitors since they powered up */
    int channels_per_chamber, channels_per_bus, channels_per_charger;
    double sense_resistor; /* of each pack, as the station file states it */
    bool relays;
    bool worn;              /* every flaw that is not given is drawn from the seed */
    struct sim_flaws flaws; /* given, for every channel that has the part */
    enum sim_links links;
    /* In place of all that is said above of instruments, sharing, relays and links; or NULL. */
    const struct sim_layout *layout;
    bool instant; /* links and instruments take no time, and no command comes too fast */
};

struct sim;

/* One channel: an2412 cell, rigol-dl3000, rigol-dp832, watlow-f4t, ds2490. */
struct sim_options sim_defaults(void);
struct sim *sim_new(const struct sim_options *options, struct clock *clock, struct error *err);
/* After every link made from it. */
void sim_free(struct sim *sim);

/* Links in memory, and the station file whose addresses they know. Channels are named 1, 2, ...
 * The bench outlives its links, as a real one outlives a daemon. */
struct ports *sim_ports(struct sim *sim);
const char *sim_station_text(struct sim *sim);

/* Channels count from 0 here. */
struct sim_rig *sim_rig(struct sim *sim, int channel);

/* Those that were given or drawn. */
const struct sim_flaws *sim_flaws_of(struct sim *sim, int channel);

/* Starts a fault named as in docs/simulator.md, such as "silent" on target "load", for so many
 * seconds of the clock (INFINITY: for good). Some names may carry a size: "leak=5mA". */
bool sim_inject(struct sim *sim, int channel, const char *target, const char *fault, double seconds,
                struct error *err);
/* Ends a fault before its time. */
bool sim_restore(struct sim *sim, int channel, const char *target, const char *fault,
                 struct error *err);

/* A person sets the chamber of model "manual" that holds this channel's cell. */
void sim_set_air(struct sim *sim, int channel, double celsius);

/* A person grounds the PS pin of this channel's monitor for a moment. */
void sim_wake(struct sim *sim, int channel);

/* What an instrument has made of all that it was sent. */
struct sim_traffic {
    unsigned long queries, setters;
    unsigned long refused;          /* misspelt, out of range, or not allowed just then */
    unsigned long lost;             /* sent too fast */
    unsigned long setters_to_other; /* reached an "other-unit" or "other-model" in its place */
};

/* The target is an instrument's, such as "load". All zeros if the channel has none. */
struct sim_traffic sim_traffic(struct sim *sim, int channel, const char *target);

#endif
