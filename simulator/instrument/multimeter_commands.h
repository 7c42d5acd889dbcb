/* multimeter_commands.h - handlers and table rows that the multimeters share. */
#ifndef SIMULATOR_INSTRUMENT_MULTIMETER_COMMANDS_H
#define SIMULATOR_INSTRUMENT_MULTIMETER_COMMANDS_H

#include <math.h>

#include "simulator/instrument/scpi_commands.h"

static inline struct sim_multimeter *meter_of(const struct scpi_call *call)
{
    return &call->instrument->multimeter;
}

static inline const struct sim_multimeter_spec *spec_of(const struct scpi_call *call)
{
    return call->instrument->model->multimeter;
}

static inline double present_range(const struct scpi_call *call)
{
    const struct sim_multimeter *meter = meter_of(call);

    return meter->range ? meter->range : sim_range_for(spec_of(call)->ranges, fabs(meter->last));
}

scpi_handler multimeter_reset, scpi_take_choice;

/* The rest of a row, for a setting that changes nothing here. */
#define ONE_OF(choices) scpi_take_choice, NULL, 0, 0, choices

#define MULTIMETER                                                                                 \
    .has_tcp = true, .has_usbtmc = true, .terminator = "\n", .setter_time = 0.005,                 \
    .query_time = 0.005, .obey = scpi_obey

/* The language of the HP 34401A. */
extern const struct scpi_command multimeter_commands[];

#endif
