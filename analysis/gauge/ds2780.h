/* ds2780.h - the tables as the parameter bytes of a DS2780, which runs the gauge by itself. */
#ifndef ANALYSIS_GAUGE_DS2780_H
#define ANALYSIS_GAUGE_DS2780_H

#include "analysis/gauge/findings.h"

/* The bytes before these are the pack's settings, and those after them its calibration. */
enum { DS2780_START = 0x62, DS2780_SIZE = 0x78 - DS2780_START };

/* capacity is the rated one, or NAN to take the full point at 40 °C. A slightly negative slope is
 * flattened as for a DS2761; any other value that its field cannot hold is an ERROR_INPUT that
 * names it. */
bool ds2780_encode(const struct tables *tables, const struct conditions *conditions,
                   double capacity, double sense_resistor, uint8_t bytes[DS2780_SIZE],
                   struct warnings *warnings, struct error *err);

#endif
