#include "simulator/air.h"

#include <math.h>
#include <string.h>

#include "simulator/noise.h"
#include "simulator/rig.h"
#include "lib/alloc.h"

static const double ROOM = 23, RUNAWAY = 85;
static const double HEATING_RATE = 3.0 / 60, COOLING_RATE = 2.0 / 60;
static const double CONTROLLED_LAG = 90, IDLE_LAG = 1800;
static const double RIPPLE = 0.2, RIPPLE_PERIOD = 180;

static double mean_at(const struct sim_air *air, double time)
{
    if (time < air->ramp_end)
        return air->from + air->slope * (time - air->since);

    double lags = (time - air->ramp_end) / air->lag;
    return lags > 20 ? air->target : air->target - air->gap * exp(-lags);
}

double sim_air_at(const struct sim_air *air, double time)
{
    /* Two parabolas are as good as a sine here, and cheaper. */
    double turns = time * (1 / RIPPLE_PERIOD) + air->ripple_phase;
    double phase = 2 * (turns - (double)(int64_t)turns) - 1;

    return mean_at(air, time) + air->ripple * 4 * phase * (1 - fabs(phase));
}

static void set_course(struct sim_air *air)
{
    /* Cells must first live through the course that is about to be forgotten. */
    sim_world_update_rigs_in(air->world, air);

    double now = sim_world_time(air->world);
    bool driven = air->running || air->runaway;

    air->from = mean_at(air, now);
    air->since = now;
    if (air->runaway)
        air->target = RUNAWAY;
    else if (air->stuck)
        air->target = air->from;
    else
        air->target = air->running ? air->set_point : ROOM;
    air->lag = driven ? CONTROLLED_LAG : IDLE_LAG;
    air->ripple = air->running ? RIPPLE : 0;

    double distance = air->target - air->from;
    air->slope = distance > 0 ? HEATING_RATE : -COOLING_RATE;
    double ramp_time = fmax(0, distance / air->slope - air->lag);
    air->ramp_end = now + ramp_time;
    air->gap = distance - air->slope * ramp_time;
}

struct sim_air *sim_air_new(struct sim_world *world)
{
    struct sim_air *air = alloc_array(1, sizeof *air);

    air->world = world;
    air->from = air->target = air->set_point = ROOM;
    air->lag = IDLE_LAG;
    air->ripple_phase = noise_between(&world->noise, 0, 1);
    air->next = world->airs;
    world->airs = air;
    return air;
}

void sim_air_control(struct sim_air *air, bool running, double set_point)
{
    air->running = running;
    if (isfinite(set_point))
        air->set_point = set_point;
    set_course(air);
}

double sim_air_temperature(struct sim_air *air)
{
    return sim_air_at(air, sim_world_time(air->world));
}

bool sim_air_fault(struct sim_air *air, const char *fault, bool present)
{
    if (strcmp(fault, "stuck") == 0)
        air->stuck = present;
    else if (strcmp(fault, "runaway") == 0)
        air->runaway = present;
    else
        return false;
    set_course(air);
    return true;
}
