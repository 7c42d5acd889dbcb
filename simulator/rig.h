/* rig.h - the insides of the world and its rigs, for the files that make them up. */
#ifndef SIMULATOR_RIG_H
#define SIMULATOR_RIG_H

#include "simulator/cell.h"
#include "simulator/cell_protector.h"
#include "simulator/chip.h"
#include "simulator/circuit.h"
#include "simulator/judge.h"
#include "simulator/slave.h"
#include "simulator/wiring.h"
#include "simulator/world.h"

struct sim_world {
    struct clock *clock;
    double began, time_scale;
    uint64_t noise;
    struct sim_air *airs;
    struct sim_rig *rigs;
    struct sim_fitted *models; /* of all cells, present and past */
};

/* What a person takes out of the holder. */
struct sim_pack {
    struct sim_cell cell;
    struct sim_cell_protector own_protector;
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
    unsigned protector_causes, cuts;
    unsigned tripping_sides;
    const char *abuse;
};

/* The whole circuit at one instant. */
struct sim_moment {
    double node_voltage, cell_voltage, current;
    struct sim_conditions conditions;
};

/* One instrument and its leads, as last wired up. */
struct sim_branch {
    struct sim_network circuit;
    double lead;
    bool connected, remote_sense;
};

/* What the instruments saw just before a sudden change. */
struct sim_past {
    double until;
    struct sim_solution seen[SIM_SIDE_COUNT];
};

enum { SIM_PAST_CHANGES = 16 };

struct sim_rig {
    struct sim_world *world;
    struct sim_air *air;
    struct sim_rig *next;

    struct sim_pack pack;
    struct sim_pack set_aside; /* while `swapped` */
    bool swapped, removed, backwards;
    struct sim_flaws flaws;
    double sense_resistor; /* as stated */
    struct sim_wiring wiring;
    double leak_conductance;

    struct sim_terminal terminals[SIM_SIDE_COUNT];
    double tripped_at[SIM_SIDE_COUNT];
    /* The pack feeds a supply's output capacitor; the current that first fills it is a short. */
    bool feeds_capacitor, inrush_trips;
    bool relays;
    struct sim_relay isolation_relay, charger_relay; /* always closed where there are none */

    /* These follow from the above, through sim_rig_wire_up(). */
    struct sim_network circuit;
    struct sim_branch branches[SIM_SIDE_COUNT];
    /* The shared wiring; and the same in `series`, unless sense leads make up for it. */
    double shared, series;
    bool driven; /* an instrument that reaches the node is on */

    double time, step; /* the next step to try */
    struct sim_moment moment;
    double charge, driven_voltage, driven_current;
    struct sim_judge judge;
    struct sim_past past[SIM_PAST_CHANGES]; /* a ring */
    size_t changes;
};

/* To change a rig or its pack: update it, make the change, then settle it. */
void sim_rig_update(struct sim_rig *rig);
void sim_rig_settle(struct sim_rig *rig);

void sim_rig_wire_up(struct sim_rig *rig);
struct sim_moment sim_rig_solve(const struct sim_rig *rig, const struct sim_cell_state *cell);
/* The voltage at an instrument, and the current out of it. */
struct sim_solution sim_rig_side(const struct sim_rig *rig, enum sim_side side,
                                 const struct sim_moment *moment);

/* Puts in a new pack with a ROM of its own, made to rig->pack.cell.spec. */
void sim_rig_renew_pack(struct sim_rig *rig);

void sim_world_update_rigs_in(struct sim_world *world, const struct sim_air *air);

#endif
