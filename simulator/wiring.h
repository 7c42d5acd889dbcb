/* wiring.h - the resistance between the instruments and a cell.
 *
 *     load ---- lead ---+
 *                       node --- shared --- pack --- cell
 *     charger - lead ---+
 *
 * The shared part is the fuse, the relay and the holder. The pack's part is its FETs and its sense
 * resistor, so a monitor sees the cell itself. */
#ifndef SIMULATOR_WIRING_H
#define SIMULATOR_WIRING_H

#include "simulator/circuit.h"
#include "simulator/flaws.h"

struct sim_wire_run {
    double resistance;
    double bad_contact; /* more of it, for as long as that fault lasts */
    bool open;
};

struct sim_wiring {
    struct sim_wire_run leads[SIM_SIDE_COUNT], shared;
    double pack;
    double drift, drift_period;
    double factor, drift_due; /* what drift makes of the wires, and until when */
};

void sim_wiring_start(struct sim_wiring *wiring, const struct sim_wiring_flaws *flaws,
                      bool monitored, double sense_resistor, double now);
/* To be called at drift_due. */
void sim_wiring_drift(struct sim_wiring *wiring);

static inline double sim_wiring_resistance(const struct sim_wiring *wiring,
                                           const struct sim_wire_run *run)
{
    return run->resistance * wiring->factor + run->bad_contact;
}

#endif
