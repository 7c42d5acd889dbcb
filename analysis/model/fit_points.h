/* fit_points.h - the rows that a fit is held to, each with its weight and its current's history. */
#ifndef ANALYSIS_MODEL_FIT_POINTS_H
#define ANALYSIS_MODEL_FIT_POINTS_H

#include "analysis/model/recording.h"

/* The time constants that a fit chooses from. Filters do not depend on what is fitted, so they are
 * run once. */
enum { LADDER = 6 };
extern const double ladder_time_constants[LADDER];

#define HYSTERESIS_RISE 0.1
#define HYSTERESIS_FALL 0.002

struct fit_point {
    int leg;
    double time;
    double removed; /* share of the capacity since the leg was full */
    double refill;  /* how far the charge that ends the leg has got, from 0 to 1 */
    double voltage, current, temperature;
    double filtered[LADDER], sustained, hysteresis;
    double steepness; /* of the voltage against `removed`, under a steady load; otherwise 0 */
    double weight;    /* as so many independent readings */
    bool charging;    /* it is of the charge curve, and says nothing of a discharge */
};

struct fit_points {
    struct fit_point *points;
    size_t count;
    double leg_weight[RECORDING_MAX_LEGS];
    bool has_pulse_test;
    double leg_refill[RECORDING_MAX_LEGS]; /* `removed` when it is full again, or 0 */
    double step_delay;                     /* the usual time from a step to the next reading */
    double longest_steady;                 /* the longest time between steps */
    double step_resistance;                /* the usual one, at the steps; NAN without any */
    double step_temperature;
    size_t steps;
};

void fit_points_choose(const struct recording *recording, const struct legs *legs,
                       struct fit_points *points);
void fit_points_free(struct fit_points *points);

#endif
