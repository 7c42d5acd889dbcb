/* snapshot.h - a copy of a cell, which can say where a step would have ended on a perfect bench. */
#ifndef SIMULATOR_SNAPSHOT_H
#define SIMULATOR_SNAPSHOT_H

#include "simulator/world.h"

struct sim_snapshot;

/* Not to be used after its world is freed. */
struct sim_snapshot *sim_rig_snapshot(struct sim_rig *rig);
void sim_snapshot_free(struct sim_snapshot *snapshot);

/* The end of a step, at the cell's own terminals. */
struct sim_ending {
    double voltage;
    double current;     /* the taper's end in a charge; negative in a discharge */
    double temperature; /* of the air; NAN to go on as things were */
};

/* What sim_truth's `charge` would be at that ending, whether the copy has yet to reach it or has
 * passed it. NAN if the cell never gets there. */
double sim_snapshot_charge_at(const struct sim_snapshot *snapshot, struct sim_ending ending);

#endif
