/* cell_file.h - a kind of simulated cell, as docs/simulated-cells.md describes its file. */
#ifndef SIMULATOR_CELL_FILE_H
#define SIMULATOR_CELL_FILE_H

#include <stdbool.h>

#include "lib/error.h"
#include "simulator/fitted.h"

enum { SIM_LAG_COUNT = 2, SIM_SLOW_LAG = 1, SIM_MAX_POINTS = 64 };

struct sim_curve_point {
    double state_of_charge, voltage, resistance_factor;
};

struct sim_envelope {
    double min_voltage, max_voltage;
    double max_charge_current, max_discharge_current;
    double min_charge_temperature, max_charge_temperature;
    double min_temperature, max_temperature;
};

/* Values that depend on temperature are those at 25 C. */
struct sim_cell_spec {
    double capacity, rating, state_of_charge, drain;
    double break_in_excess, break_in_cycles, cycles_done, fade;
    double fixed_resistance, reaction_resistance, resistance_doubling;
    double lag_depth[SIM_LAG_COUNT], lag_time[SIM_LAG_COUNT], diffusion_doubling;
    double saturation, cold_reserve, voltage_per_degree;
    double thermal_lag, degrees_per_watt;
    struct sim_envelope envelope;
    struct sim_curve_point curve[SIM_MAX_POINTS];
    int points;

    /* If there is a model, it takes the place of the curve, the resistances and the lags. */
    struct sim_fitted *model;
    double parallel, wear; /* so many of its cells, each with so many times its resistance */
};

/* name is that of a shipped cell, or a path. After a success the caller frees spec->model. */
bool sim_cell_spec_load(struct sim_cell_spec *spec, const char *name, struct error *err);

/* Makes it `factor` such cells in parallel. */
void sim_cell_spec_scale(struct sim_cell_spec *spec, double factor);

#endif
