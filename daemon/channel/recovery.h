/* recovery.h - decides whether a fault may pass, and when the bench is well enough to go on. */
#ifndef DAEMON_CHANNEL_RECOVERY_H
#define DAEMON_CHANNEL_RECOVERY_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

struct recovery;

struct recovery *recovery_new(const struct parts *parts, struct run *run);
void recovery_free(struct recovery *recovery);

/* ON_PASSING_FAULT or ON_DANGER. Counts the fault, if it is one that may not keep coming back. */
enum control_event recovery_classify(struct recovery *recovery, enum fault fault);

/* The outputs have been told to go off; was_active if the run was using them until now. */
void recovery_begin_wait(struct recovery *recovery, bool was_active);
/* A person wants the run to go on now. */
void recovery_hurry(struct recovery *recovery);
/* While starting or interrupted. Reports ON_BENCH_WELL, or ends a run that cannot start. */
void recovery_tick(struct recovery *recovery);

#endif
