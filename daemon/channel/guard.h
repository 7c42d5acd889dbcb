/* guard.h - watches the cell in every state: has the supervisor judge each reading against the
 * limits that apply, and knows what the outputs were told. Every demand goes through it. */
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

void guard_demand(struct guard *guard, const struct demand *demand);
/* Corrects the setting of the output that is on. */
void guard_adjust(struct guard *guard, const struct instrument_setting *setting);
/* An output is on that should not be: switches off again, urgently. */
void guard_secure(struct guard *guard);

/* For the step, which tells it what to expect. */
struct supervisor *guard_supervisor(struct guard *guard);

/* Judges the meter's latest reading. False if that is not to be used further. */
bool guard_judge(struct guard *guard);
/* The faults that no reading shows. */
void guard_watch_links(struct guard *guard, double late);

/* The limit that the cell is beyond now, if a fresh reading shows one. */
struct verdict guard_breach(const struct guard *guard);
/* The daemon has only just started, and has no verdict on the temperature. */
bool guard_has_yet_to_look(const struct guard *guard);
/* That fault as the last reading showed it; FAULT_NONE if it did not. */
struct verdict guard_verdict(const struct guard *guard, enum fault fault);

#endif
