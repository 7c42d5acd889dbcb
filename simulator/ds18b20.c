#include "simulator/ds18b20.h"

#include <math.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/adapters.h"
#include "simulator/noise.h"
#include "simulator/rig.h"

enum { FAMILY = 0x28 };
enum { CONVERT = 0x44, WRITE = 0x4E, READ = 0xBE, COPY = 0x48, RECALL = 0xB8, READ_POWER = 0xB4 };
/* Places in the scratchpad. */
enum { LOW, HIGH, ALARM_HIGH, ALARM_LOW, CONFIGURATION, COUNT_REMAIN = 6, CRC = 8 };
enum { NINE_BITS = 0x1F, TWELVE_BITS = 0x7F, FAILED_CONVERSION = 0x07FF };

enum fault {
    REMOVED,
    DETACHED,
    FROZEN,
    MISREADING,
    BAD_CRC,
    BROWN_OUT,
    PARASITE,
    COARSE,
    POWER_CYCLE
};

static const char *const fault_names[] = { "removed",    "detached",  "frozen",
                                           "misreading", "bad-crc",   "brown-out",
                                           "parasite",   "nine-bits", "power-cycle" };

static const double ACCURACY = 0.5, NOISE = 0.02, MISREADING_ERROR = 5;
static const double NINE_BIT_TIME = 0.09375;

static bool has(const struct sim_ds18b20 *sensor, enum fault fault)
{
    return sensor->faults >> fault & 1;
}

static double now(const struct sim_ds18b20 *sensor)
{
    return sim_world_time(sensor->rig->world);
}

/* It holds 85 C until its first conversion ends. */
static void power_up(struct sim_ds18b20 *sensor)
{
    static const uint8_t initial[] = { 0x50, 0x05, 0, 0, 0, 0xFF, 0x0C, 0x10 };

    memcpy(sensor->scratchpad, initial, sizeof initial);
    memcpy(sensor->scratchpad + ALARM_HIGH, sensor->eeprom, sizeof sensor->eeprom);
    sensor->converting = sensor->alarming = false;
    sensor->slave.phase = SIM_SLAVE_IDLE;
}

struct sim_ds18b20 *sim_ds18b20_new(struct sim_rig *rig, uint64_t seed)
{
    struct sim_ds18b20 *sensor = alloc_array(1, sizeof *sensor);

    *sensor = (struct sim_ds18b20){ .rig = rig, .eeprom = { 75, 70, TWELVE_BITS } };
    sim_slave_start(&sensor->slave, NULL, FAMILY, noise_next(&seed));
    sensor->slave.sensor = sensor;
    sensor->offset = ACCURACY * noise_bell(&seed) / 3.5;
    sensor->noise = seed;
    power_up(sensor);
    return sensor;
}

const char *sim_ds18b20_rom(const struct sim_ds18b20 *sensor)
{
    return sensor->slave.rom_text;
}

/* How many bits beyond nine. */
static int resolution(const struct sim_ds18b20 *sensor)
{
    return sensor->scratchpad[CONFIGURATION] >> 5 & 3;
}

static void catch_up(struct sim_ds18b20 *sensor)
{
    uint8_t *pad = sensor->scratchpad;

    if (!sensor->converting || now(sensor) < sensor->due)
        return;
    sensor->converting = false;

    /* The bits below its resolution are undefined. */
    long undefined = 7 >> resolution(sensor);
    long counts = lround(16 * fmin(fmax(sensor->temperature, -55), 125));
    counts = (counts & ~undefined) | ((long)(noise_next(&sensor->noise) & 7) & undefined);
    if (sensor->starved)
        counts = FAILED_CONVERSION;
    pad[LOW] = (uint8_t)counts;
    pad[HIGH] = (uint8_t)(counts >> 8);
    pad[COUNT_REMAIN] = 0x10 - (pad[LOW] & 0x0F);
    sensor->alarming =
        counts >> 4 >= (int8_t)pad[ALARM_HIGH] || counts >> 4 <= (int8_t)pad[ALARM_LOW];
}

