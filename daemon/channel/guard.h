/* guard.h - watches the cell: has the supervisor judge each reading, knows what the outputs were
 * told, and raises the alarm when they cannot be verified off. Every demand goes through it. */
#ifndef DAEMON_CHANNEL_GUARD_H
#define DAEMON_CHANNEL_GUARD_H

#include "daemon/channel/outputs.h"
#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"
#include "daemon/control/supervisor.h"

struct guard;

struct guard *guard_new(const struct parts *parts);
void guard_free(struct guard *guard);

/* The run whose cell it is, or NULL once that has ended. */
void guard_follow(struct guard *guard, const struct run *run);
/* For a tripped channel that has been taken up without its run. */
void guard_set_limits(struct guard *guard, const struct limits *limits);
const struct limits *guard_limits(const struct guard *guard);

void guard_demand(struct guard *guard, const struct demand *demand);
/* The most that may flow with the outputs off. */
double guard_quiet_current(const struct guard *guard);

/* What the step tells it to expect. */
struct supervisor *guard_supervisor(struct guard *guard);

/* Judges the meter's reading. False if it has reported a fault. */
bool guard_judge(struct guard *guard);
/* The faults that no reading shows. */
void guard_watch_links(struct guard *guard, double late);

void guard_follow_alarm(struct guard *guard);
bool guard_alarm(const struct guard *guard);

#endif
