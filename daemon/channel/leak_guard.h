/* leak_guard.h - keeps an idle pack from draining through a leak that its run measured. */
#ifndef DAEMON_CHANNEL_LEAK_GUARD_H
#define DAEMON_CHANNEL_LEAK_GUARD_H

#include "daemon/channel/parts.h"

struct leak_guard;

struct leak_guard *leak_guard_new(const struct parts *parts);
void leak_guard_free(struct leak_guard *guard);

/* While the channel is idle. */
void leak_guard_tick(struct leak_guard *guard);
/* The pack's FETs are open on that account. */
bool leak_guard_is_holding(const struct leak_guard *guard);
/* Lets them conduct for as long as it takes to disconnect the pack. */
void leak_guard_release(struct leak_guard *guard);
/* What `status` says while it is holding. */
const char *leak_guard_reason(void);
const char *leak_guard_remedy(const struct leak_guard *guard);

#endif
