/* screening.h - finds the cells of a lot whose voltages lie outside its distribution. */
#ifndef ANALYSIS_CALCULATORS_SCREENING_H
#define ANALYSIS_CALCULATORS_SCREENING_H

#include <stdbool.h>

#include "analysis/gauge/statistics.h"

/* The drop under load shows a high resistance that a high open-circuit voltage would hide. */
enum measure { MEASURE_OPEN_CIRCUIT, MEASURE_LOADED, MEASURE_DROP, MEASURE_COUNT };

struct screened_cell {
    char *name;
    double volts[MEASURE_COUNT]; /* the caller gives the first two */
    double score[MEASURE_COUNT];
    bool outside[MEASURE_COUNT];
};

/* Start it zeroed. */
struct screening {
    struct screened_cell *cells;
    size_t count;
    double resolution; /* of the coarsest reading, in volts */

    struct summary summary[MEASURE_COUNT];
    double allowed[MEASURE_COUNT]; /* either side of the median */
};

void screening_add(struct screening *lot, const char *name, double open_circuit, double loaded);
void screening_free(struct screening *lot);

/* Scores each cell against the lot's median and its median absolute deviation. */
void screening_judge(struct screening *lot, double limit);

#endif
