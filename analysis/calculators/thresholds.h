/* thresholds.h - what a comparator's trip voltages mean for a measured cell, and the divider for an
 * over-temperature trip, after Maxim's application note 6378. */
#ifndef ANALYSIS_CALCULATORS_THRESHOLDS_H
#define ANALYSIS_CALCULATORS_THRESHOLDS_H

#include "analysis/gauge/findings.h"

/* All NAN if the curve never gets to the voltage. */
struct left {
    double charge, time; /* to active empty, under the measured load; rests do not count */
    double total_charge; /* to the end of the discharge, which may be standby empty */
    bool rough;          /* it lies between rows that are far apart */
};

/* What is left when the voltage first falls that far in the discharge. */
struct left left_when_falling(const struct curves *curves, double voltage);
/* What the cell holds when the voltage first rises that far in the charge. */
struct left left_when_rising(const struct curves *curves, double voltage);

/* From full to active empty. */
struct left left_at_start(const struct curves *curves);

/* The lowest voltage that trips with at least that charge, or time, left before active empty. NAN
 * if the cell does not hold so much. */
double voltage_for_charge(const struct curves *curves, double charge);
double voltage_for_time(const struct curves *curves, double time);

/* How far above the trip the release must be, so that a cell which rebounds once its load is cut
 * does not switch it back on, with both voltages off by the tolerance. */
double hysteresis_for(double trip, double rebound, double tolerance);

/* A thermistor's resistance at 25 °C, and its B constant in kelvin. */
struct thermistor {
    double resistance, beta;
};

struct thermistor thermistor_through(double at_25, double temperature, double resistance);
double thermistor_resistance(const struct thermistor *ntc, double temperature);
double thermistor_temperature(const struct thermistor *ntc, double resistance);

/* The nearest value of the E96 series. */
double nearest_e96(double resistance);

#endif
