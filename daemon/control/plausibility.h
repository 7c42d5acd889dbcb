/* plausibility.h - keeps garbled readings out. Neither 1-Wire reads nor SCPI replies carry a
 * checksum, so a reading that jumps counts only when the next one agrees with it. */
#ifndef DAEMON_CONTROL_PLAUSIBILITY_H
#define DAEMON_CONTROL_PLAUSIBILITY_H

#include "daemon/control/reading.h"

struct plausibility {
    double acr_step, max_current, current_noise;
    struct reading accepted, candidate;
    bool has_accepted, has_candidate;
    bool switched;
    struct reading earlier; /* the last one before the last switch */
    bool has_earlier;
};

enum plausible {
    PLAUSIBLE,
    PLAUSIBLE_UNSURE,      /* read again */
    PLAUSIBLE_COUNT_JUMPED /* good, but no current explains how the ACR came to be there */
};

/* max_current bounds what may have flowed unseen between two readings. */
void plausibility_init(struct plausibility *plausibility, double acr_step, double max_current,
                       double current_noise);

/* The outputs have changed, so the last current says little about what follows. */
void plausibility_switched(struct plausibility *plausibility);

/* The ACR has been written, or is that of another pack. */
void plausibility_forget(struct plausibility *plausibility);

/* Uses the times, voltage, raw_current, temperature, acr and protector. Sets confirmed. */
enum plausible plausibility_judge(struct plausibility *plausibility, struct reading *reading);

#endif
