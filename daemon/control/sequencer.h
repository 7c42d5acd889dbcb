/* sequencer.h - walks a plan: when a step ends, which comes next, and what a gap has spoiled. */
#ifndef DAEMON_CONTROL_SEQUENCER_H
#define DAEMON_CONTROL_SEQUENCER_H

#include "daemon/control/capacity_trend.h"
#include "daemon/control/reading.h"
#include "daemon/control/settling.h"
#include "daemon/plan/plan.h"

/* Why a point may be wrong. Stored in checkpoints: add at the end only. */
enum point_doubt { DOUBT_NONE, DOUBT_TEMPERATURE, DOUBT_GAPS, DOUBT_SKIPPED, DOUBT_WIRING };

/* All that must outlive the process. */
struct position {
    int index;  /* plan->count when the plan is done */
    bool begun; /* the step has been entered; started and start_charge hold */
    double started, start_charge;
    double gap; /* time within the step during which it was not being carried out */
    /* A point taken before this time still feels the last gap. */
    double unsettled_until;
    bool repeating; /* on the way from a repeat_from */
    int repeat_target, repeats;
    int doubt;         /* enum point_doubt: of every point until the next soak */
    bool unprogrammed; /* programming failed: pass over what depends on it */
    struct capacity_trend trend;
    /* What the steps before this one have put in and taken out, since the last real reversal. */
    double charged, discharged;
};

/* The step's ends, as they must be applied on this bench. */
struct step_ends {
    double until_below;
    double until_current;
    double current, sag_ohms; /* see voltage_under() */
    double taper_floor;       /* a current that falls while the cell is below this is no taper */
    double current_step;      /* of the reading, by which it may jump over a fine taper */
    double lead;              /* it takes this long to stop, so its time is up that much sooner */
    double at_least;          /* a current that should flow now, so that far less is no taper */
};

struct sequencer {
    const struct plan *plan;
    const struct profile *profile;
    bool has_monitor;
    unsigned trials; /* bit n: this bench has what enum trial n proves */
    struct position at;
    struct step interlude; /* carried out before the present step; not stored */
    int interludes;        /* that the present step has had */
    double pace;           /* the length of a paced step */

    /* Of the step that has begun. */
    struct step_ends ends;
    bool task_done;
    int readings, beyond_end, beyond_temperature;
    bool touched_end, above_taper;
    enum step_end end;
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
    NEXT_REPEAT,         /* a gap spoiled a measurement: back to its beginning */
    NEXT_REMEASURE,      /* the same, for a doubt */
    NEXT_RESTART,        /* the charge count was lost: back to the reference */
    NEXT_GIVE_UP,        /* the same, but too many times in a row */
    NEXT_BREAK_IN_ENDED, /* early, the capacity having settled */
    NEXT_REPEAT_ENDED,   /* early, the capacity having fallen */
};

/* What the last reading of a step has earned. */
struct outcome {
    enum mark mark;
    enum point_doubt doubt; /* of that mark */
    enum step_end end;
};

void sequencer_init(struct sequencer *sequencer, const struct plan *plan,
                    const struct profile *profile, bool has_monitor, unsigned trials);

/* NULL when the plan is done. */
const struct step *sequencer_step(const struct sequencer *sequencer);

/* The outputs have done what the step asks since `time`, for the first time or after a gap. */
void sequencer_begin(struct sequencer *sequencer, double time, double charge);
void sequencer_set_ends(struct sequencer *sequencer, const struct step_ends *ends);
void sequencer_set_taper(struct sequencer *sequencer, double current);

/* Leaves the present step for this one, and then begins it again. */
void sequencer_interpose(struct sequencer *sequencer, const struct step *step);

void sequencer_task_done(struct sequencer *sequencer);
/* Programming has failed: passes over what depends on it. */
void sequencer_not_programmed(struct sequencer *sequencer);
void sequencer_set_pace(struct sequencer *sequencer, double seconds);
/* The step is one of those that repeat until the plan's time is over. */
bool sequencer_is_looping(const struct sequencer *sequencer);
/* The step is measured again if that may help; otherwise its points are doubtful. */
void sequencer_doubt(struct sequencer *sequencer, enum point_doubt doubt);
/* A person has seen to the bench: repeats and the step's time count afresh. */
void sequencer_forgive(struct sequencer *sequencer, double time);

/* Seconds for which the step has been carried out, and that it has to last or NAN. */
double sequencer_elapsed(const struct sequencer *sequencer, double time);
double sequencer_duration(const struct sequencer *sequencer);

/* at_temperature: the chamber has reached the step's temperature. Only a trusted reading can show
 * that the cell has reached an end. */
enum progress sequencer_judge(struct sequencer *sequencer, const struct reading *reading,
                              bool at_temperature, bool trusted);
/* In a soak: the cell has stopped moving, and is not at the air's temperature. */
bool sequencer_settled_elsewhere(const struct sequencer *sequencer);
/* Ends the step without waiting for that. */
void sequencer_cut_short(struct sequencer *sequencer, enum step_end end);

/* After the step has ended, with the same reading. */
enum next_action sequencer_advance(struct sequencer *sequencer, const struct reading *reading,
                                   struct outcome *outcome);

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
