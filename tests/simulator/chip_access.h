/* chip_access.h - reads and writes the simulated DS2761 through its bus. */
#ifndef TESTS_SIMULATOR_CHIP_ACCESS_H
#define TESTS_SIMULATOR_CHIP_ACCESS_H

#include "tests/simulator/bus.h"

enum { PROTECTION = 0x00, EEPROM_REGISTER = 0x07, CURRENT = 0x0E, ACR = 0x10, BIAS = 0x33 };

static inline void send(struct sim_bus *bus, const uint8_t *bytes, size_t length)
{
    sim_wire_reset(bus->wire);
    for (size_t i = 0; i < length; i++)
        sim_wire_byte(bus->wire, bytes[i]);
}

static inline uint8_t next(struct sim_bus *bus)
{
    return sim_wire_byte(bus->wire, 0xFF);
}

static inline uint8_t peek(struct sim_bus *bus, uint8_t address)
{
    send(bus, BYTES(0xCC, 0x69, address));
    return next(bus);
}

static inline int peek_word(struct sim_bus *bus, uint8_t address)
{
    int high = peek(bus, address);

    return (int16_t)(high << 8 | next(bus));
}

static inline void poke(struct sim_bus *bus, uint8_t address, uint8_t value)
{
    send(bus, BYTES(0xCC, 0x6C, address, value));
}

static inline void burn(struct sim_bus *bus, uint8_t address, uint8_t value)
{
    poke(bus, address, value);
    send(bus, BYTES(0xCC, 0x48, address));
    cycler_wait(&bus->cycler, 0.011);
    send(bus, BYTES(0xCC, 0xB8, address));
}

static inline int open_bus(void **state)
{
    static struct sim_bus bus;

    sim_bus_open(&bus, false, 1);
    *state = &bus;
    return 0;
}

static inline int close_bus(void **state)
{
    sim_bus_close(*state);
    return 0;
}

#define BUS_TEST(name) cmocka_unit_test_setup_teardown(name, open_bus, close_bus)

#endif
