/* ocv.h - open-circuit voltage and resistance against charge, from pulses and rests. */
#ifndef ANALYSIS_GAUGE_OCV_H
#define ANALYSIS_GAUGE_OCV_H

#include "analysis/gauge/findings.h"

/* Start it zeroed. */
struct ocv_collector {
    struct ocv_curve curve; /* under way; none if it has no points array */
    int cycle;
    double full;
    double loaded_voltage, load_current, loaded_time; /* of the pulse before the present rest */
};

/* Takes every sample of a run, and adds each finished curve to the findings. */
void ocv_add(struct ocv_collector *collector, const struct sample *sample, double charge,
             struct findings *findings);
/* Keeps the curve under way as a whole one. */
void ocv_finish(struct ocv_collector *collector, struct findings *findings);
/* Drops the curve under way. */
void ocv_abandon(struct ocv_collector *collector);

/* Gives findings that have only open-circuit curves a discharge for each: the ends of its pulses,
 * as if there had been no rests between them. */
void ocv_make_discharges(struct findings *findings);

#endif
