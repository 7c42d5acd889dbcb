/* gateways.h - the devices that stand between a computer and an instrument's cable. */
#ifndef SIMULATOR_GATEWAYS_H
#define SIMULATOR_GATEWAYS_H

#include "simulator/cable.h"

/* The core channel of one instrument, whose name there is inst0. */
struct sim_device *sim_vxi11_new(struct sim_cable *instrument);
/* Version 2 of the portmapper, on TCP. It knows only that core channel. */
struct sim_device *sim_portmapper_new(void);
void sim_portmapper_register(struct sim_device *portmapper, int core_port);

enum sim_gpib_kind { SIM_PROLOGIX_USB, SIM_PROLOGIX_ETHERNET, SIM_AR488 };
enum { SIM_GPIB_MOST_INSTRUMENTS = 14 };

struct sim_device *sim_gpib_new(enum sim_gpib_kind kind, struct clock *clock, bool instant);
/* Returns the instrument's address, or 0 if the bus is full. */
int sim_gpib_attach(struct sim_device *adapter, struct sim_cable *instrument);

#endif
