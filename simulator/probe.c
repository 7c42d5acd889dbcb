/* probe.c - a cell as the sensors on it find it. */
#include "simulator/air.h"
#include "simulator/rig.h"

struct sim_probe sim_rig_probe(struct sim_rig *rig)
{
    sim_rig_update(rig);

    double air = sim_air_at(rig->air, rig->time);
    if (rig->removed)
        return (struct sim_probe){ 0, air, air };
    return (struct sim_probe){ rig->moment.cell_voltage, rig->pack.cell.state.temperature, air };
}
