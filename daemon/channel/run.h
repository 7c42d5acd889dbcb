/* run.h - one run of a profile on a channel, and the checkpoint from which it resumes. */
#ifndef DAEMON_CHANNEL_RUN_H
#define DAEMON_CHANNEL_RUN_H

#include "daemon/control/battery_watch.h"
#include "daemon/control/coulomb_counter.h"
#include "daemon/control/sequencer.h"
#include "daemon/store/reader.h"
#include "drivers/onewire/bus.h"
#include "lib/clock.h"

struct run {
    int64_t id;
    char *cell;
    struct profile *profile;
    struct plan *plan;
    enum run_state state;
    char queue_reason[240];
    json_t *offsets;       /* every measurement of the monitor's offset */
    json_t *first_warning; /* of a battery monitor; NULL if none */

    /* The checkpoint: these, with sequencer.at. */
    struct sequencer sequencer;
    struct coulomb_counter counter;
    struct battery_watch watch;
    struct rom pack;
    bool confirmed;  /* queued: a person has said that the right cell is in place */
    bool after_trip; /* queued: the channel has tripped since */
    bool prepared;   /* the pack is backed up and marked, and steps may begin */
    int token;
    int bench; /* a hash of the instruments' identities and the sense resistor */
    uint8_t backup[EEPROM_SIZE];
    bool count_lost; /* and the sequencer has yet to be told */
    int step_number;
    int next_flags; /* for the next sample */
    double leak;
    double lead_drop, lead_current; /* between the cell and the load's terminals */
    char failure[400];              /* why it will end as failed, or "" */
    /* The run's time at one moment of the computer's. */
    double anchor_time;
    struct calendar anchor;

    double last_time;        /* of the last reading that a step took */
    double last_sample_time; /* -1 before the first */
    double last_temperature, last_voltage;
};

/* Takes the profile, also on failure. */
struct run *run_new(struct profile *profile, const char *cell, bool has_monitor, struct error *err);
void run_free(struct run *run);

/* JSON text, which the caller frees. */
char *run_checkpoint(const struct run *run);

/* Takes up a stored run where its checkpoint and its last sample left it. */
bool run_restore(struct run *run, const json_t *facts, const struct sample *last,
                 const struct calendar *now, double time_scale, struct error *err);

/* FNV-1a, for checkpoints. */
int run_hash(int hash, const void *bytes, size_t length);

#endif
