/* chamber.h - a thermal chamber, and the agreement between the channels that share it.
 *
 * It keeps its temperature while any channel still wants that one, then moves to what the channel
 * furthest along wants. A channel that is away holds it only for a bounded time. */
#ifndef DAEMON_CHANNEL_CHAMBER_H
#define DAEMON_CHANNEL_CHAMBER_H

#include "daemon/bench/config.h"
#include "daemon/plan/plan.h"

/* One channel's place in the chamber. The fields are written here alone. */
struct chamber_claim {
    struct chamber *chamber; /* NULL for a channel that has none */
    const char *channel;
    const struct plan *plan; /* NULL while the channel has no run */
    int step;                /* the one whose temperature it wants */
    double away_since;       /* paused or interrupted, by the clock; NAN while running */
    bool hot;                /* holds the chamber at ambient */
    struct chamber_claim *next;
};

struct chamber;

/* instrument is NULL for a chamber that a person sets. */
struct chamber *chamber_new(const struct device_config *device, struct instrument *instrument,
                            const struct station_config *station, struct clock *clock,
                            double time_scale);
/* After its instrument. */
void chamber_free(struct chamber *chamber);

void claim_init(struct chamber_claim *claim, struct chamber *chamber, const char *channel);
/* The channel is at that step of its plan, or has none. The chamber then decides anew. */
void claim_follow(struct chamber_claim *claim, const struct plan *plan, int step, bool away);
void claim_set_hot(struct chamber_claim *claim, bool hot);

/* Whether a run of that plan could start now without upsetting the others; if not, says why. */
bool chamber_admits(const struct chamber *chamber, const struct plan *plan, char *reason,
                    size_t size);

/* Goes to ambient for good. */
void chamber_shut_down(struct chamber *chamber);

bool chamber_is_manual(const struct chamber *chamber);
/* NAN if it has not been given one. */
double chamber_set_point(const struct chamber *chamber);
/* Its set point has yet to be confirmed. */
bool chamber_is_busy(const struct chamber *chamber);
/* NAN if unknown or stale. */
double chamber_air(const struct chamber *chamber);
/* It has been silent, or has not taken its set point, for too long; and the last reason. */
bool chamber_is_lost(const struct chamber *chamber);
const char *chamber_problem(const struct chamber *chamber);

#endif
