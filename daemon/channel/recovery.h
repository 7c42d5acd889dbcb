/* recovery.h - decides whether a fault may pass, and when the bench is well enough to go on. */
#ifndef DAEMON_CHANNEL_RECOVERY_H
#define DAEMON_CHANNEL_RECOVERY_H

#include "daemon/channel/start_checks.h"
#include "daemon/channel/temperature_wait.h"

struct recovery;

struct recovery *recovery_new(const struct parts *parts, struct run *run,
                              const struct start_checks *checks,
                              const struct temperature_wait *temperature);
void recovery_free(struct recovery *recovery);

/* ON_PASSING_FAULT, ON_LASTING_FAULT, ON_DANGER, or ON_END for a bench that cannot serve. Counts
 * the fault, if it is one that may not keep coming back. */
enum control_event recovery_classify(struct recovery *recovery, enum fault fault);

/* The outputs have been told to go off; was_active if the run was using them until now. */
void recovery_begin_wait(struct recovery *recovery, bool was_active);
/* The run waits for a person because of that fault, for the logbook's present reason. */
void recovery_await_operator(struct recovery *recovery, enum fault fault);
/* For a run that is taken up: whether it was doing so. Has the logbook say why again. */
bool recovery_recall_operator(struct recovery *recovery);
/* The run is to go on now. True if it was waiting for a person. */
bool recovery_hurry(struct recovery *recovery);

/* While the outputs are at rest. Reports ON_BENCH_WELL, or ends a run that cannot start. */
void recovery_tick(struct recovery *recovery);
/* A person has been told that the run cannot go on by itself. */
bool recovery_needs_person(const struct recovery *recovery);

#endif
