/* description.h - what a model of instrument can do and how to ask for it, read from a file. */
#ifndef DRIVERS_INSTRUMENT_DESCRIPTION_H
#define DRIVERS_INSTRUMENT_DESCRIPTION_H

#include <stdbool.h>

#include "drivers/link/link.h"
#include "lib/error.h"

enum role { ROLE_LOAD, ROLE_CHARGER, ROLE_CHAMBER, ROLE_VOLTMETER, ROLE_THERMOMETER, ROLE_COUNT };

/* One output in one role. NAN where the facts are unknown or do not apply. */
struct capability {
    double max_voltage, min_current, max_current;
    double voltage_step, current_step; /* of a setting */
    /* A current I is set to within current_error + current_error_gain * I, and so on. Where the
     * error is known and its gain is not, the error is the whole of it. */
    double current_error, current_error_gain;
    double voltage_error, voltage_error_gain;
    /* The same for readings. */
    double read_current_error, read_current_gain;
    double read_voltage_error, read_voltage_gain;
    double read_current_step; /* resolution */
    double temperature_error; /* of a reading, in kelvins */
    /* It may act this many volts to either side of setting.backstop_voltage. The driver moves a
     * charger's level up, where that is needed to keep it clear of setting.voltage. */
    double backstop_tolerance;
    double backstop_current_tolerance;
    double overshoot; /* of the current on switching on, as a share of the setting */
    double min_temperature, max_temperature;
    bool measures_while_off; /* the cell's voltage, without a SENSE request */
    bool silent_while_off;   /* it gives no current either */
    bool switches_all;       /* its on and off commands act on every output */
    bool has_backstop;       /* its own protection bounds the cell's voltage */
    /* A latch that cannot be read may defeat a load's backstop, so it counts only once tested. */
    bool backstop_needs_test;
    /* The output goes off by itself setting.backstop_time after it was switched on. A trim does not
     * move that moment. A step of more than longest_timer goes without. */
    bool has_timer;
    double longest_timer;
    bool has_remote_sense;
    double off_leak; /* what it is known to draw from a full cell while off */
    /* Seconds for which a request occupies the link, apart from the bytes' time on the wire. */
    double measure_time, check_time, off_time;
};

/* Every figure NAN, and every flag false. */
struct capability capability_unknown(void);

struct description;

/* Looks for MODEL.ini in user_folder, which may be NULL, and then among the shipped ones. */
struct description *description_load(const char *model, const char *user_folder, struct error *err);
/* From text in memory; it may be based on a shipped description. */
struct description *description_from_bytes(const char *model, const void *bytes, size_t length,
                                           struct error *err);
void description_free(struct description *description);

struct serial_settings description_serial(const struct description *description);

/* Outputs count from 1. False if the model has no such role or output. */
bool description_capability(const struct description *description, enum role role, int output,
                            struct capability *capability);

#endif
