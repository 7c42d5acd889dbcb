#include "analysis/gauge/grid.h"

#include <math.h>
#include <string.h>

/* A step the wrong way is taken for noise up to the larger of these. */
static const double NOISE_MAH = 3, NOISE_SHARE = 0.01;
/* At a temperature where the cell gave less than this share of what it gave at 40 °C, the two ends
 * of its window have met. */
static const double CLOSED_SHARE = 0.15;

bool grid_refuse_missing(enum row row, int i, struct error *err)
{
    error_set(err, ERROR_INPUT, "%s at %d °C was not measured", row_name(row), i * GRID_STEP);
    if (row != ROW_FULL && row != ROW_ACTIVE_EMPTY)
        error_remedy(err, "Use layout linux, which does not need it.");
    return false;
}

static bool find_columns(const struct tables *tables, struct grid *grid, struct error *err)
{
    for (int i = 0; i < GRID_COUNT; i++) {
        grid->column[i] = tables_find(tables, i * GRID_STEP);
        if (grid->column[i] < 0) {
            error_set(err, ERROR_INPUT, "the tables have no points at %d °C", i * GRID_STEP);
            return error_remedy(err, "The chip holds tables for 0, 10, 20, 30 and 40 °C; measure "
                                     "at all five.");
        }
    }
    return true;
}

/* Going from hot to cold, flattening can only lower a full point or raise an empty one. A
 * closed column may need any amount. */
static bool flatten(struct grid *grid, enum row row, struct warnings *warnings, struct error *err)
{
    double noise = fmax(NOISE_MAH, NOISE_SHARE * grid->mah[ROW_FULL][GRID_HOTTEST]);
    double sign = row == ROW_FULL ? -1 : 1;
    double *points = grid->mah[row];

    for (int i = GRID_HOTTEST; i >= 0; i--) {
        double bound = i < GRID_HOTTEST ? points[i + 1] : row == ROW_FULL ? points[i] : 0;
        double excess = sign * (bound - points[i]);

        if (!isfinite(points[i]))
            return grid_refuse_missing(row, i, err);
        if (excess > noise && i >= grid->closed) {
            error_set(err, ERROR_INPUT,
                      "%s at %d °C is %.0f mAh %s %s. The EEPROM cannot store a negative step",
                      row_name(row), i * GRID_STEP, excess, sign < 0 ? "above" : "below",
                      i == GRID_HOTTEST ? "the reference" : "the next warmer point");
            return error_remedy(err,
                                "That is more than noise. Check for a current offset, and that the "
                                "cell had reached each temperature. Then measure again.");
        }
        if (excess > 0) {
            warnings_add(warnings,
                         "%s at %d °C was flattened from %g to %g mAh, because the EEPROM cannot "
                         "store a negative step",
                         row_name(row), i * GRID_STEP, points[i], bound);
            points[i] = bound;
        }
    }
    return true;
}

static bool settle_standby(struct grid *grid, struct warnings *warnings, struct error *err)
{
    for (int i = 0; i < GRID_COUNT; i++)
        if (!isnan(grid->mah[ROW_STANDBY_EMPTY][i]))
            return flatten(grid, ROW_STANDBY_EMPTY, warnings, err);

    warnings_add(warnings, "standby empty was not measured, so the EEPROM holds the active empty "
                           "points in its place");
    memcpy(grid->mah[ROW_STANDBY_EMPTY], grid->mah[ROW_ACTIVE_EMPTY], sizeof grid->mah[0]);
    return true;
}

/* A narrow window closes in the cold: a full cell is at its end voltage as soon as it is loaded.
 * That is a true result, but only while the cell still works at 30 °C. */
static int count_closed(const struct tables *tables, const struct grid *grid,
                        struct warnings *warnings)
{
    const double *full = grid->mah[ROW_FULL], *empty = grid->mah[ROW_ACTIVE_EMPTY];
    double least = CLOSED_SHARE * (full[GRID_HOTTEST] - empty[GRID_HOTTEST]);
    int closed = 0;

    while (closed < GRID_HOTTEST - 1 && full[closed] - empty[closed] < least &&
           full[closed] - empty[closed] > -NOISE_MAH && full[closed] > -NOISE_MAH)
        closed++;
    if (closed)
        warnings_add(
            warnings,
            "at %g °C and below, the full cell reached its active empty voltage almost at once, so "
            "the gauge will show it as empty there; check the currents, the voltages and the leads",
            tables->temperature[grid->column[closed - 1]]);
    return closed;
}

bool grid_make(const struct tables *tables, unsigned flags, struct grid *grid,
               struct warnings *warnings, struct error *err)
{
    if (!find_columns(tables, grid, err))
        return false;

    /* It is not zero already if a hotter temperature was measured. */
    double zero = tables->value[ROW_STANDBY_EMPTY][grid->column[GRID_HOTTEST]];
    if (isnan(zero))
        zero = tables->value[ROW_ACTIVE_EMPTY][grid->column[GRID_HOTTEST]];
    if (isnan(zero))
        return grid_refuse_missing(ROW_ACTIVE_EMPTY, GRID_HOTTEST, err);

    /* Rounding the points and not their steps keeps the errors from adding up. */
    for (int row = 0; row < POINT_ROWS; row++) {
        for (int i = 0; i < GRID_COUNT; i++) {
            double mah = (tables->value[row][grid->column[i]] - zero) * 1000;
            grid->mah[row][i] = flags & GRID_WHOLE_MAH ? round(mah) + 0.0 : mah;
        }
    }

    grid->closed = flags & GRID_MAY_CLOSE ? count_closed(tables, grid, warnings) : 0;
    for (int i = 0; i < grid->closed; i++)
        grid->mah[ROW_FULL][i] = fmax(grid->mah[ROW_FULL][i], 0);
    if (!flatten(grid, ROW_FULL, warnings, err) || !flatten(grid, ROW_ACTIVE_EMPTY, warnings, err))
        return false;
    if (!grid->closed && grid->mah[ROW_FULL][0] <= grid->mah[ROW_ACTIVE_EMPTY][0])
        return error_set(err, ERROR_INPUT,
                         "full at 0 °C is %.0f mAh, which is not above active empty",
                         grid->mah[ROW_FULL][0]);
    return !(flags & GRID_WITH_STANDBY) || settle_standby(grid, warnings, err);
}
