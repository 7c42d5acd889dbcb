/* ds18b20.h - a DS18B20 thermometer, from the moment that a ROM command has selected it. */
#ifndef SIMULATOR_DS18B20_H
#define SIMULATOR_DS18B20_H

#include "simulator/slave.h"

enum { SIM_SCRATCHPAD_SIZE = 9, SIM_DS18B20_SETTINGS = 3 };

struct sim_ds18b20 {
    struct sim_slave slave;
    struct sim_rig *rig;
    uint64_t noise;
    double offset;
    unsigned faults;

    uint8_t scratchpad[SIM_SCRATCHPAD_SIZE], eeprom[SIM_DS18B20_SETTINGS];
    bool alarming;

    /* The conversion under way, in the world's time. */
    bool converting, starved;
    double due, temperature;
};

struct sim_ds18b20 *sim_ds18b20_new(struct sim_rig *rig, uint64_t seed);

/* A reset pulse. False if it is not there to answer. */
bool sim_ds18b20_reset(struct sim_ds18b20 *sensor);
/* The master holds the line hard high for so long. */
void sim_ds18b20_pull_up(struct sim_ds18b20 *sensor, double seconds);

/* The slave holds the function command, and counts the bytes since. */
void sim_ds18b20_begin(struct sim_ds18b20 *sensor);
uint8_t sim_ds18b20_drive(struct sim_ds18b20 *sensor);
void sim_ds18b20_sample(struct sim_ds18b20 *sensor, uint8_t line);

#endif
