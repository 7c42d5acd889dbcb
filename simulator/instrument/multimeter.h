/* multimeter.h - what the simulated bench multimeters have in common. */
#ifndef SIMULATOR_INSTRUMENT_MULTIMETER_H
#define SIMULATOR_INSTRUMENT_MULTIMETER_H

#include "simulator/instrument/model.h"

enum sim_meter_function { METER_DC_VOLTS, METER_AC_VOLTS, METER_TEMPERATURE };
enum sim_temperature_unit { METER_CELSIUS, METER_FAHRENHEIT, METER_KELVIN };

struct sim_multimeter_spec {
    double ranges[6];             /* of direct voltage: rising, and ended by 0 */
    struct sim_accuracy accuracy; /* on the range that holds a cell */
    double counts;                /* in a range */
    double initial_cycles;
    const char *probes, *probe_types; /* as choices of a command */
};

struct sim_multimeter {
    struct sim_rig *rig;    /* NULL: nothing is wired to it */
    enum sim_role wired_as; /* its leads go to the cell, or to a probe on the cell */
    double gain, offset, probe_offset;

    enum sim_meter_function function;
    enum sim_temperature_unit unit;
    double range;    /* 0 while it ranges by itself */
    double cycles;   /* of the mains, for one reading */
    int samples;     /* readings in one reply */
    int command_set; /* a Rigol's; 0 is its own */
    bool fetchable;
    double last;
};

/* These three do nothing to another kind of instrument. */
void sim_multimeter_init(struct sim_instrument *instrument);
void sim_multimeter_power_on(struct sim_instrument *instrument);
/* As another user might leave it: on a low range, in Fahrenheit, or with another command set. */
void sim_multimeter_leave_set_up(struct sim_instrument *instrument);

/* Takes a reading, which keeps it busy. An overload is 9.9E37. */
double sim_multimeter_read(struct sim_instrument *instrument);

#endif
