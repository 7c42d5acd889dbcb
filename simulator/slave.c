#include "simulator/slave.h"

#include <stdio.h>

#include "simulator/ds18b20.h"
#include "simulator/rig.h"

enum {
    READ_ROM = 0x33,
    OTHER_READ_ROM = 0x39,
    MATCH_ROM = 0x55,
    SKIP_ROM = 0xCC,
    SEARCH_ROM = 0xF0,
    ALARM_SEARCH = 0xEC,
    SWAP = 0xAA,
};
enum { READ_DATA = 0x69, WRITE_DATA = 0x6C, COPY_DATA = 0x48, RECALL_DATA = 0xB8, LOCK = 0x6A };
enum { SLOTS_PER_SEARCH_BIT = 3 };

static bool rom_bit(const struct sim_slave *slave, unsigned index)
{
    return slave->rom[index / 8] >> index % 8 & 1;
}

uint8_t sim_slave_crc(const uint8_t *bytes, unsigned length)
{
    uint8_t crc = 0;

    for (unsigned i = 0; i < 8 * length; i++)
        crc = crc >> 1 ^ ((crc ^ bytes[i / 8] >> i % 8) & 1 ? 0x8C : 0);
    return crc;
}

void sim_slave_start(struct sim_slave *slave, struct sim_rig *rig, uint8_t family, uint64_t serial)
{
    *slave = (struct sim_slave){ .rig = rig, .rom = { family } };
    for (int i = 1; i <= 5; i++, serial >>= 8)
        slave->rom[i] = (uint8_t)serial;
    slave->rom[7] = sim_slave_crc(slave->rom, 7);
    snprintf(slave->rom_text, sizeof slave->rom_text, "%02X.%02X%02X%02X%02X%02X%02X", family,
             slave->rom[1], slave->rom[2], slave->rom[3], slave->rom[4], slave->rom[5],
             slave->rom[6]);
}

void sim_slave_reset(struct sim_slave *slave)
{
    slave->phase = SIM_SLAVE_ROM_COMMAND;
    slave->position = slave->bit = 0;
    slave->mismatch = false;
    slave->latched = -1;
}

static struct sim_chip *chip_of(const struct sim_slave *slave)
{
    return &slave->rig->pack.chip;
}

static enum sim_slave_phase selected(const struct sim_slave *slave)
{
    return slave->rig || slave->sensor ? SIM_SLAVE_FUNCTION : SIM_SLAVE_IDLE;
}

static enum sim_slave_phase after_rom_command(const struct sim_slave *slave, uint8_t command)
{
    switch (command) {
    case READ_ROM:
    case OTHER_READ_ROM: {
        bool other = slave->rig && chip_of(slave)->protector.status & SIM_RNAOP;
        return other == (command == OTHER_READ_ROM) ? SIM_SLAVE_SENDING_ROM : SIM_SLAVE_IDLE;
    }
    case MATCH_ROM:
        return SIM_SLAVE_MATCHING;
    case SKIP_ROM:
        return selected(slave);
    case SEARCH_ROM:
        return SIM_SLAVE_SEARCHING;
    case ALARM_SEARCH:
        return slave->sensor && slave->sensor->alarming ? SIM_SLAVE_SEARCHING : SIM_SLAVE_IDLE;
    case SWAP:
        return slave->rig ? SIM_SLAVE_SWAPPING : SIM_SLAVE_IDLE;
    default:
        return SIM_SLAVE_IDLE;
    }
}

static void take_address(struct sim_slave *slave, uint8_t address)
{
    sim_rig_update(slave->rig);
    slave->position = address;
    slave->phase = SIM_SLAVE_IDLE;
    switch (slave->function) {
    case READ_DATA:
        slave->phase = SIM_SLAVE_READING;
        break;
    case WRITE_DATA:
        slave->phase = SIM_SLAVE_WRITING;
        break;
    case COPY_DATA:
        sim_chip_copy(chip_of(slave), address);
        break;
    case RECALL_DATA:
        sim_chip_recall(chip_of(slave), address);
        sim_rig_settle(slave->rig);
        break;
    case LOCK:
        sim_chip_lock(chip_of(slave), address);
        break;
    default:
        break;
    }
}

