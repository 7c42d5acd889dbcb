#include "simulator/wire.h"

#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/ds18b20.h"
#include "simulator/noise.h"
#include "simulator/rig.h"

enum { ID_CHIP_FAMILY = 0x81 };
/* A DS2780, a DS2781 and a DS2438. */
static const uint8_t other_families[] = { 0x32, 0x3D, 0x26 };
enum { BYTES_PER_GARBLED_BIT = 4 };

struct sim_wire {
    struct sim_slave id_chip, others[COUNT_OF(other_families)];
    bool has_id_chip, garbled, marginal, shorted, overdrive;
    bool with_others, wrong_family;
    uint64_t noise;
    struct sim_slave **slaves;
    size_t count;
    size_t listening; /* the first so many have not dropped out since the reset */
};

static void add_slave(struct sim_wire *wire, struct sim_slave *slave)
{
    wire->slaves = alloc_resize(wire->slaves, wire->count + 1, sizeof *wire->slaves);
    wire->slaves[wire->count++] = slave;
}

struct sim_wire *sim_wire_new(struct sim_world *world, bool id_chip)
{
    struct sim_wire *wire = alloc_array(1, sizeof *wire);

    wire->noise = noise_next(&world->noise);
    wire->has_id_chip = id_chip;
    sim_slave_start(&wire->id_chip, NULL, ID_CHIP_FAMILY, noise_next(&wire->noise));
    if (id_chip)
        add_slave(wire, &wire->id_chip);
    return wire;
}

void sim_wire_free(struct sim_wire *wire)
{
    if (!wire)
        return;
    for (size_t i = 0; i < wire->count; i++)
        free(wire->slaves[i]->sensor);
    free(wire->slaves);
    free(wire);
}

void sim_wire_attach(struct sim_wire *wire, struct sim_rig *rig)
{
    add_slave(wire, &rig->pack.slave);
}

struct sim_ds18b20 *sim_wire_add_ds18b20(struct sim_wire *wire, struct sim_rig *rig)
{
    struct sim_ds18b20 *sensor = sim_ds18b20_new(rig, noise_next(&wire->noise));

    add_slave(wire, &sensor->slave);
    return sensor;
}

/* They stay on the list, and answer only while a fault calls for them. */
static void add_others(struct sim_wire *wire)
{
    for (size_t i = 0; i < COUNT_OF(other_families) && !wire->others[i].rom[0]; i++) {
        sim_slave_start(&wire->others[i], NULL, other_families[i], noise_next(&wire->noise));
        add_slave(wire, &wire->others[i]);
    }
}

const char *sim_wire_id_chip(const struct sim_wire *wire)
{
    return wire->has_id_chip ? wire->id_chip.rom_text : NULL;
}

static void set_shorted(struct sim_wire *wire, bool shorted)
{
    wire->shorted = shorted;
    wire->listening = 0;
    for (size_t i = 0; i < wire->count; i++) {
        struct sim_rig *rig = wire->slaves[i]->rig;
        if (rig) {
            sim_rig_update(rig);
            sim_protector_set_bus_low(&rig->pack.chip.protector, shorted);
            sim_rig_settle(rig);
        }
    }
}

bool sim_wire_fault(struct sim_wire *wire, const char *fault, bool present)
{
    if (strcmp(fault, "garbled") == 0)
        wire->garbled = present;
    else if (strcmp(fault, "shorted") == 0)
        set_shorted(wire, present);
    else if (strcmp(fault, "other-families") == 0)
        wire->with_others = present;
    else if (strcmp(fault, "wrong-family") == 0)
        wire->wrong_family = present;
    else
        return false;
    if (wire->with_others || wire->wrong_family)
        add_others(wire);
    return true;
}

void sim_wire_set_overdrive(struct sim_wire *wire, bool overdrive)
{
    wire->overdrive = overdrive;
    if (overdrive)
        wire->listening = 0;
}

void sim_wire_set_marginal(struct sim_wire *wire, bool marginal)
{
    wire->marginal = marginal;
}

