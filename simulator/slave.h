/* slave.h - one device's side of the 1-Wire protocol, a time slot or a whole byte at a time. */
#ifndef SIMULATOR_SLAVE_H
#define SIMULATOR_SLAVE_H

#include <stdbool.h>
#include <stdint.h>

#include "simulator/world.h"

enum sim_slave_phase {
    SIM_SLAVE_IDLE, /* until the next reset */
    SIM_SLAVE_ROM_COMMAND,
    SIM_SLAVE_SENDING_ROM,
    SIM_SLAVE_MATCHING,
    SIM_SLAVE_SWAPPING,
    SIM_SLAVE_SEARCHING,
    SIM_SLAVE_FUNCTION,
    SIM_SLAVE_ADDRESS,
    SIM_SLAVE_READING,
    SIM_SLAVE_WRITING,
    SIM_SLAVE_SENSING, /* within a DS18B20's function command */
};

struct sim_slave {
    /* A pack's monitor, a thermometer, or with neither a device that has only its ROM. */
    struct sim_rig *rig;
    struct sim_ds18b20 *sensor;
    uint8_t rom[8];
    char rom_text[17];

    enum sim_slave_phase phase;
    unsigned position; /* a byte of the ROM, a slot of a search or an address */
    uint8_t function;
    bool mismatch;
    int latched; /* the second byte of the measurement being read, or -1 */

    unsigned bit; /* within the byte under way */
    uint8_t sending, received;
};

void sim_slave_start(struct sim_slave *slave, struct sim_rig *rig, uint8_t family, uint64_t serial);
uint8_t sim_slave_crc(const uint8_t *bytes, unsigned length);
void sim_slave_reset(struct sim_slave *slave);

/* Every slave drives the line, which carries the AND of them all, and then every one samples it. */
bool sim_slave_drive_bit(struct sim_slave *slave);
void sim_slave_sample_bit(struct sim_slave *slave, bool line);

/* The same for eight slots, which only a slave that is between two bytes can take. */
uint8_t sim_slave_drive_byte(struct sim_slave *slave);
void sim_slave_sample_byte(struct sim_slave *slave, uint8_t line);

static inline bool sim_slave_between_bytes(const struct sim_slave *slave)
{
    return slave->bit == 0 && slave->phase != SIM_SLAVE_SEARCHING;
}

#endif
