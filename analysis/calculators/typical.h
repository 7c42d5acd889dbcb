/* typical.h - the figures that Maxim's application notes 6378 and 3254 give for each chemistry. */
#ifndef ANALYSIS_CALCULATORS_TYPICAL_H
#define ANALYSIS_CALCULATORS_TYPICAL_H

#include "lib/error.h"

struct typical {
    double self_discharge; /* a month: the low end of the note's range, as in its worked case */
    /* A comparator's trip points, for so many cells in series. A primary cell has no charged one.
     */
    double charged_voltage, empty_voltage;
    int series;
    double nominal_voltage; /* of one cell */
};

/* By a profile's name for it, in any case. NULL with an error that suggests a name. */
const struct typical *typical_of(const char *chemistry, struct error *err);

#endif
