/* What a DS2490's communication commands do on the bus. Each returns how long that takes. */
#include <math.h>

#include "simulator/ds2490.h"

enum command {
    SET_DURATION = 0x12,
    BIT_IO = 0x20,
    PULSE = 0x30,
    BUS_RESET = 0x42,
    BYTE_IO = 0x52,
    MATCH_ACCESS = 0x64,
    BLOCK_IO = 0x74,
    SEARCH_ACCESS = 0xF4,
    COMMAND_MASK = 0xF6,
};
enum { NO_PRESENCE = 0x01, SHORT = 0x02, NO_12_V = 0x08, END_OF_SEARCH = 0x80, ARRIVED = 0xA5 };
enum { ROM_SIZE = 8, PULL_UP_ENABLED = 0x02 };

static const double SLOT = 68e-6, BYTE = 8 * 68e-6, RESET = 1.1e-3, PULL_UP_UNIT = 0.016;

bool sim_ds2490_knows(uint16_t word)
{
    switch (word & COMMAND_MASK) {
    case SET_DURATION:
    case BIT_IO:
    case PULSE:
    case BUS_RESET:
    case BYTE_IO:
    case MATCH_ACCESS:
    case BLOCK_IO:
    case SEARCH_ACCESS:
        return true;
    default:
        return false;
    }
}

static void give(struct sim_ds2490 *chip, uint8_t byte)
{
    if (chip->coming.count < SIM_FIFO_SIZE)
        chip->coming.bytes[chip->coming.count++] = byte;
}

static void give_rom(struct sim_ds2490 *chip, uint64_t rom)
{
    for (int i = 0; i < ROM_SIZE; i++)
        give(chip, (uint8_t)(rom >> 8 * i));
}

static uint8_t reset_bus(struct sim_ds2490 *chip)
{
    enum sim_presence presence = sim_wire_reset(chip->wire);

    /* One attachment is announced more than once. */
    for (int i = 0; i < 2 && presence == SIM_WIRE_PRESENCE && chip->bus_was_empty; i++)
        sim_ds2490_add_result(chip, ARRIVED);
    chip->bus_was_empty = presence != SIM_WIRE_PRESENCE;
    return presence == SIM_WIRE_PRESENCE ? 0 : presence == SIM_WIRE_SHORT ? SHORT : NO_PRESENCE;
}

static double pull_up(struct sim_ds2490 *chip)
{
    uint8_t units = chip->modes[SIM_MODE_PULL_UP_TIME];

    if (!(chip->modes[SIM_MODE_PULSES] & PULL_UP_ENABLED))
        return 0;
    chip->pulling_up = true;

    double seconds = units ? units * PULL_UP_UNIT : INFINITY;
    sim_wire_pull_up(chip->wire, seconds);
    return seconds;
}

static double block_io(struct sim_ds2490 *chip)
{
    size_t count = chip->to_bus.count;

    if (count > chip->active.parameter)
        count = chip->active.parameter;
    for (size_t i = 0; i < count; i++)
        chip->coming.bytes[i] = sim_wire_byte(chip->wire, chip->to_bus.bytes[i]);
    chip->coming.count = count;
    sim_fifo_drop(&chip->to_bus, count);
    chip->active.parameter -= count;
    chip->finished = chip->active.parameter == 0;
    return count * BYTE;
}

static double match_access(struct sim_ds2490 *chip)
{
    sim_wire_byte(chip->wire, (uint8_t)chip->active.parameter);
    for (int i = 0; i < ROM_SIZE; i++)
        sim_wire_byte(chip->wire, chip->to_bus.bytes[i]);
    sim_fifo_drop(&chip->to_bus, ROM_SIZE);
    return (1 + ROM_SIZE) * BYTE;
}

