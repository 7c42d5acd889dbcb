/* fitted.h - a cell that behaves as a model file of `cellbench fit` says. docs/model-format.md has
 * the equations. Nothing here is shared with the code that fits or predicts. */
#ifndef SIMULATOR_FITTED_H
#define SIMULATOR_FITTED_H

#include "lib/ini.h"

enum { SIM_FITTED_BRANCHES = 8, SIM_FITTED_TEMPERATURES = 16, SIM_FITTED_ROWS = 128 };

/* A list by temperature is a table of one row. One that the file leaves out has no rows. */
struct sim_table {
    int rows;
    double states[SIM_FITTED_ROWS];
    double values[SIM_FITTED_ROWS][SIM_FITTED_TEMPERATURES]; /* logarithms, for most tables */
};

struct sim_fitted {
    struct sim_fitted *next; /* for its owner */
    double capacity;
    double temperatures[SIM_FITTED_TEMPERATURES];
    int temperature_count, branch_count;
    struct sim_table open_circuit, series, hysteresis, charge_factor;
    double rise, fall;
    struct sim_fitted_branch {
        double time_constant;
        struct sim_table resistance, bend, lead;
    } branches[SIM_FITTED_BRANCHES];

    /* NAN where the file does not say. */
    double degrees_per_watt, thermal_lag;
    double charge_current, charge_voltage;
    double voltages[2], currents[2]; /* the least and the most in its data */
};

/* For free(). */
struct sim_fitted *sim_fitted_read(const struct ini_file *file, struct error *err);

/* What a cell remembers of its current. Zeros at rest. */
struct sim_fitted_state {
    double current, filtered[SIM_FITTED_BRANCHES], hysteresis;
};

void sim_fitted_advance(const struct sim_fitted *model, struct sim_fitted_state *state,
                        double current, double seconds);

struct sim_fitted_terminals {
    double rest_voltage;
    double unloaded; /* the open-circuit voltage at the surface, with its hysteresis */
    double drop;     /* across the resistances, at the state's current */
    double slope;    /* how that would grow with the current within `horizon` seconds */
};

struct sim_fitted_terminals sim_fitted_terminals(const struct sim_fitted *model,
                                                 const struct sim_fitted_state *state,
                                                 double state_of_charge, double temperature,
                                                 double horizon);

#endif
