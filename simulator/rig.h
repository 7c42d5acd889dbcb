/* rig.h - the insides of the world and its rigs, for the files that make them up. */
#ifndef SIMULATOR_RIG_H
#define SIMULATOR_RIG_H

#include "simulator/cell.h"
#include "simulator/chip.h"
#include "simulator/circuit.h"
#include "simulator/judge.h"
#include "simulator/slave.h"
#include "simulator/world.h"

struct sim_world {
    struct clock *clock;
    double began, time_scale;
    uint64_t noise;
    struct sim_air *airs;
    struct sim_rig *rigs;
};

/* What a person takes out of the holder. */
struct sim_pack {
    struct sim_cell cell;
    bool monitored, fets_shorted;
    struct sim_chip chip;
    struct sim_slave slave;
};

struct sim_relay {
    bool energized, welded, stuck_open;
};

static inline bool sim_relay_closed(const struct sim_relay *relay)
{
    return relay->welded || (relay->energized && !relay->stuck_open);
}

/* Whatever must be dealt with at the moment that it begins. */
struct sim_conditions {
    unsigned protector_causes;
    unsigned tripping_sides;
    const char *abuse;
};

/* The whole circuit at one instant. */
struct sim_moment {
    double node_voltage, cell_voltage, current;
    struct sim_conditions conditions;
};

struct sim_rig {
    struct sim_world *world;
    struct sim_air *air;
    struct sim_rig *next;

    struct sim_pack pack;
    struct sim_pack set_aside; /* while `swapped` */
    bool swapped, removed, open_lead;
    double leak_conductance;

    struct sim_terminal terminals[SIM_SIDE_COUNT];
    double tripped_at[SIM_SIDE_COUNT];
    /* The pack feeds a supply's output capacitor; the current that first fills it is a short. */
    bool feeds_capacitor, inrush_trips;
    bool relays;
    struct sim_relay isolation_relay, charger_relay; /* always closed where there are none */
    struct sim_circuit circuit, sides[SIM_SIDE_COUNT];

    double time, step; /* the next step to try */
    struct sim_moment moment;
    double charge;
    struct sim_judge judge;
};

/* To change a rig or its pack: update it, make the change, then settle it. */
void sim_rig_update(struct sim_rig *rig);
void sim_rig_settle(struct sim_rig *rig);

/* The voltage at an instrument, and the current out of it, with the node at this voltage. */
struct sim_solution sim_rig_side(const struct sim_rig *rig, enum sim_side side,
                                 double node_voltage);

/* Puts in a new pack with a ROM of its own, made to rig->pack.cell.spec. */
void sim_rig_renew_pack(struct sim_rig *rig);

void sim_world_update_rigs_in(struct sim_world *world, const struct sim_air *air);

#endif
