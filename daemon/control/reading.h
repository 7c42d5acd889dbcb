/* reading.h - what is known of a cell at one tick. NAN means "not measured". */
#ifndef DAEMON_CONTROL_READING_H
#define DAEMON_CONTROL_READING_H

#include <stdbool.h>

/* What a supply's setting and the monitor's reading may differ by, together. */
#define VOLTAGE_ERROR 0.08
/* Below this, an instrument sees no cell at all. */
#define NO_VOLTAGE 0.1

enum protector_flag {
    PROTECTOR_OVER_VOLTAGE = 1,
    PROTECTOR_UNDER_VOLTAGE = 2,
    PROTECTOR_OVER_CURRENT = 4,
    PROTECTOR_OPEN = 8,      /* a FET is off */
    PROTECTOR_DISABLED = 16, /* a FET is not allowed to conduct */
};

enum side { SIDE_LOAD, SIDE_CHARGER, SIDE_COUNT };

struct terminals {
    double voltage, current;
};

struct reading {
    double time;    /* the procedure's, when it arrived */
    double latency; /* it may have been taken this much earlier */
    double voltage, temperature;
    double raw_current; /* as the monitor or the instrument gave it */
    double current;     /* less the known offset */
    double acr, charge;
    double chamber;
    double pack_temperature; /* the monitor's own, by which its gauge goes */
    /* The cell is at least this high by a second meter: the monitor beside a voltmeter, or the idle
     * load beside a charger. */
    double least_voltage;
    /* From the instrument that is on, and from each, if it has answered since the last reading. */
    double instrument_voltage, instrument_current;
    struct terminals at[SIDE_COUNT];
    unsigned protector;
    bool flowing;   /* more current than the bench shows with everything off */
    bool partial;   /* no instrument could be asked, so it has no current */
    bool unchanged; /* its count and current are exactly those of the last */
    bool confirmed; /* two passes in a row agreed on it */
};

/* A load that chatters at its own cut-off may show the voltage between two bursts. This is then
 * the voltage while it draws the whole of that current, which is negative. */
static inline double voltage_under(const struct reading *reading, double current, double ohms)
{
    bool starved = current < 0 && reading->current > 0.8 * current;

    return reading->voltage + (starved ? ohms * current : 0);
}

#endif