void sim_wire_pull_up(struct sim_wire *wire, double seconds)
{
    for (size_t i = 0; i < wire->listening; i++)
        if (wire->slaves[i]->phase == SIM_SLAVE_SENSING)
            sim_ds18b20_pull_up(wire->slaves[i]->sensor, seconds);
}

static bool is_noisy(const struct sim_wire *wire)
{
    return wire->garbled || wire->marginal;
}

static bool answers_reset(const struct sim_wire *wire, const struct sim_slave *slave)
{
    if (slave->rig)
        return !slave->rig->removed && slave->rig->pack.monitored && !wire->wrong_family;
    if (slave->sensor)
        return sim_ds18b20_reset(slave->sensor);
    return slave == &wire->id_chip || wire->with_others ||
           (wire->wrong_family && slave == wire->others);
}

static void drop_idle(struct sim_wire *wire)
{
    for (size_t i = wire->listening; i-- > 0;) {
        struct sim_slave *slave = wire->slaves[i];
        if (slave->phase == SIM_SLAVE_IDLE) {
            wire->slaves[i] = wire->slaves[--wire->listening];
            wire->slaves[wire->listening] = slave;
        }
    }
}

enum sim_presence sim_wire_reset(struct sim_wire *wire)
{
    if (wire->shorted)
        return SIM_WIRE_SHORT;
    if (wire->overdrive)
        return SIM_WIRE_EMPTY;

    for (size_t i = 0; i < wire->count; i++) {
        struct sim_slave *slave = wire->slaves[i];
        sim_slave_reset(slave);
        if (!answers_reset(wire, slave))
            slave->phase = SIM_SLAVE_IDLE;
    }
    wire->listening = wire->count;
    drop_idle(wire);
    return wire->listening ? SIM_WIRE_PRESENCE : SIM_WIRE_EMPTY;
}

bool sim_wire_bit(struct sim_wire *wire, bool bit)
{
    bool line = bit && !wire->shorted;

    for (size_t i = 0; i < wire->listening; i++)
        line &= sim_slave_drive_bit(wire->slaves[i]);
    for (size_t i = 0; i < wire->listening; i++)
        sim_slave_sample_bit(wire->slaves[i], line);
    drop_idle(wire);
    return line != (is_noisy(wire) && noise_one_in(&wire->noise, 8 * BYTES_PER_GARBLED_BIT));
}

static uint8_t byte_by_bits(struct sim_wire *wire, uint8_t byte)
{
    uint8_t line = 0;

    for (int i = 0; i < 8; i++)
        line |= sim_wire_bit(wire, byte >> i & 1) << i;
    return line;
}

uint8_t sim_wire_byte(struct sim_wire *wire, uint8_t byte)
{
    if (is_noisy(wire) || wire->shorted)
        return byte_by_bits(wire, byte);

    /* Nearly all traffic is with one selected device. */
    if (wire->listening == 1 && sim_slave_between_bytes(wire->slaves[0])) {
        byte &= sim_slave_drive_byte(wire->slaves[0]);
        sim_slave_sample_byte(wire->slaves[0], byte);
        return byte;
    }

    for (size_t i = 0; i < wire->listening; i++)
        if (!sim_slave_between_bytes(wire->slaves[i]))
            return byte_by_bits(wire, byte);
    for (size_t i = 0; i < wire->listening; i++)
        byte &= sim_slave_drive_byte(wire->slaves[i]);
    for (size_t i = 0; i < wire->listening; i++)
        sim_slave_sample_byte(wire->slaves[i], byte);
    drop_idle(wire);
    return byte;
}

struct sim_search_step sim_wire_search_step(struct sim_wire *wire, bool preferred)
{
    bool bit = sim_wire_bit(wire, true), complement = sim_wire_bit(wire, true);
    struct sim_search_step step = { .conflict = !bit && !complement,
                                    .unanswered = bit && complement };

    step.taken = step.conflict ? preferred : bit;
    sim_wire_bit(wire, step.taken);
    return step;
}
