/* stages_switching.h - the stages that switch an output, and what the others share with them. */
#ifndef DRIVERS_INSTRUMENT_STAGES_SWITCHING_H
#define DRIVERS_INSTRUMENT_STAGES_SWITCHING_H

#include "drivers/instrument/stages.h"

extern const struct stage stages_off[], stages_on[];

void stage_refuse(struct transaction *transaction, const char *cause, const char *remedy);
enum use stage_use(const struct transaction *transaction);

/* For a stage's `begin`. */
bool stage_expect_last_state(struct transaction *transaction);
bool stage_expect_on(struct transaction *transaction);
bool stage_expect_no_trip(struct transaction *transaction);
bool stage_if_tripped(struct transaction *transaction);
bool stage_with_setting(struct transaction *transaction);

/* For its `end`. */
void stage_note_state(struct transaction *transaction);
void stage_note_trip(struct transaction *transaction);
void stage_note_reversal(struct transaction *transaction);

#endif
