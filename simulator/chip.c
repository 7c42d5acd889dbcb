#include "simulator/chip.h"

#include <math.h>
#include <string.h>

#include "simulator/noise.h"

enum address {
    PROTECTION = 0x00,
    STATUS = 0x01,
    EEPROM_REGISTER = 0x07,
    SPECIAL = 0x08,
    VOLTAGE = 0x0C,
    CURRENT = 0x0E,
    ACR = 0x10,
    TEMPERATURE = 0x18,
    EEPROM = 0x20,
    SRAM = 0x80,
};

/* Places within the EEPROM. */
enum { DEFAULT_ENABLES = 0x10, DEFAULT_STATUS = 0x11, BIAS = 0x13 };
enum { EEC = 0x80, LOCK = 0x40 };
enum { PS = 0x80, PIO = 0x40, MSTR = 0x20 };

static const double VOLTAGE_LSB = 4.88e-3, CURRENT_LSB = 0.625e-3, ACR_LSB = 0.25e-3;
static const double TEMPERATURE_LSB = 0.125;
static const double VOLTAGE_PERIOD = 3.4e-3, CURRENT_PERIOD = 0.088, TEMPERATURE_PERIOD = 0.22;
static const double VOLTAGE_NOISE = 0.3, CURRENT_NOISE = 0.6, TEMPERATURE_NOISE = 0.3; /* counts */
static const double COPY_TIME = 0.01;

static int block_of(unsigned address)
{
    return address - EEPROM < SIM_EEPROM_SIZE ? (int)(address - EEPROM) / SIM_BLOCK_SIZE : -1;
}

static void fill_randomly(uint8_t *bytes, size_t count, uint64_t *noise)
{
    for (size_t i = 0; i < count; i++)
        bytes[i] = (uint8_t)(1 + noise_next(noise) % 254);
}

static void power_up(struct sim_chip *chip)
{
    noise_next(&chip->noise);

    uint64_t noise = ~chip->noise;
    fill_randomly(chip->sram, sizeof chip->sram, &noise);
    chip->acr = noise_between(&noise, -8000, 8000);
    chip->copying = -1;
    chip->lock_armed = false;
    chip->special = PS | PIO;
    chip->protector.flags = chip->protector.holding = 0;
    chip->protector.pending = 0;
    chip->window_end = chip->time + CURRENT_PERIOD;
    chip->window_area = chip->mean_current = 0;
    sim_chip_recall(chip, EEPROM);
    sim_chip_recall(chip, EEPROM + SIM_BLOCK_SIZE);
}

void sim_chip_start(struct sim_chip *chip, uint64_t seed, double now)
{
    *chip = (struct sim_chip){ .time = now, .sense_gain = 1 };
    chip->offset = noise_between(&seed, 1.2, 5);
    chip->offset *= noise_one_in(&seed, 2) ? 1 : -1;
    chip->offset_per_degree = noise_between(&seed, -0.002, 0.002);
    chip->shadow_bias_acts = noise_one_in(&seed, 2);
    chip->acr_wraps = noise_one_in(&seed, 2);
    chip->sleep_reading = noise_next(&seed) % SIM_SLEEP_RANDOM;
    chip->protector.over_voltage = noise_between(&seed, 4.25, 4.3);
    chip->protector.under_voltage = 2.6;

    /* No gauge table yet, but other people's data wherever a layout must leave it alone. */
    fill_randomly(chip->eeprom + 0x06, 0x1B - 0x06, &seed);
    chip->eeprom[0x12] = 0;
    chip->eeprom[DEFAULT_ENABLES] |= SIM_CE | SIM_DE;
    chip->eeprom[DEFAULT_STATUS] &= SIM_PMOD | SIM_RNAOP;
    chip->eeprom[DEFAULT_STATUS] |= 0x01;
    chip->eeprom[BIAS] = noise_one_in(&seed, 2) ? 0x01 : 0xFF;
    chip->noise = noise_next(&seed);
    power_up(chip);
}

/* The ACR's high and low thresholds, then the temperature's. */
static void widen_alarms(struct sim_chip *chip)
{
    static const uint8_t widest[] = { 0x7F, 0xFF, 0x80, 0x00, 0x7F, 0x80 };

    memcpy(chip->sram, widest, sizeof widest);
}

static bool alarming(const struct sim_chip *chip)
{
    const uint8_t *limits = chip->sram;

    return chip->protector.status & SIM_IE &&
           (chip->acr >= (int16_t)(limits[0] << 8 | limits[1]) ||
            chip->acr <= (int16_t)(limits[2] << 8 | limits[3]) ||
            chip->temperature >= (int8_t)limits[4] || chip->temperature <= (int8_t)limits[5]);
}

void sim_chip_become_ds2762(struct sim_chip *chip, bool ds2762)
{
    uint8_t *const copies[] = { &chip->eeprom[DEFAULT_STATUS], &chip->shadow[DEFAULT_STATUS],
                                &chip->protector.status };

    chip->ds2762 = ds2762;
    for (size_t i = 0; i < sizeof copies / sizeof *copies; i++)
        *copies[i] = (*copies[i] & ~SIM_IE) | (ds2762 ? SIM_IE : 0);
    if (ds2762)
        widen_alarms(chip);
}

