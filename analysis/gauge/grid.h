/* grid.h - the points at 0, 10, 20, 30 and 40 °C, made fit for a chip that stores unsigned steps.
 */
#ifndef ANALYSIS_GAUGE_GRID_H
#define ANALYSIS_GAUGE_GRID_H

#include "analysis/gauge/tables.h"
#include "analysis/gauge/warnings.h"

enum { GRID_COUNT = 5, GRID_STEP = 10, GRID_HOTTEST = GRID_COUNT - 1 };

/* In mAh above the lowest point at 40 °C. Full never falls with temperature, and the empty points
 * never rise. */
struct grid {
    int column[GRID_COUNT]; /* of the tables */
    int closed;             /* so many of the coldest give next to nothing */
    double mah[POINT_ROWS][GRID_COUNT];
};

enum grid_flag { GRID_WHOLE_MAH = 1, GRID_WITH_STANDBY = 2, GRID_MAY_CLOSE = 4 };

/* Flattens a slightly negative step to the cautious side, and takes active empty for a standby
 * empty that was never measured, each with a warning. With GRID_MAY_CLOSE, the cell may
 * give nothing in the cold. All else amiss is an ERROR_INPUT. */
bool grid_make(const struct tables *tables, unsigned flags, struct grid *grid,
               struct warnings *warnings, struct error *err);

/* The error for a value that is missing at the grid's ith temperature. Returns false. */
bool grid_refuse_missing(enum row row, int i, struct error *err);

#endif
