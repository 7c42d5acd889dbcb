/* waking.h - wakes a sleeping monitor with the charger: once, briefly and at a small current.
 * An over-discharged cell sleeps too, so a person must first have measured this one. */
#ifndef DAEMON_CHANNEL_WAKING_H
#define DAEMON_CHANNEL_WAKING_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

struct waking;

struct waking *waking_new(const struct parts *parts, const struct run *run);
void waking_free(struct waking *waking);

/* Whether a cell of that voltage may be woken now. */
bool waking_is_allowed(const struct waking *waking, double cell_voltage, struct error *err);
void waking_begin(struct waking *waking);
/* Reports FAULT_ASLEEP when it is over, whether or not the chip has woken. */
void waking_tick(struct waking *waking);

#endif
