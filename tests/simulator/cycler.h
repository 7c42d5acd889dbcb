/* cycler.h - an ideal cycler wired straight to one simulated cell, without instruments. */
#ifndef TESTS_SIMULATOR_CYCLER_H
#define TESTS_SIMULATOR_CYCLER_H

#include <math.h>
#include <stdlib.h>

#include "simulator/world.h"

#define CYCLER_TICK 10.0

struct cycler {
    struct clock clock;
    struct sim_world *world;
    struct sim_air *air;
    struct sim_rig *rig;
    bool monitor;
    /* Called after each tick. May be NULL. */
    void (*watch)(struct cycler *cycler);
};

/* The end of a step, placed between two ticks. */
struct cycler_end {
    double time, charge;
};

static inline struct sim_rig_options cycler_options(const char *cell, bool monitor)
{
    return (struct sim_rig_options){ .cell = cell,
                                     .capacity = NAN,
                                     .state_of_charge = NAN,
                                     .capacity_factor = 1,
                                     .monitor = monitor };
}

static inline void cycler_open(struct cycler *cycler, struct sim_rig_options options, uint64_t seed)
{
    struct error err;

    *cycler = (struct cycler){ .monitor = options.monitor };
    clock_init(&cycler->clock);
    cycler->world = sim_world_new(&cycler->clock, 1, seed);
    cycler->air = sim_air_new(cycler->world);
    cycler->rig = sim_rig_new(cycler->world, cycler->air, &options, &err);
    if (!cycler->rig)
        exit(error_print(stderr, "cycler", &err));
}

static inline void cycler_close(struct cycler *cycler)
{
    sim_world_free(cycler->world);
    clock_destroy(&cycler->clock);
}

static inline struct sim_truth cycler_wait(struct cycler *cycler, double seconds)
{
    clock_advance(&cycler->clock, seconds);
    if (cycler->watch)
        cycler->watch(cycler);
    return sim_rig_truth(cycler->rig);
}

static inline void cycler_source(struct cycler *cycler, double current, double voltage)
{
    /* As on the application note's bench, a pack is charged through plain leads. */
    sim_rig_present(cycler->rig, SIM_CHARGER_SIDE,
                    &(struct sim_terminal){ .on = current > 0,
                                            .source_current = current,
                                            .source_voltage = voltage,
                                            .remote_sense = !cycler->monitor });
}

static inline void cycler_sink(struct cycler *cycler, double current)
{
    sim_rig_present(cycler->rig, SIM_LOAD_SIDE,
                    &(struct sim_terminal){ .on = current > 0, .sink_current = current });
}

static inline struct cycler_end cycler_rest(struct cycler *cycler, double seconds)
{
    for (int tick = 0; tick * CYCLER_TICK < seconds; tick++)
        cycler_wait(cycler, fmin(CYCLER_TICK, seconds - tick * CYCLER_TICK));
    return (struct cycler_end){ clock_now(&cycler->clock), sim_rig_truth(cycler->rig).charge };
}

static inline struct cycler_end cycler_soak(struct cycler *cycler, double temperature,
                                            double seconds)
{
    sim_air_control(cycler->air, true, temperature);
    return cycler_rest(cycler, seconds);
}

static inline struct cycler_end cycler_charge(struct cycler *cycler, double current, double voltage,
                                              double taper)
{
    cycler_source(cycler, current, voltage);

    struct sim_truth before = sim_rig_truth(cycler->rig), after;
    while ((after = cycler_wait(cycler, CYCLER_TICK)).current > taper)
        before = after;
    cycler_source(cycler, 0, 0);

    double late =
        before.current > taper ? (taper - after.current) / (before.current - after.current) : 1;
    return (struct cycler_end){ clock_now(&cycler->clock) - late * CYCLER_TICK,
                                after.charge - late * (after.charge - before.charge) };
}

/* Ends at that voltage of the cell itself, and rests until a tick after that. */
static inline struct cycler_end cycler_discharge(struct cycler *cycler, double current,
                                                 double voltage)
{
    const double fets_and_sense_resistor = cycler->monitor ? 0.055 : 0;
    double end;

    sim_rig_present(
        cycler->rig, SIM_LOAD_SIDE,
        &(struct sim_terminal){ .on = true,
                                .sink_current = current,
                                .remote_sense = true,
                                .trip_below = voltage - current * fets_and_sense_resistor });
    while (isnan(end = sim_rig_tripped_at(cycler->rig, SIM_LOAD_SIDE)))
        cycler_wait(cycler, CYCLER_TICK);
    clock_advance(&cycler->clock, end + CYCLER_TICK - clock_now(&cycler->clock));
    return (struct cycler_end){ end, sim_rig_truth(cycler->rig).charge };
}

#endif
