#include "analysis/calculators/screening.h"

#include <math.h>
#include <stdlib.h>

#include "lib/alloc.h"

/* Good cells differ by more than this, however finely they are measured. */
static const double LEAST_DEVIATION = 0.001;

void screening_add(struct screening *lot, const char *name, double open_circuit, double loaded)
{
    if ((lot->count & (lot->count + 1)) == 0)
        lot->cells = alloc_resize(lot->cells, 2 * lot->count + 1, sizeof *lot->cells);
    lot->cells[lot->count++] = (struct screened_cell){
        .name = alloc_string(name),
        .volts = { open_circuit, loaded, open_circuit - loaded },
    };
}

void screening_free(struct screening *lot)
{
    for (size_t i = 0; i < lot->count; i++)
        free(lot->cells[i].name);
    free(lot->cells);
    *lot = (struct screening){ 0 };
}

void screening_judge(struct screening *lot, double limit)
{
    double *values = alloc_array(lot->count + 1, sizeof *values);
    double least = fmax(lot->resolution, LEAST_DEVIATION);

    for (int m = 0; m < MEASURE_COUNT; m++) {
        for (size_t i = 0; i < lot->count; i++)
            values[i] = lot->cells[i].volts[m];
        lot->summary[m] = summarize(values, lot->count);
        lot->allowed[m] = limit * fmax(lot->summary[m].robust_deviation, least);
        for (size_t i = 0; i < lot->count; i++) {
            lot->cells[i].score[m] = outlier_score(&lot->summary[m], values[i], least);
            lot->cells[i].outside[m] = fabs(lot->cells[i].score[m]) > limit;
        }
    }
    free(values);
}
