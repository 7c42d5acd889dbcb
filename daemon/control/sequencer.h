/* sequencer.h - walks a plan: when a step ends, which comes next, and what a gap has spoiled. */
#ifndef DAEMON_CONTROL_SEQUENCER_H
#define DAEMON_CONTROL_SEQUENCER_H

#include "daemon/control/reading.h"
#include "daemon/control/settling.h"
#include "daemon/plan/plan.h"

/* All that must outlive the process. It changes only in begin, advance and gap. */
struct position {
    int index;  /* plan->count when the plan is done */
    bool begun; /* the step has been entered; started and start_charge hold */
    double started, start_charge;
    double gap; /* time within the step during which it was not being carried out */
    /* A point taken before this time still feels the last gap. */
    double unsettled_until;
    bool repeating; /* on the way from a repeat_from */
    int repeat_target, repeats;
    bool unprogrammed; /* programming failed: pass over what depends on it */
    double last_full, last_capacity;
    int settled_cycles;
};

struct sequencer {
    const struct plan *plan;
    const struct profile *profile;
    bool has_monitor;
    struct position at;

    bool task_done;
    double pace; /* the length of a paced step */

    int readings, beyond_end;
    bool touched_end, above_taper, ended_by_voltage;
    double arrived;
    struct settling settling;
};

enum progress {
    STEP_GOING,
    STEP_TASK, /* do the step's work on the monitor, then call sequencer_task_done() */
    STEP_ENDED,
};

enum next_action {
    NEXT_CARRY_ON,
    NEXT_REPEAT,         /* a measurement was spoiled: back to its beginning */
    NEXT_RESTART,        /* the charge count was lost: back to the reference */
    NEXT_GIVE_UP,        /* spoiled too many times in a row */
    NEXT_BREAK_IN_ENDED, /* early, the capacity having settled */
};

void sequencer_init(struct sequencer *sequencer, const struct plan *plan,
                    const struct profile *profile, bool has_monitor);

/* NULL when the plan is done. */
const struct step *sequencer_step(const struct sequencer *sequencer);

/* The outputs now do what the step asks, for the first time or again after a gap. */
void sequencer_begin(struct sequencer *sequencer, double time, double charge);

void sequencer_task_done(struct sequencer *sequencer);
/* Programming has failed: passes over what depends on it. */
void sequencer_not_programmed(struct sequencer *sequencer);
void sequencer_set_pace(struct sequencer *sequencer, double seconds);
/* After sequencer_begin(): the charger should drive this much, so far less is no taper. */
void sequencer_expect_current(struct sequencer *sequencer, double current);
/* The step is one of those that repeat until the plan's time is over. */
bool sequencer_is_looping(const struct sequencer *sequencer);

/* Seconds for which the step has been carried out, and that it has to last or NAN. */
double sequencer_elapsed(const struct sequencer *sequencer, double time);
double sequencer_duration(const struct sequencer *sequencer);

/* at_temperature: the chamber has reached the step's temperature. */
enum progress sequencer_judge(struct sequencer *sequencer, const struct reading *reading,
                              bool at_temperature);

/* After STEP_ENDED, with the same reading. Sets the mark that this reading has earned. */
enum next_action sequencer_advance(struct sequencer *sequencer, const struct reading *reading,
                                   enum mark *mark);

struct gap {
    double from, until;
    double moved;          /* net charge into the cell meanwhile */
    bool count_lost;       /* charge may have moved uncounted */
    bool temperature_lost; /* the cell has not stayed at the step's temperature */
};

enum next_action sequencer_gap(struct sequencer *sequencer, const struct gap *gap);

/* Expected seconds to the end of the plan. */
double sequencer_time_left(const struct sequencer *sequencer, double time);

#endif