static void convert(struct sim_ds18b20 *sensor)
{
    struct sim_probe probe = sim_rig_probe(sensor->rig);

    if (has(sensor, BROWN_OUT)) {
        power_up(sensor);
        return;
    }
    if (!has(sensor, FROZEN))
        sensor->temperature = (has(sensor, DETACHED) ? probe.air : probe.temperature) +
                              sensor->offset + NOISE * noise_bell(&sensor->noise) +
                              (has(sensor, MISREADING) ? MISREADING_ERROR : 0);
    sensor->converting = true;
    sensor->starved = has(sensor, PARASITE);
    sensor->due = now(sensor) + NINE_BIT_TIME * (1 << resolution(sensor));
}

bool sim_ds18b20_reset(struct sim_ds18b20 *sensor)
{
    catch_up(sensor);
    sensor->starved |= sensor->converting && has(sensor, PARASITE);
    return !has(sensor, REMOVED);
}

void sim_ds18b20_pull_up(struct sim_ds18b20 *sensor, double seconds)
{
    if (sensor->slave.function == CONVERT && now(sensor) + seconds >= sensor->due)
        sensor->starved = false;
}

void sim_ds18b20_begin(struct sim_ds18b20 *sensor)
{
    uint8_t *pad = sensor->scratchpad;

    catch_up(sensor);
    if (sensor->slave.function == CONVERT)
        convert(sensor);
    else if (sensor->slave.function == COPY)
        memcpy(sensor->eeprom, pad + ALARM_HIGH, sizeof sensor->eeprom);
    else if (sensor->slave.function == RECALL)
        memcpy(pad + ALARM_HIGH, sensor->eeprom, sizeof sensor->eeprom);
    pad[CRC] = sim_slave_crc(pad, CRC);
}

uint8_t sim_ds18b20_drive(struct sim_ds18b20 *sensor)
{
    unsigned position = sensor->slave.position;

    switch (sensor->slave.function) {
    case CONVERT:
        catch_up(sensor);
        return sensor->converting && !has(sensor, PARASITE) ? 0 : 0xFF;
    case READ_POWER:
        return has(sensor, PARASITE) ? 0 : 0xFF;
    case READ:
        if (position >= SIM_SCRATCHPAD_SIZE)
            return 0xFF;
        /* The flipped bit is worth 16 C, so a client that does not check is plainly wrong. */
        return sensor->scratchpad[position] ^ (position == HIGH && has(sensor, BAD_CRC));
    default:
        return 0xFF;
    }
}

void sim_ds18b20_sample(struct sim_ds18b20 *sensor, uint8_t line)
{
    unsigned place = ALARM_HIGH + sensor->slave.position++;

    if (sensor->slave.function == WRITE && place <= CONFIGURATION)
        sensor->scratchpad[place] =
            place == CONFIGURATION ? (line & TWELVE_BITS) | NINE_BITS : line;
}

bool sim_ds18b20_fault(struct sim_ds18b20 *sensor, const char *name, bool present)
{
    enum fault fault = 0;

    while (strcmp(fault_names[fault], name) != 0)
        if (++fault == COUNT_OF(fault_names))
            return false;
    if (fault == FROZEN && present)
        sensor->temperature = sim_rig_probe(sensor->rig).temperature + sensor->offset;
    if (fault == COARSE)
        sensor->scratchpad[CONFIGURATION] = sensor->eeprom[CONFIGURATION - ALARM_HIGH] =
            present ? NINE_BITS : TWELVE_BITS;
    if (present && (fault == REMOVED || fault == POWER_CYCLE))
        power_up(sensor);
    sensor->faults = (sensor->faults & ~(1U << fault)) | (unsigned)present << fault;
    return true;
}
