/* thermometer.h - a DS18B20 on a 1-Wire bus, beside monitors and other thermometers.
 * It must have its own supply on VDD. One that lives on the data line is named and refused: it
 * would need the bus held high for the whole conversion, when no FET could be opened. */
#ifndef DRIVERS_ONEWIRE_THERMOMETER_H
#define DRIVERS_ONEWIRE_THERMOMETER_H

#include "drivers/onewire/bus.h"

/* From the data sheet: the error between -10 and 85 °C. */
#define THERMOMETER_ACCURACY 0.5
/* Seconds that a request waits for its conversion. The bus is free meanwhile. */
#define THERMOMETER_CONVERSION_TIME 0.77

/* The caller's; must live, and not be submitted again, until done runs. */
struct thermometer_request {
    double temperature; /* from a conversion that began after the request was submitted */
    struct rom rom;     /* the sensor that gave it */

    /* Runs exactly once, never from inside thermometer_submit(). err is NULL if the temperature is
     * good. It may submit again, or free the thermometer. */
    void (*done)(struct thermometer_request *request, const struct error *err);
    void *ctx;
    struct thermometer_request *next; /* the driver's */
};

struct thermometer;

/* A rom of all zeros stands for the only DS18B20 on the bus. */
struct thermometer *thermometer_new(struct onewire_bus *bus, const struct rom *rom);
/* Before the bus. Drops unfinished requests without calling them back. Takes NULL. */
void thermometer_free(struct thermometer *thermometer);

/* Requests are served in order. One takes about 0.85 s, and up to three times that when it has to
 * convert again. Corruption, and the 85 °C of a sensor that has just got power, are not passed on.
 */
void thermometer_submit(struct thermometer *thermometer, struct thermometer_request *request);

#endif
