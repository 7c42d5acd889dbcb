/* bus.h - a 1-Wire bus behind a DS2490 or a DS2480B, shared by the packs on it.
 * It opens its adapter by itself, and again with back-off (2 s at most) after a failure. */
#ifndef DRIVERS_ONEWIRE_BUS_H
#define DRIVERS_ONEWIRE_BUS_H

#include "drivers/link/ports.h"
#include "drivers/onewire/rom.h"
#include "lib/clock.h"

enum adapter_model { ADAPTER_DS2490, ADAPTER_DS2480B };

enum { DS2490_VENDOR = 0x04FA, DS2490_PRODUCT = 0x2490, DS9123_PRODUCT = 0x9123 };

/* The adapter of Maxim's evaluation kits has a protocol of its own. */
#define DS9123_ADVICE                                                                              \
    "A DS9123 adapter is plugged in, which cellbench cannot use. Use a DS9490R or a DS9097U."

struct onewire_options {
    const char *name;
    enum adapter_model model;
    /* DS2490: "usb", or "usb:81.704634000000" for the one with that ID chip.
     * DS2480B: a serial port or "tcp://HOST:PORT". */
    const char *address;
};

struct onewire_bus;

struct onewire_bus *onewire_bus_new(const struct onewire_options *options, struct ports *ports,
                                    struct clock *clock);
/* After the monitors on it, and not from inside a request's callback. */
void onewire_bus_free(struct onewire_bus *bus);

/* The model, and the ID chip if there is one; empty until the adapter has been opened. */
const char *onewire_bus_identity(const struct onewire_bus *bus);

/* Why the adapter cannot be used; NULL if it can, or has not yet been tried. */
const struct error *onewire_bus_problem(const struct onewire_bus *bus);

/* Seconds for which one MONITOR_READ occupies a real bus. */
double onewire_read_time(enum adapter_model model);

#endif
