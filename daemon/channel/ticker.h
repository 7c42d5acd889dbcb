/* ticker.h - a channel's tick: once in each of the procedure's seconds, unless it is moved. */
#ifndef DAEMON_CHANNEL_TICKER_H
#define DAEMON_CHANNEL_TICKER_H

#include "daemon/channel/parts.h"

struct ticker;

/* `late` is by how many real seconds, a suspend included. The first tick comes after `delay`. */
struct ticker *ticker_new(const struct parts *parts, double delay,
                          void (*tick)(void *ctx, double late), void *ctx);
void ticker_free(struct ticker *ticker);

/* Moves the next tick. */
void ticker_next_in(struct ticker *ticker, double procedure_seconds);
/* Brings forward a tick that was put off. */
void ticker_wake(struct ticker *ticker);

/* This tick could not do its work. */
void ticker_note_missed(struct ticker *ticker);
uint64_t ticker_count(const struct ticker *ticker);
uint64_t ticker_missed(const struct ticker *ticker);

/* False if the tick has stopped, or is long overdue. */
bool ticker_is_alive(const struct ticker *ticker);
/* For tests that stop it. */
struct timer *ticker_timer(struct ticker *ticker);

#endif
