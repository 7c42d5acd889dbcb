/* air.h - the temperature in a chamber, as a function of time between two changes of control. */
#ifndef SIMULATOR_AIR_H
#define SIMULATOR_AIR_H

#include <stdbool.h>

#include "simulator/world.h"

struct sim_air {
    struct sim_world *world;
    struct sim_air *next;
    bool running, stuck, runaway;
    double set_point;
    struct sim_air_flaws flaws;
    bool door_open;
    double defrost, stall, swing; /* the sizes of those faults; 0 while absent */

    /* It ramps from `from` at `since` until `ramp_end`, then closes the last `gap` with `lag`. */
    double since, from, slope, ramp_end;
    double target, gap, lag;
    double ripple, ripple_rate, ripple_phase;
};

/* time must not be before the last change of control. */
double sim_air_at(const struct sim_air *air, double time);
/* Without its ripple. */
double sim_air_mean_at(const struct sim_air *air, double time);

#endif