/* `rom` holds the ways to take at conflicts, and then the ROM found. False if nobody answers. */
static bool search_once(struct sim_ds2490 *chip, uint64_t *rom, uint64_t *conflicts)
{
    uint64_t ways = *rom;

    *rom = *conflicts = 0;
    sim_wire_byte(chip->wire, (uint8_t)chip->active.parameter);
    for (int i = 0; i < 64; i++) {
        struct sim_search_step step = sim_wire_search_step(chip->wire, ways >> i & 1);
        if (step.unanswered)
            return false;
        *rom |= (uint64_t)step.taken << i;
        *conflicts |= (uint64_t)step.conflict << i;
    }
    return true;
}

static double search_access(struct sim_ds2490 *chip)
{
    unsigned limit = chip->active.word & SIM_COMM_D ? chip->active.parameter >> 8 : 1, found = 0;
    uint64_t rom = 0, conflicts;

    for (int i = 0; i < ROM_SIZE; i++)
        rom |= (uint64_t)chip->to_bus.bytes[i] << 8 * i;
    sim_fifo_drop(&chip->to_bus, ROM_SIZE);

    while (!chip->errors) {
        if (!search_once(chip, &rom, &conflicts)) {
            chip->errors = END_OF_SEARCH;
            break;
        }
        give_rom(chip, rom);

        uint64_t untried = conflicts & ~rom;
        if (++found == limit && untried && chip->active.word & SIM_COMM_RTS)
            give_rom(chip, conflicts);
        if (found == limit || found > UINT8_MAX || !untried)
            break;

        uint64_t turn = (uint64_t)1 << (63 - __builtin_clzll(untried));
        rom = (rom & (turn - 1)) | turn;
        chip->errors = reset_bus(chip);
    }
    return (found ? found : 1) * (BYTE + 3 * 64 * SLOT);
}

static double single_io(struct sim_ds2490 *chip, bool whole_byte)
{
    uint16_t word = chip->active.word;
    uint8_t line = whole_byte ? sim_wire_byte(chip->wire, (uint8_t)chip->active.parameter)
                              : sim_wire_bit(chip->wire, word & SIM_COMM_D);

    if (!(word & SIM_COMM_ICP))
        give(chip, line);
    return whole_byte ? BYTE : SLOT;
}

static double perform(struct sim_ds2490 *chip, enum command command)
{
    bool flag = chip->active.word & SIM_COMM_D;

    chip->finished = true;
    switch (command) {
    case SET_DURATION:
        chip->modes[flag ? SIM_MODE_PROGRAM_TIME : SIM_MODE_PULL_UP_TIME] =
            (uint8_t)chip->active.parameter;
        return 0;
    case PULSE:
        chip->errors = flag ? NO_12_V : 0;
        return flag ? 0 : pull_up(chip);
    case BUS_RESET:
        if (flag && chip->modes[SIM_MODE_SPEED_CHANGE])
            sim_ds2490_set_speed(chip, chip->active.parameter);
        chip->errors = reset_bus(chip);
        return RESET;
    case BLOCK_IO:
        return block_io(chip);
    case MATCH_ACCESS:
        return match_access(chip);
    case SEARCH_ACCESS:
        return search_access(chip);
    default:
        return single_io(chip, command == BYTE_IO);
    }
}

double sim_ds2490_execute(struct sim_ds2490 *chip)
{
    uint16_t word = chip->active.word;
    enum command command = word & COMMAND_MASK;
    bool takes_rom = command == MATCH_ACCESS || command == SEARCH_ACCESS;
    double seconds = 0;

    if (takes_rom && chip->to_bus.count < ROM_SIZE)
        return 0;
    if (!chip->begun && word & SIM_COMM_RST && (takes_rom || command == BLOCK_IO)) {
        uint8_t errors = reset_bus(chip);
        /* Block I/O has no error results, so it goes on without presence. */
        chip->errors = takes_rom ? errors : 0;
        seconds = RESET;
    }
    chip->begun = true;
    seconds += perform(chip, command);
    if (chip->finished && word & SIM_COMM_SPU)
        seconds += pull_up(chip);
    return seconds;
}
