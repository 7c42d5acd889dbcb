#include "simulator/air.h"

#include <math.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/noise.h"
#include "simulator/rig.h"

static const double ROOM = 23, RUNAWAY = 85;
static const double HEATING_RATE = 3.0 / 60, COOLING_RATE = 2.0 / 60;
static const double CONTROLLED_LAG = 90, OVERSHOOT_LAG = 240, IDLE_LAG = 1800;
static const double RIPPLE = 0.2, RIPPLE_PERIOD = 180, SWING_PERIOD = 600;
static const double USUAL_DEFROST = 4.5, USUAL_STALL = 3.5, USUAL_SWING = 1;

double sim_air_mean_at(const struct sim_air *air, double time)
{
    if (time < air->ramp_end)
        return air->from + air->slope * (time - air->since);

    double lags = (time - air->ramp_end) / air->lag;
    return lags > 20 ? air->target : air->target - air->gap * exp(-lags);
}

double sim_air_at(const struct sim_air *air, double time)
{
    return sim_air_mean_at(air, time) +
           air->ripple * noise_wave(time * air->ripple_rate + air->ripple_phase);
}

static double target_of(const struct sim_air *air, double present)
{
    if (air->runaway)
        return RUNAWAY;
    if (air->stuck)
        return present;
    if (!air->running || air->door_open)
        return ROOM;
    return air->set_point + sim_flaw_or(air->flaws.offset, 0) + air->defrost +
           (air->set_point < ROOM ? air->stall : -air->stall);
}

static void set_ripple(struct sim_air *air)
{
    bool swings = air->swing > 0;

    air->ripple = swings ? air->swing : air->running ? sim_flaw_or(air->flaws.ripple, RIPPLE) : 0;
    air->ripple_rate =
        1 / sim_flaw_or(air->flaws.ripple_period, swings ? SWING_PERIOD : RIPPLE_PERIOD);
}

static double slope_for(const struct sim_air *air, double distance)
{
    if (distance <= 0)
        return -sim_flaw_or(air->flaws.per_minute / 60, COOLING_RATE);
    /* A defrost has a heater of its own. */
    return air->defrost > 0 ? HEATING_RATE : sim_flaw_or(air->flaws.per_minute / 60, HEATING_RATE);
}

static void set_course(struct sim_air *air)
{
    /* Cells must first live through the course that is about to be forgotten. */
    sim_world_update_rigs_in(air->world, air);

    double now = sim_world_time(air->world), present = sim_air_mean_at(air, now);
    double target = target_of(air, present), distance = target - present;
    bool overshoots = air->running && air->flaws.overshoot > 0 && air->defrost == 0;

    set_ripple(air);
    /* To be told the same again must not start another overshoot. */
    if (overshoots && target == air->target && air->lag == OVERSHOOT_LAG)
        return;
    air->from = present;
    air->since = now;
    air->target = target;
    air->slope = slope_for(air, distance);

    double ramp_time;
    if (overshoots) {
        air->lag = OVERSHOOT_LAG;
        ramp_time =
            (fabs(distance) + fmin(air->flaws.overshoot, fabs(distance) / 2)) / fabs(air->slope);
    } else {
        air->lag = air->running || air->runaway ? CONTROLLED_LAG : IDLE_LAG;
        ramp_time = fmax(0, distance / air->slope - air->lag);
    }
    air->ramp_end = now + ramp_time;
    air->gap = distance - air->slope * ramp_time;
}

struct sim_air *sim_air_new(struct sim_world *world)
{
    struct sim_air *air = alloc_array(1, sizeof *air);

    air->world = world;
    air->from = air->target = air->set_point = ROOM;
    air->lag = IDLE_LAG;
    air->flaws = sim_no_flaws().air;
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

void sim_air_set_flaws(struct sim_air *air, const struct sim_air_flaws *flaws)
{
    sim_world_update_rigs_in(air->world, air);
    air->flaws = *flaws;
    set_course(air);
}

bool sim_air_fault(struct sim_air *air, const char *fault, bool present)
{
    return sim_air_sized_fault(air, fault, present, NAN);
}

bool sim_air_sized_fault(struct sim_air *air, const char *fault, bool present, double size)
{
    if (strcmp(fault, "stuck") == 0)
        air->stuck = present;
    else if (strcmp(fault, "runaway") == 0)
        air->runaway = present;
    else if (strcmp(fault, "door-open") == 0)
        air->door_open = present;
    else if (strcmp(fault, "defrost") == 0)
        air->defrost = present ? sim_flaw_or(size, USUAL_DEFROST) : 0;
    else if (strcmp(fault, "stalls-short") == 0)
        air->stall = present ? sim_flaw_or(size, USUAL_STALL) : 0;
    else if (strcmp(fault, "swings") == 0)
        air->swing = present ? sim_flaw_or(size, USUAL_SWING) : 0;
    else
        return false;
    set_course(air);
    return true;
}
