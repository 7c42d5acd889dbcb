/* bus.h - a simulated pack on a simulated 1-Wire bus. */
#ifndef TESTS_SIMULATOR_BUS_H
#define TESTS_SIMULATOR_BUS_H

#include "simulator/rig.h"
#include "simulator/wire.h"
#include "tests/simulator/cycler.h"
#include "tests/support/unit.h"

#define BYTES(...) (const uint8_t[]){ __VA_ARGS__ }, sizeof((const uint8_t[]){ __VA_ARGS__ })

struct sim_bus {
    struct cycler cycler;
    struct sim_wire *wire;
    struct sim_rig *rig;
    const uint8_t *rom;
};

static inline void sim_bus_open(struct sim_bus *bus, bool id_chip, uint64_t seed)
{
    cycler_open(&bus->cycler, cycler_options("an2412-aged", true), seed);
    bus->rig = bus->cycler.rig;
    bus->rom = bus->rig->pack.slave.rom;
    bus->wire = sim_wire_new(bus->cycler.world, id_chip);
    sim_wire_attach(bus->wire, bus->rig);
}

static inline void sim_bus_close(struct sim_bus *bus)
{
    sim_wire_free(bus->wire);
    cycler_close(&bus->cycler);
}

#endif
