#include "simulator/world.h"

#include <stdlib.h>

#include "lib/alloc.h"
#include "simulator/air.h"
#include "simulator/rig.h"

struct sim_world *sim_world_new(struct clock *clock, double time_scale, uint64_t seed)
{
    struct sim_world *world = alloc_array(1, sizeof *world);

    world->clock = clock;
    world->began = clock_now(clock);
    world->time_scale = time_scale;
    world->noise = seed;
    return world;
}

void sim_world_free(struct sim_world *world)
{
    if (!world)
        return;
    while (world->rigs) {
        struct sim_rig *rig = world->rigs;
        world->rigs = rig->next;
        free(rig);
    }
    while (world->airs) {
        struct sim_air *air = world->airs;
        world->airs = air->next;
        free(air);
    }
    while (world->models) {
        struct sim_fitted *model = world->models;
        world->models = model->next;
        free(model);
    }
    free(world);
}

double sim_world_time(struct sim_world *world)
{
    return (clock_now(world->clock) - world->began) * world->time_scale;
}

void sim_world_update_rigs_in(struct sim_world *world, const struct sim_air *air)
{
    for (struct sim_rig *rig = world->rigs; rig; rig = rig->next)
        if (rig->air == air)
            sim_rig_update(rig);
}