void sim_chip_ground_ps(struct sim_chip *chip)
{
    chip->special &= ~PS;
    sim_protector_wake(&chip->protector);
}

void sim_chip_lose_power(struct sim_chip *chip, double voltage, double temperature)
{
    /* A copy that is cut short leaves its block half written. */
    if (chip->copying >= 0)
        memcpy(chip->eeprom + chip->copying * SIM_BLOCK_SIZE, chip->copy, SIM_BLOCK_SIZE / 2);
    power_up(chip);
    chip->acr = 0;
    chip->voltage = chip->sleep_reading == SIM_SLEEP_PLAUSIBLE ? voltage : 0;
    chip->temperature = chip->sleep_reading == SIM_SLEEP_PLAUSIBLE ? temperature : 0;
    chip->protector.asleep = !chip->ds2762;
    if (chip->ds2762)
        widen_alarms(chip);
}

static bool measuring(const struct sim_chip *chip)
{
    return !chip->protector.asleep && !chip->frozen;
}

static double clamp(double value, double least, double most)
{
    return value < least ? least : value > most ? most : value;
}

static void convert_current(struct sim_chip *chip, double until, double counts)
{
    if (until < chip->window_end) {
        chip->window_area += counts * (until - chip->time);
        return;
    }

    double whole_windows = (double)(int64_t)((until - chip->window_end) * (1 / CURRENT_PERIOD));
    double area = chip->window_area + counts * (chip->window_end - chip->time);

    chip->mean_current = whole_windows > 0 ? counts : area * (1 / CURRENT_PERIOD);
    chip->window_end += (whole_windows + 1) * CURRENT_PERIOD;
    chip->window_area = counts * (until - (chip->window_end - CURRENT_PERIOD));
}

static void accumulate(struct sim_chip *chip, double counts, double seconds)
{
    chip->acr += counts * seconds * (CURRENT_LSB / ACR_LSB / 3600);
    if (chip->acr >= 32768)
        chip->acr = chip->acr_wraps ? chip->acr - 65536 : 32767.99;
    else if (chip->acr < -32768)
        chip->acr = chip->acr_wraps ? chip->acr + 65536 : -32768;
}

static void finish_copy(struct sim_chip *chip)
{
    enum { WORN_BYTE = 1, OTHER_WORN_BYTE = 0x1B };

    for (int i = 0; i < SIM_BLOCK_SIZE; i++) {
        int place = chip->copying * SIM_BLOCK_SIZE + i;
        if (!chip->worn || (place != WORN_BYTE && place != OTHER_WORN_BYTE))
            chip->eeprom[place] = chip->copy[i];
    }
    chip->copying = -1;
}

double sim_chip_offset(const struct sim_chip *chip)
{
    return chip->offset + chip->offset_per_degree * (chip->temperature - 25);
}

void sim_chip_advance(struct sim_chip *chip, double until, double current)
{
    if (measuring(chip)) {
        int8_t bias = (int8_t)(chip->shadow_bias_acts ? chip->shadow : chip->eeprom)[BIAS];
        double counts =
            (chip->reversed ? -current : current) * chip->sense_gain * (1 / CURRENT_LSB) +
            sim_chip_offset(chip) - bias;

        counts = clamp(counts, -4096, 4095);
        convert_current(chip, until, counts);
        accumulate(chip, counts, until - chip->time);
    } else if (chip->protector.asleep) {
        chip->special |= PIO;
    }
    chip->time = until;
    if (chip->copying >= 0 && until >= chip->copy_end)
        finish_copy(chip);
}

void sim_chip_observe(struct sim_chip *chip, double voltage, double temperature)
{
    if (!measuring(chip))
        return;
    chip->measured_at = chip->time;
    chip->voltage = voltage + chip->voltmeter_error;
    chip->temperature = temperature + chip->thermometer_error;
}

/* The noise belongs to the conversion, so reading faster than the chip converts gains nothing. */
static int quantize(const struct sim_chip *chip, double counts, double deviation, double conversion,
                    int least, int most)
{
    uint64_t noise = chip->noise + (uint64_t)(int64_t)conversion * 0xD1342543DE82EF95U + least;

    return (int)(clamp(counts + deviation * noise_bell(&noise), least, most) - least + 0.5) + least;
}

static int acr_register(const struct sim_chip *chip)
{
    return (int)(chip->acr + 32768) - 32768;
}

double sim_chip_acr(const struct sim_chip *chip)
{
    return acr_register(chip) * ACR_LSB;
}

