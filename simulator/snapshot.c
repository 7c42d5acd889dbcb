#include "simulator/snapshot.h"

#include <math.h>
#include <stdlib.h>

#include "lib/alloc.h"
#include "simulator/air.h"
#include "simulator/rig.h"

/* Shares of the capacity. */
static const double STRIDE = 2e-4, RUN_UP = 0.25, FARTHEST = 1.5;
/* In capacities an hour, for a charge that stopped long before its taper. */
static const double CHARGE_RATE = 0.5;

struct sim_snapshot {
    struct sim_cell cell;
    double charge, air;
};

struct sim_snapshot *sim_rig_snapshot(struct sim_rig *rig)
{
    struct sim_snapshot *snapshot = alloc_array(1, sizeof *snapshot);

    sim_rig_update(rig);
    *snapshot =
        (struct sim_snapshot){ rig->pack.cell, rig->charge, sim_air_mean_at(rig->air, rig->time) };
    return snapshot;
}

void sim_snapshot_free(struct sim_snapshot *snapshot)
{
    free(snapshot);
}

/* The voltage still to go: positive before the ending, and negative after it. */
static double margin(const struct sim_cell_state *state, struct sim_ending ending)
{
    double rise = ending.voltage - (state->voltage + ending.current * state->resistance);

    return ending.current > 0 ? rise : -rise;
}

static void shift(struct sim_cell *cell, double charge)
{
    cell->state.charge += charge;
    cell->state = sim_cell_after(cell, 0, cell->state.temperature, 0);
}

static void advance(struct sim_cell *cell, struct sim_ending ending, double air, double stride)
{
    double current = ending.current;

    if (current > 0)
        current =
            fmax(current, fmin((ending.voltage - cell->state.voltage) / cell->state.resistance,
                               CHARGE_RATE * cell->spec.capacity));
    cell->state = sim_cell_after(cell, current, air, 3600 * stride / current);
}

/* The charge from the cell as it is to the ending. Time cannot run back, so an ending that was
 * passed is found by moving the charge alone. */
static double distance(struct sim_cell *cell, struct sim_ending ending, double air)
{
    double before = margin(&cell->state, ending);
    bool passed = before <= 0;
    double stride =
        copysign(STRIDE * cell->spec.capacity, passed ? -ending.current : ending.current);

    for (int strides = 0; strides * STRIDE < FARTHEST; strides++) {
        if (passed)
            shift(cell, stride);
        else
            advance(cell, ending, air, stride);

        double after = margin(&cell->state, ending);
        if ((after <= 0) != passed)
            return stride * (strides + before / (before - after));
        before = after;
    }
    return NAN;
}

double sim_snapshot_charge_at(const struct sim_snapshot *snapshot, struct sim_ending ending)
{
    struct sim_cell cell = snapshot->cell;

    if (!(fabs(ending.current) > 0) || isnan(ending.voltage))
        return NAN;
    if (isnan(ending.temperature))
        return snapshot->charge + distance(&cell, ending, snapshot->air);

    /* Diffusion needs a run-up to settle at another temperature. */
    double back = -copysign(RUN_UP * cell.spec.capacity, ending.current);
    cell.state.temperature = ending.temperature;
    cell.spec.fade = 0;
    cell.spec.break_in_cycles = INFINITY;
    shift(&cell, back);
    return snapshot->charge + back + distance(&cell, ending, ending.temperature);
}
