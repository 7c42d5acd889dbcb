/* reading.h - what is known of a cell at one tick. NAN means "not measured". */
#ifndef DAEMON_CONTROL_READING_H
#define DAEMON_CONTROL_READING_H

#include <stdbool.h>

/* The most that leads, fuse, FETs and sense resistor are taken to add up to. */
#define PATH_OHMS 0.6
/* What a supply's setting and the monitor's reading may differ by, together. */
#define VOLTAGE_ERROR 0.08

enum protector_flag {
    PROTECTOR_OVER_VOLTAGE = 1,
    PROTECTOR_UNDER_VOLTAGE = 2,
    PROTECTOR_OVER_CURRENT = 4,
    PROTECTOR_OPEN = 8,      /* a FET is off */
    PROTECTOR_DISABLED = 16, /* a FET is not allowed to conduct */
};

struct reading {
    double time;    /* the procedure's, when it arrived */
    double latency; /* it may have been taken this much earlier */
    double voltage, temperature;
    double raw_current; /* as the monitor or the instrument gave it */
    double current;     /* less the known offset */
    double acr, charge;
    double chamber;
    /* From the instrument that is on, if it has answered since the last reading. */
    double instrument_voltage, instrument_current;
    unsigned protector;
    bool unchanged; /* its count and current are exactly those of the last */
    bool confirmed; /* two passes in a row agreed on it */
};

#endif
