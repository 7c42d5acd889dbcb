/* gaps.h - the time in which a run was not following its plan, and what that has spoiled. */
#ifndef DAEMON_CHANNEL_GAPS_H
#define DAEMON_CHANNEL_GAPS_H

#include "daemon/channel/sample_writer.h"

struct gaps;

struct gaps *gaps_new(const struct parts *parts, struct run *run, struct sample_writer *samples);
void gaps_free(struct gaps *gaps);

/* Without a monitor: what may flow from now until the next reading. INFINITY if nobody knows. */
void gaps_may_flow(struct gaps *gaps, double current);
void gaps_may_also_flow(struct gaps *gaps, double current);
/* While the outputs are at rest: whether they were off soon enough for the integral to stand. */
void gaps_judge_unmeasured(struct gaps *gaps);
/* The run ends, and takes it that the outputs obey. If not, the known cell forgets the run. */
void gaps_close(struct gaps *gaps);
bool gaps_await_judgement(const struct gaps *gaps);

/* The run comes to its plan, at the meter's reading: for the first time, or after a gap. */
void gaps_join(struct gaps *gaps);
void gaps_rejoin(struct gaps *gaps);
/* A step that was begun has had to wait. False if a person is now needed. */
bool gaps_waited(struct gaps *gaps);

/* Tells of a change of course. False if the run must wait for a person. */
bool gaps_follow(struct gaps *gaps, enum next_action next);

#endif
