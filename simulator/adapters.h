/* adapters.h - a simulated 1-Wire bus and the two adapters that drive one. */
#ifndef SIMULATOR_ADAPTERS_H
#define SIMULATOR_ADAPTERS_H

#include "drivers/link/usb.h"
#include "simulator/device.h"
#include "simulator/world.h"

struct sim_wire;

/* With id_chip, a family 0x81 device is on the bus, as in a DS9490R. */
struct sim_wire *sim_wire_new(struct sim_world *world, bool id_chip);
void sim_wire_free(struct sim_wire *wire);
void sim_wire_attach(struct sim_wire *wire, struct sim_rig *rig);
/* A bus fault named in docs/simulated-cells.md. False for another name. */
bool sim_wire_fault(struct sim_wire *wire, const char *fault, bool present);

/* A DS18B20 against that rig's cell. It is freed with the wire. */
struct sim_ds18b20 *sim_wire_add_ds18b20(struct sim_wire *wire, struct sim_rig *rig);
/* A thermometer fault named in docs/simulated-cells.md. False for another name. */
bool sim_ds18b20_fault(struct sim_ds18b20 *sensor, const char *fault, bool present);

/* ROMs as a station file spells them. */
const char *sim_wire_id_chip(const struct sim_wire *wire);
const char *sim_ds18b20_rom(const struct sim_ds18b20 *sensor);
const char *sim_rig_rom(const struct sim_rig *rig);

struct sim_device *sim_ds2480b_new(struct sim_wire *wire, struct clock *clock);

/* The DS2490 adapters of one computer, which it reaches in memory or through umockdev. */
struct sim_usb;

struct sim_usb *sim_usb_new(struct clock *clock);
/* After every device made from it. */
void sim_usb_free(struct sim_usb *usb);
/* Plugs a DS2490 in, and returns its number. */
int sim_usb_plug(struct sim_usb *usb, struct sim_wire *wire);
/* "dropped" (unplugged), "late", "silent" or "power-cycle". False for another name. */
bool sim_usb_fault(struct sim_usb *usb, int adapter, const char *fault, bool present);
/* Adapters finish their bus work at once, so that accelerated runs on real ports are quick. */
void sim_usb_set_instant(struct sim_usb *usb, bool instant);
/* For struct ports. */
struct usb_device *sim_usb_new_device(struct sim_usb *usb);

#endif
