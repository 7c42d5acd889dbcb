/* threshold_json.h - what `cellbench thresholds` works out, as JSON and as text. */
#ifndef ANALYSIS_EXPORT_THRESHOLD_JSON_H
#define ANALYSIS_EXPORT_THRESHOLD_JSON_H

#include <jansson.h>
#include <stdio.h>

#include "analysis/calculators/thresholds.h"

enum { MAX_TRIPS = 24 };

struct threshold_question {
    struct trip {
        double voltage;
        bool rising; /* in the charge; otherwise falling in the discharge */
    } trips[MAX_TRIPS];
    int trip_count;
    double tolerance;
    enum { RESERVE_NONE, RESERVE_CHARGE, RESERVE_SHARE, RESERVE_TIME } reserve_kind;
    double reserve;
};

/* The thermistor is at the foot of one divider, and `lower` at the foot of the reference. */
struct ntc_question {
    struct thermistor thermistor;
    double trip_temperature;
    double upper, lower;
};

/* Sets "trips", "reserve" and "hysteresis", and adds to the findings' warnings. */
void thresholds_set(json_t *json, const struct threshold_question *question,
                    struct findings *findings);
json_t *ntc_json(const struct ntc_question *question, double tolerance);

void thresholds_print(FILE *out, const json_t *json);

#endif
