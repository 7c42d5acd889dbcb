/* channel.h - one cell: reading it, guarding it, switching its outputs and stepping its run.
 * Its state is written only from the table in daemon/control/transitions.c. */
#ifndef DAEMON_CHANNEL_CHANNEL_H
#define DAEMON_CHANNEL_CHANNEL_H

#include "daemon/channel/eeprom_request.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/status.h"

/* What a channel tells its station. */
struct channel_events {
    /* A tick has ended with no run on the channel. */
    void (*free)(void *ctx, int index);
    /* Its cell is too hot for the others in its chamber. */
    void (*hot)(void *ctx, int index);
    void (*tripped)(void *ctx, int index);
};

struct channel_options {
    const struct station_config *station;
    int index;
    const struct device *devices;
    struct ports *ports;
    struct clock *clock;
    struct store *store;
    double time_scale;
    struct logbook_listener listener;
    const struct channel_events *events;
    void *ctx;
};

/* Switches the outputs off. */
struct channel *channel_new(const struct channel_options *options);
/* After its instruments, and before its bus. Sends nothing. */
void channel_free(struct channel *channel);
/* Takes up the trip, the alarm and the unfinished EEPROM write that the last daemon left. */
void channel_restore(struct channel *channel, const json_t *station_facts);

/* Takes a run, new or restored. The channel must be available. */
void channel_start(struct channel *channel, struct run *run);
/* These are false if the channel's state gives them no meaning. */
bool channel_pause(struct channel *channel);
bool channel_resume(struct channel *channel);
bool channel_stop(struct channel *channel);
bool channel_request_pack(struct channel *channel, struct pack_request *request);

/* These say why not. */
bool channel_reset(struct channel *channel, struct error *err);
bool channel_skip(struct channel *channel, struct error *err);
/* A person has measured the cell of a pack whose monitor is asleep. */
bool channel_wake(struct channel *channel, double cell_voltage, struct error *err);
/* Sets err to "channel NAME what". Returns false. */
bool channel_refuse(const struct channel *channel, const char *what, struct error *err);

/* Does nothing unless that run is the channel's. */
void channel_rename_cell(struct channel *channel, int64_t run, const char *cell);
void channel_fault(struct channel *channel, enum fault fault, const char *message);
/* Interrupts the run, and lets nothing go on. */
void channel_shut_down(struct channel *channel);

const struct parts *channel_parts(const struct channel *channel);
/* NULL if there is none. */
const struct run *channel_run(const struct channel *channel);
bool channel_is_available(const struct channel *channel);
bool channel_is_tripped(const struct channel *channel);
/* It is switching, or waits for the pack, the disk or its chamber. */
bool channel_is_busy(const struct channel *channel);
void channel_status(const struct channel *channel, struct channel_status *status);

#endif
