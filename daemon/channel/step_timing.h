/* step_timing.h - makes timed steps move the charge that was asked for. A current begins before its
 * step has settled, and goes on after the last reading; how long is learnt from each step. */
#ifndef DAEMON_CHANNEL_STEP_TIMING_H
#define DAEMON_CHANNEL_STEP_TIMING_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

/* Of one run. Start it zeroed. The members are step_timing.c's to write. */
struct step_timing {
    double lead;
    double began, asked; /* of the last step, if its time ended it; otherwise asked is 0 */
    double all_asked, all_over;
    bool warned;
};

/* The run's time at which the outputs' present current began, and at which the last one ended. */
double step_timing_began(const struct parts *parts);
double step_timing_ended(const struct parts *parts);

/* A step that moves charge has ended. */
void step_timing_note_end(struct step_timing *timing, const struct run *run, enum step_end end);
/* The next has settled, so it is known when that one's current stopped. */
void step_timing_learn(struct step_timing *timing, const struct parts *parts);

#endif
