/* bench.h - the inside of a simulated bench, for the files that build, break and serve it. */
#ifndef SIMULATOR_BENCH_H
#define SIMULATOR_BENCH_H

#include "lib/text.h"
#include "simulator/adapters.h"
#include "simulator/cable.h"
#include "simulator/instrument/instrument.h"
#include "simulator/layout.h"

/* Something that a station file names: an instrument, a 1-Wire adapter or a relay port. */
struct sim_unit {
    char name[16];
    const char *kind;
    const struct sim_device_layout *layout; /* NULL for a relay port */
    const char *model;                      /* NULL for a relay port */
    char *address;                          /* NULL for a manual chamber */
    bool has_cable;
    struct sim_cable cable;
    struct sim_device *device;
    struct sim_instrument *instrument;               /* the device, if it is one */
    struct sim_instrument *other_unit, *other_model; /* made when a fault first calls for them */
    struct sim_wire *wire;                           /* an adapter's bus */
    int usb_number;                                  /* a DS2490's */
    struct sim_unit *gateway;    /* the VXI-11 server or GPIB adapter that it is behind, or NULL */
    struct sim_unit *portmapper; /* with a VXI-11 server */
    int gpib_address;
};

struct sim_channel {
    const struct sim_channel_layout *layout;
    struct sim_rig *rig;
    struct sim_air *air;
    struct sim_unit *load, *charger, *chamber, *adapter, *relays; /* all but the load may be NULL */
    struct sim_unit *voltmeter, *thermometer; /* may be NULL; a DS18B20's unit is its adapter */
    struct sim_ds18b20 *ds18b20;              /* belongs to its bus */
    int charger_output;
    struct sim_flaws flaws;
};

/* Five instruments, each with a VXI-11 server and a portmapper; an adapter; a relay port. */
enum { SIM_UNITS_PER_CHANNEL = 17 };

struct sim_injection;

struct sim {
    struct ports ports;
    struct sim_options options; /* without its strings */
    struct sim_layout *layout;
    struct clock *clock;
    struct sim_world *world;
    struct sim_usb *usb;
    struct sim_channel channels[SIM_MAX_CHANNELS];
    struct sim_unit *units;
    int unit_count;
    struct sim_unit *gpib; /* the latest GPIB adapter */
    struct sim_injection *injections;
    struct text station;
};

/* A name of NULL is none, and so is the chamber "manual". There must be a load. */
bool sim_bench_find_model(const char *name, enum sim_role role, const struct sim_model **model,
                          struct error *err);
bool sim_bench_find_adapter(const char *name, bool *usb, struct error *err);

/* Each is named after its kind, and numbered among those of that kind. */
struct sim_unit *sim_bench_add_instrument(struct sim *sim, const char *kind,
                                          const struct sim_device_layout *layout,
                                          const struct sim_model *model);
struct sim_unit *sim_bench_add_manual_chamber(struct sim *sim,
                                              const struct sim_device_layout *layout);
struct sim_unit *sim_bench_add_adapter(struct sim *sim, const struct sim_device_layout *layout,
                                       bool usb);
struct sim_unit *sim_bench_add_relays(struct sim *sim, struct sim_channel *channel);
/* Makes all that sim->layout names. */
bool sim_bench_assemble(struct sim *sim, const struct sim_options *options, struct error *err);
/* Writes the address of an instrument behind a gateway, from the gateway's. */
void sim_bench_name_behind_gateway(struct sim_unit *unit);

/* An instrument of its own, whose serial number no other on the bench has. */
struct sim_instrument *sim_bench_instrument(struct sim *sim, const struct sim_model *model,
                                            enum link_kind port, int number);
/* Once, when all channels are built. */
bool sim_bench_wear(struct sim *sim, struct error *err);
/* For struct ports. */
struct link *sim_bench_link(struct ports *ports, const char *address,
                            const struct serial_settings *serial);
/* Forgets when faults were to end. */
void sim_bench_forget_faults(struct sim *sim);

#endif
