/* instrument.h - a simulated instrument of any model: its messages, replies, state and faults. */
#ifndef SIMULATOR_INSTRUMENT_INSTRUMENT_H
#define SIMULATOR_INSTRUMENT_INSTRUMENT_H

#include "simulator/device.h"
#include "simulator/instrument/controller.h"
#include "simulator/instrument/latency.h"
#include "simulator/instrument/multimeter.h"
#include "simulator/instrument/output.h"
#include "simulator/instrument/program.h"
#include "simulator/instrument/scpi.h"
#include "simulator/instrument/variants.h"
#include "simulator/sim.h"

/* Those that last. docs/simulated-instruments.md describes them. */
enum sim_instrument_fault {
    FAULT_DEAF = 1 << 0,
    FAULT_STUCK_ON = 1 << 1,
    FAULT_WELDED = 1 << 2,
    FAULT_OVP_TRIP = 1 << 3,
    FAULT_OCP_TRIP = 1 << 4,
    FAULT_CROWBAR = 1 << 5,
    FAULT_LEAKY = 1 << 6,
    FAULT_WRONG_MODE = 1 << 7,
    FAULT_FROZEN = 1 << 8,
    FAULT_MISREADING = 1 << 9,
    FAULT_UNSETTLED = 1 << 10,
    FAULT_OVERFLOW = 1 << 11,
    FAULT_TRAILING_BYTE = 1 << 12,
    FAULT_SLUGGISH = 1 << 13,
    FAULT_IDENTITY_ONCE = 1 << 14,
    FAULT_TSP = 1 << 15,
    FAULT_SENSOR_ERROR = 1 << 16,
    FAULT_OPEN_LEAD = 1 << 17,
    FAULT_REVERSED = 1 << 18,
    FAULT_DETACHED = 1 << 19,
};

struct sim_instrument_options {
    const struct sim_model *model;
    struct sim_world *world;
    struct clock *clock;
    double time_scale;
    uint64_t seed;
    int unit;            /* goes into its serial number and its errors */
    enum link_kind port; /* which of its own ports is in use */
    bool instant;        /* never busy, and loses nothing */
};

enum { SIM_MESSAGE_SIZE = 256 };

struct sim_instrument {
    struct sim_device device;
    const struct sim_model *model;
    struct sim_world *world;
    struct clock *clock;
    double time_scale;
    enum link_kind port;
    bool instant;
    uint64_t random;
    char identity[100];

    unsigned faults, variants;
    bool remote, identified;
    bool on_gpib; /* where being addressed makes it remote, and every reply ends with LF */
    struct sim_output outputs[SIM_MAX_OUTPUTS];
    struct sim_timed_program programs[SIM_MAX_OUTPUTS][SIM_PROGRAM_KINDS];
    int output_count, selected;
    struct sim_controller controller;
    struct sim_multimeter multimeter;
    struct scpi_state scpi;
    struct sim_traffic traffic;
    struct sim_latency latency;

    char input[SIM_MESSAGE_SIZE], reply[SIM_MESSAGE_SIZE];
    size_t input_length, reply_length;
    bool overrun;
    struct timer silence;
    double arrived_at, busy_until, deaf_until;
};

/* Freed through its device. */
struct sim_instrument *sim_instrument_new(const struct sim_instrument_options *options);
void sim_instrument_wire(struct sim_instrument *instrument, int output, struct sim_rig *rig,
                         enum sim_side side);

/* What follows is for the models. */

/* As at power-on, but for what it keeps in non-volatile memory. */
void sim_instrument_power_on(struct sim_instrument *instrument);
void sim_instrument_reset_programs(struct sim_instrument *instrument);
/* The voltage at its sense terminals, when it has this at its output terminals. */
double sim_sensed_voltage(const struct sim_output *output, double voltage);
bool sim_senses_nothing(const struct sim_output *output);
bool sim_instrument_fault(struct sim_device *device, const char *fault, bool present);
/* Seeded, between -1 and 1, and most often near 0. */
double sim_instrument_scatter(struct sim_instrument *instrument);

/* False if the message that has just arrived came too soon after the last, and is lost. */
bool sim_instrument_hears(struct sim_instrument *instrument);
/* Each counts a command, and keeps the instrument busy. A setter is to be obeyed only if true. */
void sim_instrument_take_query(struct sim_instrument *instrument);
bool sim_instrument_take_setter(struct sim_instrument *instrument);
void sim_instrument_work(struct sim_instrument *instrument, double seconds);
/* A sluggish instrument hears nothing for a while after this command. */
void sim_instrument_dawdle(struct sim_instrument *instrument);

/* These build the reply, which leaves with its terminator once the message has been obeyed. */
void sim_reply_bytes(struct sim_instrument *instrument, const void *bytes, size_t length);
void sim_reply_text(struct sim_instrument *instrument, const char *text);
void sim_reply_fixed(struct sim_instrument *instrument, double value, int decimals);
void sim_reply_exponent(struct sim_instrument *instrument, double value, bool plus);
/* In the model's notation. */
void sim_reply_number(struct sim_instrument *instrument, double value, int decimals);
void sim_reply_identity(struct sim_instrument *instrument);

#endif
