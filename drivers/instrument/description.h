/* description.h - what a model of instrument can do and how to ask for it, read from a file. */
#ifndef DRIVERS_INSTRUMENT_DESCRIPTION_H
#define DRIVERS_INSTRUMENT_DESCRIPTION_H

#include <stdbool.h>

#include "drivers/link/link.h"
#include "lib/error.h"

enum role { ROLE_LOAD, ROLE_CHARGER, ROLE_CHAMBER, ROLE_COUNT };

/* One output in one role. NAN where the facts are unknown or do not apply. */
struct capability {
    double max_voltage, min_current, max_current;
    double voltage_step, current_step; /* of a setting */
    /* A current I is set and read to within current_error + current_error_gain * I. */
    double current_error, current_error_gain;
    double voltage_error;
    double min_temperature, max_temperature;
    bool measures_while_off; /* the cell's voltage, without a SENSE request */
    bool switches_all;       /* its on and off commands act on every output */
    bool has_backstop;       /* its own protection bounds the cell's voltage */
    double off_leak;         /* what it is known to draw from a full cell while off */
    /* Seconds for which a request occupies the link, apart from the bytes' time on the wire. */
    double measure_time, check_time, off_time;
};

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
