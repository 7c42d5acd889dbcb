/* bench_verdict.h - what the bench's figures mean for a run: a warning that is given once, or the
 * end of the run while that still costs only minutes. Each is false if it has ended the run. */
#ifndef DAEMON_CHANNEL_BENCH_VERDICT_H
#define DAEMON_CHANNEL_BENCH_VERDICT_H

#include "daemon/channel/regulator.h"

/* So much flowed although that cut-off was acting. */
bool bench_verdict_on_trial(const struct parts *parts, enum trial trial, double current);
bool bench_verdict_on_preflight(const struct parts *parts, struct run *run);
/* After a later step, which drove this mean current; NAN if it was too short to say. */
void bench_verdict_on_step(const struct parts *parts, struct run *run,
                           const struct regulator *regulator, double current);

/* Wiring that no voltmeter sees past may be ending the steps. */
bool bench_verdict_doubts_wiring(const struct bench_figures *figures);
void bench_verdict_on_contact(const struct parts *parts, struct run *run, double usual,
                              double ohms);

#endif
