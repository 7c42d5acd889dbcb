/* wire.h - a simulated 1-Wire bus as its master sees it. Slots take no time here. */
#ifndef SIMULATOR_WIRE_H
#define SIMULATOR_WIRE_H

#include "simulator/adapters.h"

enum sim_presence { SIM_WIRE_PRESENCE, SIM_WIRE_EMPTY, SIM_WIRE_SHORT };

enum sim_presence sim_wire_reset(struct sim_wire *wire);

/* These write, and return what the line carried. Write ones to read. */
bool sim_wire_bit(struct sim_wire *wire, bool bit);
uint8_t sim_wire_byte(struct sim_wire *wire, uint8_t byte);

struct sim_search_step {
    bool taken, conflict, unanswered;
};

/* The three slots of one bit of a search, taking `preferred` at a conflict. */
struct sim_search_step sim_wire_search_step(struct sim_wire *wire, bool preferred);

/* The master holds the line hard high for so long, as a device without a supply needs. */
void sim_wire_pull_up(struct sim_wire *wire, double seconds);
/* The master's timing does not suit the cable, so it misreads some bits. */
void sim_wire_set_marginal(struct sim_wire *wire, bool marginal);

/* None of the devices hears a master that runs at overdrive speed. */
void sim_wire_set_overdrive(struct sim_wire *wire, bool overdrive);

#endif
