/* meter_verdict.h - warns once of meters that differ by more than their accuracy, and names the
 * suspect and the effect on the result. */
#ifndef DAEMON_CHANNEL_METER_VERDICT_H
#define DAEMON_CHANNEL_METER_VERDICT_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

void meter_verdict_on_preflight(const struct parts *parts, struct run *run);
void meter_verdict_on_step(const struct parts *parts, struct run *run);
/* Without a monitor: the instrument measured this much more than it was set to. */
void meter_verdict_on_setting(const struct parts *parts, struct run *run, enum side side,
                              double set, double excess);

#endif
