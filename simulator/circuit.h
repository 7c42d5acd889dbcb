/* circuit.h - the direct-current solution of two instruments and a pack that meet at one node. */
#ifndef SIMULATOR_CIRCUIT_H
#define SIMULATOR_CIRCUIT_H

#include <stdbool.h>

#include "simulator/world.h"

enum { SIM_SIDE_COUNT = 2 };

/* A current that is 0 up to `from` volts at the node and rises through a lead to `limit`. */
struct sim_current_ramp {
    double from, to, conductance, limit;
};

/* What the instruments that reach the node push into it. Start it zeroed. */
struct sim_network {
    struct sim_current_ramp ramps[2 * SIM_SIDE_COUNT];
    int ramp_count;
    double full_current; /* with every ramp at 0 */
    double conductance;
    bool loaded; /* by more than a bleeder */
};

struct sim_pack_port {
    double voltage, resistance;
    bool may_charge, may_discharge; /* with only one, it is through the other FET's body diode */
};

struct sim_solution {
    double voltage; /* of the node; one that floats is as low as it can be */
    double current; /* into the pack; exactly 0 when that is blocked */
};

void sim_circuit_add(struct sim_network *circuit, const struct sim_terminal *terminal, double lead);
double sim_circuit_current(const struct sim_network *circuit, double voltage);

/* `guess` is a likely current. A right one saves time, and a wrong one does no harm. */
struct sim_solution sim_circuit_solve(const struct sim_network *circuit,
                                      const struct sim_pack_port *pack, double guess);

#endif
