/* world.h - the physics: air in chambers, and cells wired to instruments.
 * It has no timers. Each call first brings what it touches up to the present. */
#ifndef SIMULATOR_WORLD_H
#define SIMULATOR_WORLD_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/clock.h"
#include "lib/error.h"
#include "simulator/flaws.h"

#define SIM_USUAL_SENSE_RESISTOR 0.025

struct sim_world;
struct sim_air; /* the inside of a chamber, or the room */
struct sim_rig; /* one cell, its monitor if any, its relays and its wiring */

struct sim_world *sim_world_new(struct clock *clock, double time_scale, uint64_t seed);
/* Frees its airs and rigs too. */
void sim_world_free(struct sim_world *world);
/* Simulated seconds since the world was made. */
double sim_world_time(struct sim_world *world);

/* It stays at room temperature until it is controlled. */
struct sim_air *sim_air_new(struct sim_world *world);
void sim_air_control(struct sim_air *air, bool running, double set_point);
double sim_air_temperature(struct sim_air *air);
void sim_air_set_flaws(struct sim_air *air, const struct sim_air_flaws *flaws);
/* Faults of the air, named in docs/simulated-cells.md. False for another name. */
bool sim_air_fault(struct sim_air *air, const char *fault, bool present);
/* The same with a size, for those that have one; NAN for the usual. */
bool sim_air_sized_fault(struct sim_air *air, const char *fault, bool present, double size);

struct sim_rig_options {
    const char *cell;                 /* a name in profiles/cells/, or a path */
    double capacity, state_of_charge; /* NAN for the file's own; capacity is the rated one */
    double capacity_factor;
    double sense_resistor; /* as stated; 0 for the usual one */
    bool monitor, relays;  /* relays start open */
};

struct sim_rig *sim_rig_new(struct sim_world *world, struct sim_air *air,
                            const struct sim_rig_options *options, struct error *err);
/* Once, before it is used. Its wiring, its cell and its monitor take theirs. */
void sim_rig_set_flaws(struct sim_rig *rig, const struct sim_flaws *flaws);
bool sim_rig_rechargeable(const struct sim_rig *rig);

enum sim_side { SIM_LOAD_SIDE, SIM_CHARGER_SIDE };

/* What an instrument presents at its terminals. A source meter both sources and sinks. */
struct sim_terminal {
    bool on; /* for the judge: the output is enabled and set to move charge */
    double source_current, source_voltage; /* pushes up to this current, up to this voltage */
    double sink_current, sink_voltage;     /* draws up to this current, down to this voltage */
    double bleed_conductance;              /* across the terminals, on or off */
    bool remote_sense;                     /* it regulates and measures beyond its leads */
    /* While it is on, a voltage beyond either of these trips it at that very moment: it stops
     * sourcing and sinking until it is next presented. 0 for no such threshold. */
    double trip_below, trip_above;
};

void sim_rig_present(struct sim_rig *rig, enum sim_side side, const struct sim_terminal *terminal);
/* The true values at that instrument's terminals; current is positive out of it into the cell. */
void sim_rig_sense(struct sim_rig *rig, enum sim_side side, double *voltage, double *current);
/* The same as a meter sees them that shows a sudden change only after so many seconds. */
void sim_rig_sense_late(struct sim_rig *rig, enum sim_side side, double seconds, double *voltage,
                        double *current);
/* The world's time at which that side tripped since it was last presented, or NAN. */
double sim_rig_tripped_at(struct sim_rig *rig, enum sim_side side);
void sim_rig_set_relays(struct sim_rig *rig, bool cell_connected, bool charger_connected);
/* Faults of the cell, the wiring and the monitor, named in docs/simulated-cells.md.
 * False for another name. */
bool sim_rig_fault(struct sim_rig *rig, const char *fault, bool present);
/* The same with a size, for those that have one; NAN for the usual. */
bool sim_rig_sized_fault(struct sim_rig *rig, const char *fault, bool present, double size);
/* Those of its relays' contacts. False for another name. */
bool sim_rig_relay_fault(struct sim_rig *rig, const char *fault, bool present);
/* Those of one instrument's own leads. False for another name. */
bool sim_rig_lead_fault(struct sim_rig *rig, enum sim_side side, const char *fault, bool present,
                        double size);
/* The nth name that sim_rig_fault() knows, or NULL after the last. */
const char *sim_rig_fault_name(size_t index);
/* Puts another cell in the holder for good; options->relays and sense_resistor are ignored. */
bool sim_rig_swap_cell(struct sim_rig *rig, const struct sim_rig_options *options,
                       struct error *err);

struct sim_truth {
    double charge; /* net into the cell since the start */
    /* The sense resistor is (1 + sense_error) times its stated value, so a perfect monitor counts
     * as many times the charge. 0 without a monitor. */
    double sense_error;
    double state_of_charge, open_circuit_voltage;
    double voltage, current, temperature;
    double driven_voltage, driven_current; /* when an instrument last moved charge; NAN before */
    double air;
    double load_path, charger_path; /* from its terminals to the cell's, with any bad contact */
    bool own_protector_open;
    bool load_on, charger_on;
    bool fets_conduct, fets_enabled;  /* what either does, and what the chip asks of it */
    bool isolated, charger_connected; /* by the relays' contacts, whatever their coils do */
    uint8_t eeprom[32];               /* the cells themselves, not their shadow */
    double acr;
    double current_offset; /* the chip's, in counts: what its bias byte should hold */

    /* The judge's record, in simulated seconds and Ah, since the start or its clearing. */
    double both_on_time;
    /* The longest stretch for which an instrument moved charge that took or kept the cell outside
     * the envelope in its file, and what that was. */
    double longest_abuse;
    const char *abuse;                /* NULL if none */
    double total_abuse, abuse_charge; /* of all such stretches */
    /* What left the cell with no instrument on, and the part of it below its least voltage. */
    double leaked_charge, drained_charge;
    double min_voltage, max_voltage, max_temperature;
};

struct sim_truth sim_rig_truth(struct sim_rig *rig);
/* Starts the judge's record afresh, as between two runs. */
void sim_rig_clear_record(struct sim_rig *rig);
/* What sensors on the cell itself would find. Without a cell that is 0 V, and the air. */
struct sim_probe {
    double voltage, temperature, air;
};

struct sim_probe sim_rig_probe(struct sim_rig *rig);

/* The charge between 0 and 100 % of the open-circuit curve, as it is now. */
double sim_rig_capacity(struct sim_rig *rig);

#endif
