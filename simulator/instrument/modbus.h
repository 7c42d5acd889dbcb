/* modbus.h - the server's side of Modbus, over a serial line or TCP, at address 1. */
#ifndef SIMULATOR_INSTRUMENT_MODBUS_H
#define SIMULATOR_INSTRUMENT_MODBUS_H

#include "simulator/instrument/instrument.h"

enum { MODBUS_ILLEGAL_FUNCTION = 1, MODBUS_ILLEGAL_ADDRESS, MODBUS_ILLEGAL_VALUE };
enum { MODBUS_MOST_WRITTEN = 2 };

struct modbus_registers {
    long (*read)(struct sim_controller *controller, int address);
    /* Returns an exception code, or 0. */
    int (*write)(struct sim_controller *controller, int address, const uint16_t *values, int count);
};

/* Each answers one whole frame. */
void modbus_obey_rtu(struct sim_instrument *instrument, const struct modbus_registers *registers,
                     const uint8_t *frame, size_t length);
void modbus_obey_tcp(struct sim_instrument *instrument, const struct modbus_registers *registers,
                     const uint8_t *frame, size_t length);

#endif
