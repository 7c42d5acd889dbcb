/* stepping.h - carries out the steps of a run's plan. */
#ifndef DAEMON_CHANNEL_STEPPING_H
#define DAEMON_CHANNEL_STEPPING_H

#include "daemon/channel/doubts.h"
#include "daemon/channel/gaps.h"
#include "daemon/channel/pack_steps.h"
#include "daemon/channel/temperature_wait.h"

/* The run's other parts, which outlive this one. */
struct stepping_parts {
    struct sample_writer *samples;
    struct gaps *gaps;
    struct temperature_wait *temperature;
    struct pack_steps *pack_steps;
    struct doubts *doubts;
};

struct stepping;

struct stepping *stepping_new(const struct parts *parts, struct run *run,
                              const struct stepping_parts *with);
void stepping_free(struct stepping *stepping);

/* Takes up the sequencer's step: reports ON_MUST_WAIT, ON_MAY_SWITCH or ON_PLAN_ENDED. */
void stepping_enter(struct stepping *stepping);
void stepping_switch(struct stepping *stepping);
/* The outputs have settled: on a new step, or on a corrected setting. */
void stepping_begin(struct stepping *stepping);
void stepping_adjusted(struct stepping *stepping);
void stepping_tick(struct stepping *stepping);
/* Without a monitor: puts the best figure for the current into a reading of the step. */
void stepping_refine(const struct stepping *stepping, struct reading *reading);
void stepping_reading(struct stepping *stepping);
/* Stores the last reading, unless it has been, because the step is being left. */
void stepping_leave(struct stepping *stepping, bool for_good);

/* A person wants the step passed over. */
bool stepping_may_skip(const struct stepping *stepping, struct error *err);
void stepping_skip(struct stepping *stepping);

bool stepping_is_warning(const struct stepping *stepping);

#endif
