/* transitions.h - a channel's states, and the one table that moves it between them. */
#ifndef DAEMON_CONTROL_TRANSITIONS_H
#define DAEMON_CONTROL_TRANSITIONS_H

#include <stdbool.h>

enum control_state {
    STATE_IDLE,
    STATE_PACK_JOB, /* EEPROM work that a person asked for */
    STATE_TRIPPED,
    STATE_TRIPPED_PACK_JOB,
    /* On the way to a run's first step. */
    STATE_STARTING,     /* until the bench is well */
    STATE_WAKING_FIRST, /* the charger wakes a sleeping monitor */
    STATE_PREPARING,    /* the pack is backed up and marked */
    STATE_COMMITTING,   /* until that is on the disk */
    STATE_JOINING,      /* until the next reading */
    /* Away from the plan, and on the way back. */
    STATE_PAUSED,
    STATE_NEEDS_OPERATOR,
    STATE_INTERRUPTED, /* until the bench is well */
    STATE_WAKING,
    STATE_CHECKING,  /* that instruments, pack and count are those of before */
    STATE_REJOINING, /* the next reading decides where the run goes on */
    /* In the plan. */
    STATE_WAITING,   /* for the step's temperature */
    STATE_SWITCHING, /* until the outputs have settled */
    STATE_IN_STEP,
    STATE_FINISHING,
    STATE_COUNT
};

enum control_event {
    ON_START, /* of a run that has not yet touched its pack */
    ON_TAKE_UP,
    ON_TAKE_UP_PAUSED,
    ON_TAKE_UP_WAITING,
    ON_TAKE_UP_TRIP,
    ON_PACK_REQUEST,
    ON_PACK_DONE,
    ON_BENCH_WELL,
    ON_PREPARED,
    ON_CHECKED,
    ON_MUST_WAIT,
    ON_MAY_SWITCH,
    ON_SETTLED,
    ON_STEP_ENDED,
    ON_PLAN_ENDED,
    ON_END, /* finished, failed or stopped */
    ON_PASSING_FAULT,
    ON_LASTING_FAULT,
    ON_NOT_OFF, /* an output is on that should not be */
    ON_DANGER,
    ON_WAKE,
    ON_SKIP,
    ON_PAUSE,
    ON_RESUME,
    ON_RESET,
    ON_COUNT
};

enum control_action {
    DO_REFUSE, /* the event means nothing in this state */
    DO_NOTHING,
    DO_START,
    DO_PREPARE,
    DO_CHECK,
    DO_JOIN,
    DO_ISOLATE,
    DO_SWITCH,
    DO_STEP,
    DO_ADJUSTED,
    DO_SKIP,
    DO_FINISH,
    DO_END,
    DO_INTERRUPT,
    DO_ASK,
    DO_WAKE,
    DO_SECURE,
    DO_PAUSE,
    DO_RESUME,
    DO_TRIP,
    DO_REPORT_DANGER,
    DO_HOLD,
    DO_RESET,
};

struct transition {
    enum control_state next;
    enum control_action action;
};

struct transition transition_of(enum control_state state, enum control_event event);

/* The five states that users see. */
enum channel_state {
    CHANNEL_IDLE,
    CHANNEL_RUNNING,
    CHANNEL_PAUSED,
    CHANNEL_INTERRUPTED,
    CHANNEL_TRIPPED,
};

enum channel_state state_shown(enum control_state state);
const char *channel_state_name(enum channel_state state);

/* "in_step", as in the diagram of docs/architecture.md. */
const char *state_name(enum control_state state);

bool state_has_run(enum control_state state);
/* The run is using the bench, so that silence is a fault. */
bool state_is_active(enum control_state state);
bool state_is_in_plan(enum control_state state);

#endif
