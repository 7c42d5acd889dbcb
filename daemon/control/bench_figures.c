#include "daemon/control/bench_figures.h"

#include <math.h>

/* The path's memory is so many readings at a current whose drop is well resolved. */
#define PATH_MEMORY 60
#define AMPLE_CURRENT 0.3

void figures_init(struct bench_figures *figures, double thermometer_error)
{
    *figures = (struct bench_figures){ .leak = NAN,
                                       .rest_voltage = NAN,
                                       .unseen_ohms = NAN,
                                       .cell_ohms = NAN,
                                       .thermometer_offset = NAN,
                                       .thermometer_error =
                                           fmin(thermometer_error, MOST_THERMOMETER_OFFSET) };
    for (enum side side = 0; side < SIDE_COUNT; side++)
        figures->path[side] = (struct path_figures){ .ohms = NAN,
                                                     .most_ohms = NAN,
                                                     .voltage_offset = NAN,
                                                     .zero_current = NAN,
                                                     .reply_time = NAN };
}

void figures_track_path(struct path_figures *path, double drop, double current)
{
    double square = current * current;

    if (isnan(drop) || !(square > 0))
        return;
    if (isnan(path->ohms))
        path->ohms = path->weight = 0;
    path->largest = fmax(path->largest, square);
    path->weight =
        fmin(path->weight + square,
             PATH_MEMORY * fmax(square, fmin(path->largest, AMPLE_CURRENT * AMPLE_CURRENT)));
    path->ohms += square / path->weight * (drop / fabs(current) - path->ohms);
    path->ohms = fmin(path->ohms, path->most_ohms);
}

void figures_set_path(struct path_figures *path, double ohms, double current)
{
    path->ohms = ohms;
    path->most_ohms = 1.5 * fmax(ohms, 0) + 0.1 + 0.03 / fabs(current);
}

void figures_forget_paths(struct bench_figures *figures)
{
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        figures->path[side].weight = 0;
        figures->path[side].most_ohms = NAN;
    }
}

double figures_path_ohms(const struct bench_figures *figures, enum side side, double otherwise)
{
    double ohms = figures->path[side].ohms;

    return isnan(ohms) ? otherwise : fmin(fmax(ohms, 0), MOST_PATH_OHMS);
}

void figures_trim_voltage(struct bench_figures *figures, double volts)
{
    figures->voltage_trim = volts;
}

void figures_trim_current(struct bench_figures *figures, enum side side, double amperes)
{
    figures->path[side].trim = amperes;
}

bool figures_first_warning(struct bench_figures *figures, enum bench_warning warning)
{
    bool first = !(figures->warned >> warning & 1);

    figures->warned |= 1 << warning;
    return first;
}

static double or_zero(double value)
{
    return isnan(value) ? 0 : value;
}

double figures_cell_voltage(const struct bench_figures *figures, enum side side,
                            const struct terminals *at)
{
    return at->voltage - or_zero(figures->path[side].voltage_offset) -
           at->current * figures_path_ohms(figures, side, 0);
}

double figures_cell_temperature(const struct bench_figures *figures, double reading)
{
    double offset = or_zero(figures->thermometer_offset);

    return reading - fmin(fmax(offset, -figures->thermometer_error), figures->thermometer_error);
}
