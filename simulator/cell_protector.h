/* cell_protector.h - the protection board under a cell's own wrapper. Nothing can ask it why the
 * cell has gone. */
#ifndef SIMULATOR_CELL_PROTECTOR_H
#define SIMULATOR_CELL_PROTECTOR_H

#include <stdbool.h>

/* Why it is open. */
enum { SIM_CUT_LOW = 1, SIM_CUT_HIGH = 2, SIM_CUT_CURRENT = 4 };

struct sim_cell_protector {
    double low, latching_low, high, current; /* its thresholds; 0 for none */
    unsigned cuts;
    double cut_at;
};

static inline bool sim_cell_protector_fitted(const struct sim_cell_protector *protector)
{
    return protector->low + protector->latching_low + protector->high + protector->current > 0;
}

struct sim_cell_protector_input {
    double voltage, current;
    bool driven;  /* an instrument is on */
    bool charger; /* the terminals are above the cell */
};

/* The cuts that it would make now. */
unsigned sim_cell_protector_cuts(const struct sim_cell_protector *protector,
                                 const struct sim_cell_protector_input *input, double now);

#endif