uint16_t sim_chip_read_word(const struct sim_chip *chip, unsigned address)
{
    if (chip->protector.asleep && address != ACR) {
        if (chip->sleep_reading == SIM_SLEEP_ZEROS)
            return 0;
        if (chip->sleep_reading == SIM_SLEEP_RANDOM)
            return (uint16_t)(chip->noise >> address) & 0xFFE0;
    }
    switch (address) {
    case VOLTAGE:
        return (uint16_t)(32 * quantize(chip, chip->voltage * (1 / VOLTAGE_LSB), VOLTAGE_NOISE,
                                        chip->measured_at * (1 / VOLTAGE_PERIOD), 0, 1023));
    case CURRENT:
        return (uint16_t)(8 * quantize(chip, chip->mean_current, CURRENT_NOISE,
                                       chip->window_end * (2 / CURRENT_PERIOD), -4096, 4095));
    case TEMPERATURE:
        return (uint16_t)(32 * quantize(chip, chip->temperature / TEMPERATURE_LSB,
                                        TEMPERATURE_NOISE,
                                        chip->measured_at * (1 / TEMPERATURE_PERIOD), -1024, 1023));
    default:
        return (uint16_t)acr_register(chip);
    }
}

uint8_t sim_chip_read(const struct sim_chip *chip, unsigned address)
{
    const struct sim_protector *protector = &chip->protector;
    /* In sleep the CC pin is tied to PLS, which is low without a charger. */
    bool cc_low = protector->asleep ? chip->sleep_reading == SIM_SLEEP_PLAUSIBLE
                                    : sim_protector_may_charge(protector);

    switch (address) {
    case PROTECTION:
        return protector->flags | protector->enables | (cc_low ? 0 : SIM_CC) |
               (sim_protector_may_discharge(protector) ? 0 : SIM_DC);
    case STATUS:
        return protector->status;
    case EEPROM_REGISTER:
        return (chip->copying >= 0 ? EEC : 0) | (chip->lock_armed ? LOCK : 0) | chip->locks;
    case SPECIAL:
        return chip->special & (alarming(chip) ? ~PIO : 0xFF);
    default:
        break;
    }
    if (sim_chip_is_word(address & ~1U))
        return (uint8_t)(sim_chip_read_word(chip, address & ~1U) >> (address & 1 ? 0 : 8));
    if (block_of(address) >= 0)
        return chip->shadow[address - EEPROM];
    if (address - SRAM < sizeof chip->sram)
        return chip->sram[address - SRAM];
    /* Reserved addresses hold undefined data. */
    return address > 0xFF ? 0xFF : (uint8_t)((chip->noise >> address % 56) + address);
}

static bool writable(const struct sim_chip *chip, int block)
{
    return block >= 0 && chip->copying < 0 && !(chip->locks >> block & 1);
}

void sim_chip_write(struct sim_chip *chip, unsigned address, uint8_t value)
{
    if (address == PROTECTION) {
        chip->protector.flags &= value;
        chip->protector.enables = value & (SIM_CE | SIM_DE);
    } else if (address == EEPROM_REGISTER) {
        chip->lock_armed = value & LOCK;
    } else if (address == SPECIAL) {
        chip->special = (chip->special & ~PIO) | (value & (PS | PIO));
    } else if (address == ACR) {
        chip->acr = (int16_t)(value << 8 | (acr_register(chip) & 0xFF)) + 0.5;
    } else if (address == ACR + 1) {
        chip->acr = (int16_t)((acr_register(chip) & 0xFF00) | value) + 0.5;
    } else if (writable(chip, block_of(address))) {
        chip->shadow[address - EEPROM] = value;
    } else if (address - SRAM < sizeof chip->sram) {
        chip->sram[address - SRAM] = value;
    }
}

void sim_chip_copy(struct sim_chip *chip, unsigned address)
{
    int block = block_of(address);

    if (!writable(chip, block))
        return;
    memcpy(chip->copy, chip->shadow + block * SIM_BLOCK_SIZE, SIM_BLOCK_SIZE);
    chip->copying = block;
    chip->copy_end = chip->time + COPY_TIME;
}

void sim_chip_recall(struct sim_chip *chip, unsigned address)
{
    int block = block_of(address);

    if (block < 0)
        return;
    memcpy(chip->shadow + block * SIM_BLOCK_SIZE, chip->eeprom + block * SIM_BLOCK_SIZE,
           SIM_BLOCK_SIZE);
    if (block == 1) {
        chip->protector.enables = chip->eeprom[DEFAULT_ENABLES] & (SIM_CE | SIM_DE);
        chip->protector.status = chip->eeprom[DEFAULT_STATUS] &
                                 (SIM_PMOD | SIM_RNAOP | SIM_SWEN | (chip->ds2762 ? SIM_IE : 0));
    }
}

void sim_chip_lock(struct sim_chip *chip, unsigned address)
{
    int block = block_of(address);

    if (chip->lock_armed && block >= 0)
        chip->locks |= 1 << block;
    chip->lock_armed = false;
}

void sim_chip_swap(struct sim_chip *chip, bool chosen)
{
    if (!(chip->protector.status & SIM_SWEN))
        return;
    chip->special = (chip->special & ~MSTR) | (chosen ? MSTR : 0);
    if (chosen)
        sim_protector_wake(&chip->protector);
    else
        chip->protector.asleep = true;
}
