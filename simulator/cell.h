/* cell.h - the chemistry and heat of one cell. Its state is a value, so a step can be tried. */
#ifndef SIMULATOR_CELL_H
#define SIMULATOR_CELL_H

#include <stdbool.h>

#include "simulator/cell_file.h"
#include "simulator/flaws.h"

#define SIM_LONGEST_STEP 15.0

struct sim_cell_state {
    double charge;                  /* above 0 % of the curve */
    double lag[SIM_LAG_COUNT];      /* how far the electrodes' surface is ahead of that */
    double excess;                  /* the fraction of capacity that break-in has yet to take */
    double faded;                   /* and the fraction that cycling has taken for good */
    struct sim_fitted_state fitted; /* in place of the lags, for a fitted model */
    double temperature;
    /* At its terminals it is this source behind this resistance. */
    double voltage, resistance;
    double rest_voltage;
};

struct sim_cell {
    struct sim_cell_spec spec;
    struct sim_cell_state state;
    bool shorted, overheating, recovered;

    /* Worked out again only when the temperature has moved. */
    double rated_temperature, resistance, lag_depth[SIM_LAG_COUNT], lag_rate[SIM_LAG_COUNT],
        reserve;
    int surface_segment, bulk_segment;
};

/* Gives a spec the flaws of one sample of its kind. */
void sim_cell_wear(struct sim_cell_spec *spec, const struct sim_cell_flaws *flaws);

/* Starts a cell whose spec is filled in, at rest. */
void sim_cell_start(struct sim_cell *cell, double temperature);

/* The state after so long at a constant current and air temperature. */
struct sim_cell_state sim_cell_after(struct sim_cell *cell, double current, double air,
                                     double seconds);

double sim_cell_capacity(const struct sim_cell *cell);

#endif
