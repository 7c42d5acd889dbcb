/* recording.h - the samples of runs and logs, kept for a fit, and cut into legs: each from one
 * full cell to the next. */
#ifndef ANALYSIS_MODEL_RECORDING_H
#define ANALYSIS_MODEL_RECORDING_H

#include <stddef.h>

#include "analysis/gauge/warnings.h"
#include "analysis/model/model.h"
#include "lib/sample.h"

enum { RECORDING_MAX_ROWS = 5000000, RECORDING_MAX_LEGS = 48 };

/* Taken for samples without a temperature. */
#define ROOM_TEMPERATURE 25.0

struct recorded_row {
    double time, charge;
    float voltage, current, temperature;
    bool marked_full, after_gap;
    bool count_lost; /* its charge cannot be compared with the row before's */
};

struct recorded_source {
    char name[200];
    size_t first, end; /* of the rows */
};

/* Start it zeroed. */
struct recording {
    struct recorded_row *rows;
    size_t count, room;
    struct recorded_source *sources;
    int source_count;
    bool simulated, overflowed;
    bool count_lost; /* in a sample that was passed over */
};

/* The samples that follow are of this run or log. */
void recording_begin(struct recording *recording, const char *name);
/* A visitor. Passes over a sample that lacks a reading. False once there are too many. */
bool recording_add(void *recording, const struct sample *sample);
/* Drops short spikes of the voltage and rows in which it has collapsed, with a warning. */
void recording_drop_false_readings(struct recording *recording, struct warnings *warnings);
void recording_free(struct recording *recording);

struct leg {
    int source;
    size_t first, deepest, end; /* rows; the cell is full at the first */
    double full_charge;         /* the count when it was */
    double depth;               /* the most that was taken out */
    double temperature;         /* when it was full */
    bool charged_here;          /* the charge that filled it is in the data */
    bool refilled;              /* it ends with the charge that fills the cell again */
    /* How much fuller it begins than the leg before, by the count; NAN if that is not known. */
    double fuller_by;
    struct charger charger; /* of the charge that filled it */
};

struct legs {
    struct leg legs[RECORDING_MAX_LEGS];
    int count;
    double capacity; /* the greatest depth */
};

/* from_full says that each source begins with a full cell. Fills in missing temperatures. */
bool legs_find(struct recording *recording, bool from_full, struct legs *legs,
               struct warnings *warnings, struct error *err);

#endif
