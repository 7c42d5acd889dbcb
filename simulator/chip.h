/* chip.h - the converters and memory of a DS2761.
 * Its rig keeps it up to date; slave.h speaks for it on the bus. */
#ifndef SIMULATOR_CHIP_H
#define SIMULATOR_CHIP_H

#include <stdbool.h>
#include <stdint.h>

#include "simulator/protector.h"

enum { SIM_EEPROM_SIZE = 32, SIM_BLOCK_SIZE = 16 };

/* The data sheet does not say what the measurements read while it sleeps. */
enum sim_sleep_reading {
    SIM_SLEEP_HOLDS, /* the last values, which are 0 after power-up */
    SIM_SLEEP_ZEROS,
    SIM_SLEEP_PLAUSIBLE, /* the last values, and it converts once at power-up; CC reads 0 */
    SIM_SLEEP_RANDOM,
    SIM_SLEEP_READINGS
};

struct sim_chip {
    struct sim_protector protector;
    uint64_t noise;

    /* What differs from part to part, and what the data sheet leaves open. */
    double offset, offset_per_degree; /* in counts of current */
    bool shadow_bias_acts, acr_wraps;
    enum sim_sleep_reading sleep_reading;
    bool ds2762; /* it starts awake, and has alarm thresholds in its SRAM */

    double sense_gain; /* its sense resistor, as a multiple of 25 mOhm */
    double thermometer_error, voltmeter_error;

    bool frozen, reversed, worn;

    double time;
    double acr;                     /* in counts, with the fraction that the register hides */
    double window_end, window_area; /* of the conversion of current under way */
    double mean_current;            /* in counts, from the last one finished */
    double measured_at, voltage, temperature;

    uint8_t eeprom[SIM_EEPROM_SIZE], shadow[SIM_EEPROM_SIZE], sram[SIM_BLOCK_SIZE];
    uint8_t locks, special;
    bool lock_armed;
    int copying; /* a block, or -1 */
    uint8_t copy[SIM_BLOCK_SIZE];
    double copy_end;
};

/* A pack that has been woken and used, with something in its ACR and EEPROM. */
void sim_chip_start(struct sim_chip *chip, uint64_t seed, double now);
/* It comes back asleep, with this at its pins. */
void sim_chip_lose_power(struct sim_chip *chip, double voltage, double temperature);
void sim_chip_ground_ps(struct sim_chip *chip);
/* With its alarm enabled, at thresholds that it never reaches. */
void sim_chip_become_ds2762(struct sim_chip *chip, bool ds2762);

/* This current flowed from the chip's time until `until`. */
void sim_chip_advance(struct sim_chip *chip, double until, double current);
/* What is at its pins now. */
void sim_chip_observe(struct sim_chip *chip, double voltage, double temperature);

/* Whether the address is the first byte of a measurement. */
static inline bool sim_chip_is_word(unsigned address)
{
    return address == 0x0C || address == 0x0E || address == 0x10 || address == 0x18;
}

uint16_t sim_chip_read_word(const struct sim_chip *chip, unsigned address);
uint8_t sim_chip_read(const struct sim_chip *chip, unsigned address);
void sim_chip_write(struct sim_chip *chip, unsigned address, uint8_t value);
void sim_chip_copy(struct sim_chip *chip, unsigned address);
void sim_chip_recall(struct sim_chip *chip, unsigned address);
void sim_chip_lock(struct sim_chip *chip, unsigned address);
/* The end of a Swap command that named this pack or another. */
void sim_chip_swap(struct sim_chip *chip, bool chosen);

/* What it reads at no current and without a bias, in counts. */
double sim_chip_offset(const struct sim_chip *chip);
/* The register, in Ah through 25 mOhm. */
double sim_chip_acr(const struct sim_chip *chip);

#endif
