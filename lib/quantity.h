/* quantity.h - numbers with units, as people type them. */
#ifndef LIB_QUANTITY_H
#define LIB_QUANTITY_H

#include <stdbool.h>
#include <stddef.h>

#include "lib/error.h"

enum unit {
    UNIT_VOLT,
    UNIT_AMPERE,
    UNIT_AMPERE_HOUR,
    UNIT_OHM,
    UNIT_CELSIUS,
    UNIT_SECOND,
    UNIT_FRACTION, /* typed as a percentage */
    UNIT_NONE,
    UNIT_WATT,
};

/* Reads "900 mA", "0.9A", "4,2 V" or "30 min" into the base unit. A missing or wrong unit and an
 * ambiguous number are errors; the caller adds the file and line. */
bool quantity_parse(const char *text, enum unit unit, double *value, struct error *err);

/* A current, which may also be a rate ("C/2", "0.5C") of a capacity in Ah. */
bool quantity_parse_current(const char *text, double capacity, double *value, struct error *err);

/* Reads "40 C, 30 C" or "40, 30 C" and returns how many, or 0 with an error. Rates are allowed
 * among currents unless capacity is NAN. */
size_t quantity_parse_list(const char *text, enum unit unit, double capacity, double *values,
                           size_t most, struct error *err);

struct quantity_text {
    char text[48];
};

/* For messages: QUANTITY(0.35, UNIT_AMPERE) is "350 mA", until the end of the full expression. */
struct quantity_text quantity_format(double value, enum unit unit);
#define QUANTITY(value, unit) (quantity_format((value), (unit)).text)

#endif
