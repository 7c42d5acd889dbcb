#include "analysis/model/fit_thermal.h"

#include <math.h>

static const double shortest_time = 30, time_ratio = 1.25;
enum { TIMES = 24 };

/* Less warming than this is lost in a chamber's own swing. */
static const double least_warming = 0.5, least_explained = 0.5;

struct regression {
    double heat_squared, product, rise_squared, most_heat;
};

/* Over each discharge, with the air at the temperature that the cell had when the load came on.
 * After the deepest point the chamber may be on its way elsewhere. */
static struct regression regress(const struct fit_problem *problem, const struct model *model,
                                 double time_constant)
{
    const struct fit_point *points = problem->points->points;
    struct regression sums = { 0 };
    double air = NAN, heat = 0, capacity = problem->legs->capacity;

    for (size_t i = 1; i < problem->points->count; i++) {
        const struct fit_point *point = &points[i];
        bool loaded = point->current < -capacity / 300;

        if (point->leg != point[-1].leg) {
            air = NAN;
            heat = 0;
            continue;
        }
        if (isnan(air) && loaded)
            air = point[-1].temperature;
        if (isnan(air) || point->charging)
            continue;

        double rested = model_open_circuit(model, fit_state(problem, point), point->temperature);
        heat = filter_current(heat, point->current * (point->voltage - rested),
                              point->time - point[-1].time, time_constant);
        if (!loaded)
            continue;
        sums.heat_squared += point->weight * heat * heat;
        sums.product += point->weight * heat * (point->temperature - air);
        sums.rise_squared += point->weight * pow(point->temperature - air, 2);
        sums.most_heat = fmax(sums.most_heat, heat);
    }
    return sums;
}

void fit_thermal(const struct fit_problem *problem, struct model *model)
{
    double best = least_explained;

    for (int n = 0; n < TIMES; n++) {
        double time_constant = round(shortest_time * pow(time_ratio, n));
        struct regression sums = regress(problem, model, time_constant);
        double resistance = sums.product / sums.heat_squared;
        double explained = resistance * sums.product / sums.rise_squared;

        if (explained > best && resistance * sums.most_heat > least_warming) {
            best = explained;
            model->thermal_resistance = resistance;
            model->thermal_time_constant = time_constant;
        }
    }
}
