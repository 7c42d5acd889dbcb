/* source_meter.h - what the files of the Keithley source meters share. */
#ifndef SIMULATOR_INSTRUMENT_SOURCE_METER_H
#define SIMULATOR_INSTRUMENT_SOURCE_METER_H

#include "simulator/instrument/scpi_commands.h"

/* Every range reaches this far beyond its name. */
#define OVERRANGE 1.05
#define RESET_LIMIT 105e-6
#define RELAY_SETTLING 0.015

enum off_state { OFF_NORMAL, OFF_HIGH_IMPEDANCE, OFF_ZERO, OFF_GUARD };
#define OFF_STATES "NORMal|HIMPedance|ZERO|GUARd"

/* Bit numbers in SET_MEASURED and SET_ELEMENTS. */
enum element { VOLTAGE, CURRENT, RESISTANCE, TIME, STATUS, ELEMENT_COUNT };
#define ELEMENTS "VOLTage|CURRent|RESistance|TIME|STATus"

static inline bool sources_voltage(const struct sim_output *output)
{
    return output->setting[SET_FUNCTION] == FUNCTION_VOLTAGE;
}

static inline enum off_state off_state(const struct sim_output *output)
{
    return (enum off_state)
        output->setting[sources_voltage(output) ? SET_VOLTAGE_OFF_STATE : SET_CURRENT_OFF_STATE];
}

/* As a voltage source, on its present range of voltage. */
double source_meter_most_current(const struct sim_output *output);

extern const struct sim_circuit sim_source_meter_circuit;
extern const struct scpi_command keithley_shared_commands[], keithley_commands_2400[],
    keithley_commands_2450[];

#endif
