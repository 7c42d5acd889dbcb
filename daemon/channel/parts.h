/* parts.h - what every part of a channel is given: its equipment, the parts that live as long as
 * the daemon, and the way to report to the channel. Nothing here changes after start-up.
 *
 * A part calls only parts that come before it in docs/architecture.md. Anything else it reports.
 * A report may end the run; what belonged to the run stays valid until the next tick. */
#ifndef DAEMON_CHANNEL_PARTS_H
#define DAEMON_CHANNEL_PARTS_H

#include "daemon/bench/config.h"
#include "daemon/control/fault.h"
#include "daemon/control/transitions.h"
#include "daemon/store/store.h"

/* One of the station file's [instrument] sections; what does not apply is NULL. */
struct device {
    struct instrument *instrument;
    struct onewire_bus *bus;
    struct chamber *chamber;
};

/* Why an event came about. */
struct cause {
    enum fault fault;
    enum run_state end; /* for ON_END */
    const char *code, *message, *remedy;
};

struct channel;

struct parts {
    const struct station_config *station;
    const struct channel_config *config;
    const struct device *devices;
    struct clock *clock;
    struct store *store;
    double time_scale;
    struct monitor *monitor; /* may be NULL */
    struct chamber *chamber; /* may be NULL */

    struct ticker *ticker;
    struct logbook *logbook;
    struct chamber_claim *claim;
    struct outputs *outputs;
    struct meter *meter;
    struct waiter *waiter;
    struct known_cell *known_cell;
    struct guard *guard;
    struct pack *pack;
    struct pack_writer *pack_writer;

    const enum control_state *state;
    struct channel *channel;
    bool (*on_event)(struct channel *channel, enum control_event event, const struct cause *cause);
    void (*on_fault)(struct channel *channel, enum fault fault, const char *message);
};

static inline void report(const struct parts *parts, enum control_event event)
{
    parts->on_event(parts->channel, event, NULL);
}

static inline void report_fault(const struct parts *parts, enum fault fault, const char *message)
{
    parts->on_fault(parts->channel, fault, message);
}

static inline void report_end(const struct parts *parts, enum run_state end, const char *code,
                              const char *remedy, const char *message)
{
    parts->on_event(parts->channel, ON_END,
                    &(struct cause){ FAULT_NONE, end, code, message, remedy });
}

#endif
