#include "daemon/control/transitions.h"

#include "lib/alloc.h"

/* Sets of states. */
#define IN(state) (1u << STATE_##state)
#define NO_RUN (IN(IDLE) | IN(PACK_JOB) | IN(TRIPPED) | IN(TRIPPED_PACK_JOB))
#define ANY_RUN (((1u << STATE_COUNT) - 1) & ~NO_RUN)
#define AT_REST (IN(STARTING) | IN(PAUSED) | IN(NEEDS_OPERATOR) | IN(INTERRUPTED))
#define ACTIVE (ANY_RUN & ~AT_REST)
#define IN_PLAN (IN(WAITING) | IN(SWITCHING) | IN(IN_STEP) | IN(FINISHING))
#define BETWEEN_STEPS (IN(JOINING) | IN(REJOINING) | IN(WAITING) | IN(SWITCHING))
#define RETURNING (IN(INTERRUPTED) | IN(WAKING) | IN(CHECKING) | IN(REJOINING))
/* As the next state: no change. */
#define SAME STATE_COUNT

/* The first rule that fits is taken. */
static const struct rule {
    unsigned states;
    enum control_event event;
    struct transition then;
} rules[] = {
    { IN(IDLE), ON_START, { STATE_STARTING, DO_START } },
    { IN(IDLE), ON_TAKE_UP, { STATE_INTERRUPTED, DO_START } },
    { IN(IDLE), ON_TAKE_UP_PAUSED, { STATE_PAUSED, DO_START } },
    { IN(IDLE), ON_TAKE_UP_WAITING, { STATE_NEEDS_OPERATOR, DO_START } },
    { IN(IDLE), ON_TAKE_UP_TRIP, { STATE_TRIPPED, DO_HOLD } },

    { IN(IDLE), ON_PACK_REQUEST, { STATE_PACK_JOB, DO_NOTHING } },
    { IN(PACK_JOB), ON_PACK_DONE, { STATE_IDLE, DO_NOTHING } },
    { IN(TRIPPED), ON_PACK_REQUEST, { STATE_TRIPPED_PACK_JOB, DO_NOTHING } },
    { IN(TRIPPED_PACK_JOB), ON_PACK_DONE, { STATE_TRIPPED, DO_NOTHING } },

    { IN(STARTING), ON_BENCH_WELL, { STATE_PREPARING, DO_PREPARE } },
    { IN(PREPARING), ON_PREPARED, { STATE_COMMITTING, DO_NOTHING } },
    { IN(COMMITTING), ON_CHECKED, { STATE_JOINING, DO_JOIN } },
    { IN(INTERRUPTED), ON_BENCH_WELL, { STATE_CHECKING, DO_CHECK } },
    { IN(CHECKING), ON_CHECKED, { STATE_REJOINING, DO_JOIN } },
    { IN(STARTING), ON_WAKE, { STATE_WAKING_FIRST, DO_WAKE } },
    { IN(INTERRUPTED), ON_WAKE, { STATE_WAKING, DO_WAKE } },

    { BETWEEN_STEPS, ON_MUST_WAIT, { STATE_WAITING, DO_ISOLATE } },
    { BETWEEN_STEPS, ON_MAY_SWITCH, { STATE_SWITCHING, DO_SWITCH } },
    { BETWEEN_STEPS, ON_PLAN_ENDED, { STATE_FINISHING, DO_FINISH } },
    { IN(SWITCHING), ON_SETTLED, { STATE_IN_STEP, DO_STEP } },
    { IN(IN_STEP), ON_SETTLED, { SAME, DO_ADJUSTED } },
    { IN(IN_STEP) | IN(PAUSED) | IN(NEEDS_OPERATOR), ON_SKIP, { SAME, DO_SKIP } },
    { IN(IN_STEP), ON_STEP_ENDED, { STATE_SWITCHING, DO_NOTHING } },
    { ANY_RUN, ON_END, { STATE_IDLE, DO_END } },

    { IN(PREPARING) | IN(WAKING_FIRST), ON_PASSING_FAULT, { STATE_STARTING, DO_INTERRUPT } },
    { ACTIVE, ON_PASSING_FAULT, { STATE_INTERRUPTED, DO_INTERRUPT } },
    { ACTIVE & ~(IN(PREPARING) | IN(WAKING_FIRST)),
      ON_LASTING_FAULT,
      { STATE_NEEDS_OPERATOR, DO_ASK } },
    { NO_RUN | AT_REST, ON_NOT_OFF, { SAME, DO_SECURE } },
    { IN(PAUSED), ON_PAUSE, { SAME, DO_NOTHING } },
    { ANY_RUN, ON_PAUSE, { STATE_PAUSED, DO_PAUSE } },
    { IN(PAUSED), ON_START, { STATE_STARTING, DO_RESUME } },
    { IN(PAUSED) | IN(NEEDS_OPERATOR), ON_RESUME, { STATE_INTERRUPTED, DO_RESUME } },
    { IN(NEEDS_OPERATOR), ON_BENCH_WELL, { STATE_INTERRUPTED, DO_RESUME } },
    { RETURNING, ON_RESUME, { SAME, DO_RESUME } },

    { ANY_RUN | IN(IDLE), ON_DANGER, { STATE_TRIPPED, DO_TRIP } },
    { IN(PACK_JOB), ON_DANGER, { STATE_TRIPPED_PACK_JOB, DO_TRIP } },
    { IN(TRIPPED) | IN(TRIPPED_PACK_JOB), ON_DANGER, { SAME, DO_REPORT_DANGER } },
    { IN(TRIPPED), ON_RESET, { STATE_IDLE, DO_RESET } },
    { IN(TRIPPED_PACK_JOB), ON_RESET, { STATE_PACK_JOB, DO_RESET } },
    { IN(IDLE) | IN(PACK_JOB), ON_RESET, { SAME, DO_RESET } },
};

static bool among(enum control_state state, unsigned states)
{
    return states >> state & 1;
}

struct transition transition_of(enum control_state state, enum control_event event)
{
    for (const struct rule *rule = rules; rule < rules + COUNT_OF(rules); rule++)
        if (rule->event == event && among(state, rule->states))
            return (struct transition){ rule->then.next == SAME ? state : rule->then.next,
                                        rule->then.action };
    return (struct transition){ state, DO_REFUSE };
}

enum channel_state state_shown(enum control_state state)
{
    if (among(state, IN(TRIPPED) | IN(TRIPPED_PACK_JOB)))
        return CHANNEL_TRIPPED;
    if (among(state, NO_RUN))
        return CHANNEL_IDLE;
    if (among(state, IN(PAUSED) | IN(NEEDS_OPERATOR)))
        return CHANNEL_PAUSED;
    return among(state, RETURNING) ? CHANNEL_INTERRUPTED : CHANNEL_RUNNING;
}

const char *channel_state_name(enum channel_state state)
{
    static const char *const names[] = { "idle", "running", "paused", "interrupted", "tripped" };

    return names[state];
}

const char *state_name(enum control_state state)
{
    static const char *const names[STATE_COUNT] = {
        "idle",           "pack_job",    "tripped",    "tripped_pack_job", "starting",
        "waking_first",   "preparing",   "committing", "joining",          "paused",
        "needs_operator", "interrupted", "waking",     "checking",         "rejoining",
        "waiting",        "switching",   "in_step",    "finishing",
    };

    return names[state];
}

bool state_has_run(enum control_state state)
{
    return among(state, ANY_RUN);
}

bool state_is_active(enum control_state state)
{
    return among(state, ACTIVE);
}

bool state_is_in_plan(enum control_state state)
{
    return among(state, IN_PLAN);
}
