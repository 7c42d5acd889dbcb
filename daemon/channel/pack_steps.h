/* pack_steps.h - the steps that work on the monitor: calibrating, programming, synchronizing. */
#ifndef DAEMON_CHANNEL_PACK_STEPS_H
#define DAEMON_CHANNEL_PACK_STEPS_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

struct pack_steps;

/* backup is the pack's EEPROM before the run, and outlives this. */
struct pack_steps *pack_steps_new(const struct parts *parts, struct run *run,
                                  const uint8_t *backup);
void pack_steps_free(struct pack_steps *steps);

/* Does the present step's work, and tells the sequencer when it is done. zero is the monitor's
 * current over the step so far. */
void pack_steps_begin(struct pack_steps *steps, const struct average *zero);
/* The FETs were open while the monitor read this. */
void pack_steps_note_offset(struct pack_steps *steps, const struct average *zero);

/* Why the run must end as failed, or "". */
const char *pack_steps_failure(const struct pack_steps *steps);

#endif
