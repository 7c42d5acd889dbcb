/* ds2490.h - a DS2490 behind its four endpoints. Each call is told the clock's time. */
#ifndef SIMULATOR_DS2490_H
#define SIMULATOR_DS2490_H

#include "simulator/wire.h"

enum { SIM_FIFO_SIZE = 128, SIM_COMMAND_SLOTS = 4, SIM_RESULT_SLOTS = 16, SIM_MODE_COUNT = 8 };

struct sim_fifo {
    uint8_t bytes[SIM_FIFO_SIZE];
    size_t count;
};

struct sim_ds2490_command {
    uint16_t word, parameter;
};

struct sim_ds2490 {
    struct sim_wire *wire;
    bool instant; /* the bus takes no time */
    uint8_t modes[SIM_MODE_COUNT];
    bool started, halted, halt_when_idle, halt_when_done, overflowed, pulling_up;
    bool bus_was_empty;

    struct sim_fifo to_bus, from_bus;
    struct sim_ds2490_command queue[SIM_COMMAND_SLOTS];
    size_t queued;
    uint8_t results[SIM_RESULT_SLOTS];
    size_t result_count;

    /* The command under way. Its work on the bus is done at once, and shown as time passes. */
    struct sim_ds2490_command active; /* word 0 for none */
    bool begun, finished;
    uint8_t errors;
    double busy_from, busy_until;
    struct sim_fifo coming;
    size_t shown;
};

/* As at power-up. */
void sim_ds2490_start(struct sim_ds2490 *chip, struct sim_wire *wire, bool instant);

/* A vendor request without data. False if it stalls. */
bool sim_ds2490_request(struct sim_ds2490 *chip, double now, uint8_t request, uint16_t value,
                        uint16_t index);

/* EP1. Returns the packet's length, 16 to 32. */
size_t sim_ds2490_status(struct sim_ds2490 *chip, double now, uint8_t packet[32]);

/* EP2. Returns how many bytes there was room for. */
size_t sim_ds2490_write(struct sim_ds2490 *chip, double now, const uint8_t *bytes, size_t length);

/* EP3. Empties the FIFO and returns how much it held, of which at most `size` bytes are kept. */
size_t sim_ds2490_read(struct sim_ds2490 *chip, double now, uint8_t *bytes, size_t size);

/* For ds2490.c: does as much of the active command as its data allows, and returns the bus time. */
double sim_ds2490_execute(struct sim_ds2490 *chip);
bool sim_ds2490_knows(uint16_t word);

/* Flags of communication commands. */
enum {
    SIM_COMM_IM = 0x0001,
    SIM_COMM_D = 0x0008, /* also SE, SM and TYPE */
    SIM_COMM_RST = 0x0100,
    SIM_COMM_ICP = 0x0200,
    SIM_COMM_NTF = 0x0400,
    SIM_COMM_F = 0x0800,
    SIM_COMM_SPU = 0x1000,
    SIM_COMM_RTS = 0x4000, /* also PST and CIB */
};

enum {
    SIM_MODE_PULSES,
    SIM_MODE_SPEED_CHANGE,
    SIM_MODE_SPEED,
    SIM_MODE_PULL_UP_TIME,
    SIM_MODE_SLEW_RATE,
    SIM_MODE_PROGRAM_TIME,
    SIM_MODE_WRITE_1_TIME,
    SIM_MODE_SAMPLE_OFFSET,
};

void sim_ds2490_set_speed(struct sim_ds2490 *chip, unsigned speed);
void sim_ds2490_add_result(struct sim_ds2490 *chip, uint8_t result);
/* Drops the first `count` bytes. */
void sim_fifo_drop(struct sim_fifo *fifo, size_t count);

#endif