static void take_swap_byte(struct sim_slave *slave, uint8_t line)
{
    slave->mismatch |= line != slave->rom[slave->position];
    if (++slave->position < sizeof slave->rom)
        return;
    sim_rig_update(slave->rig);
    sim_chip_swap(chip_of(slave), !slave->mismatch);
    sim_rig_settle(slave->rig);
    slave->phase = SIM_SLAVE_IDLE;
}

uint8_t sim_slave_drive_byte(struct sim_slave *slave)
{
    if (slave->phase == SIM_SLAVE_SENSING)
        return sim_ds18b20_drive(slave->sensor);
    if (slave->phase != SIM_SLAVE_READING)
        return slave->phase == SIM_SLAVE_SENDING_ROM ? slave->rom[slave->position] : 0xFF;

    if (slave->latched >= 0) {
        uint8_t second = (uint8_t)slave->latched;
        slave->latched = -1;
        return second;
    }
    if (!sim_chip_is_word(slave->position))
        return sim_chip_read(chip_of(slave), slave->position);

    sim_rig_update(slave->rig);
    uint16_t word = sim_chip_read_word(chip_of(slave), slave->position);
    slave->latched = word & 0xFF;
    return word >> 8;
}

void sim_slave_sample_byte(struct sim_slave *slave, uint8_t line)
{
    switch (slave->phase) {
    case SIM_SLAVE_ROM_COMMAND:
        slave->phase = after_rom_command(slave, line);
        break;
    case SIM_SLAVE_SENDING_ROM:
    case SIM_SLAVE_MATCHING:
        if (slave->phase == SIM_SLAVE_MATCHING && line != slave->rom[slave->position])
            slave->phase = SIM_SLAVE_IDLE;
        else if (++slave->position == sizeof slave->rom)
            slave->phase = selected(slave);
        break;
    case SIM_SLAVE_SWAPPING:
        take_swap_byte(slave, line);
        break;
    case SIM_SLAVE_FUNCTION:
        slave->function = line;
        slave->position = 0;
        slave->phase = slave->sensor ? SIM_SLAVE_SENSING : SIM_SLAVE_ADDRESS;
        if (slave->sensor)
            sim_ds18b20_begin(slave->sensor);
        break;
    case SIM_SLAVE_SENSING:
        sim_ds18b20_sample(slave->sensor, line);
        break;
    case SIM_SLAVE_ADDRESS:
        take_address(slave, line);
        break;
    case SIM_SLAVE_READING:
        slave->position++;
        break;
    case SIM_SLAVE_WRITING:
        sim_rig_update(slave->rig);
        sim_chip_write(chip_of(slave), slave->position++, line);
        sim_rig_settle(slave->rig);
        break;
    default:
        break;
    }
}

bool sim_slave_drive_bit(struct sim_slave *slave)
{
    if (slave->phase == SIM_SLAVE_SEARCHING) {
        bool bit = rom_bit(slave, slave->position / SLOTS_PER_SEARCH_BIT);
        unsigned slot = slave->position % SLOTS_PER_SEARCH_BIT;
        return slot == 0 ? bit : slot == 1 ? !bit : true;
    }
    if (slave->bit == 0)
        slave->sending = sim_slave_drive_byte(slave);
    return slave->sending >> slave->bit & 1;
}

void sim_slave_sample_bit(struct sim_slave *slave, bool line)
{
    if (slave->phase == SIM_SLAVE_SEARCHING) {
        bool choosing = slave->position % SLOTS_PER_SEARCH_BIT == 2;
        if (choosing && line != rom_bit(slave, slave->position / SLOTS_PER_SEARCH_BIT))
            slave->phase = SIM_SLAVE_IDLE;
        else if (++slave->position == 64 * SLOTS_PER_SEARCH_BIT)
            slave->phase = selected(slave);
        return;
    }
    slave->received = (uint8_t)(slave->received >> 1 | line << 7);
    slave->bit = (slave->bit + 1) % 8;
    if (slave->bit == 0)
        sim_slave_sample_byte(slave, slave->received);
}
