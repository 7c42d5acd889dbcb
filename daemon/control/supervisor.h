/* supervisor.h - judges each reading against the limits and against what was commanded.
 * It knows nothing of the plan, and shares no state with the sequencer. */
#ifndef DAEMON_CONTROL_SUPERVISOR_H
#define DAEMON_CONTROL_SUPERVISOR_H

#include <stdint.h>

#include "daemon/control/fault.h"
#include "daemon/control/reading.h"
#include "daemon/plan/profile.h"

/* What the bench has been told to do. */
struct expected_output {
    bool steady;    /* the outputs have obeyed; until then only the limits are judged */
    bool isolated;  /* the pack's FETs are open */
    double current; /* positive to charge; 0 for off */
    double voltage; /* a charge's constant voltage */
    /* How far a healthy bench may be from `current`: the instrument's error and any leak. */
    double current_error;
    double quiet_current;                     /* the most that may flow with the outputs off */
    double started, time_limit, start_charge; /* NAN: not judged */
};

enum { SUPERVISOR_HISTORY = 4 };

struct supervisor {
    struct limits limits;
    double acr_step; /* NAN without a monitor */
    struct expected_output expected;
    double set_point;
    bool warmed_by_hand;

    uint8_t seen[FAULT_KINDS]; /* readings in a row that showed each fault */
    struct verdict verdict;
    bool in_doubt;
    int steady_readings;
    double healthy_current; /* the last that was as commanded */
    double instrument_current;
    double last_time, last_acr, uncounted;
    struct {
        double time, temperature;
    } history[SUPERVISOR_HISTORY]; /* oldest first */
};

void supervisor_init(struct supervisor *supervisor, const struct limits *limits, double acr_step);
void supervisor_expect(struct supervisor *supervisor, const struct expected_output *expected);

/* The temperature that the air has reached and must keep, or NAN; and that a person may be heating
 * the cell, unseen. */
void supervisor_expect_air(struct supervisor *supervisor, double set_point, bool warmed_by_hand);
void supervisor_release_air(struct supervisor *supervisor);
/* The charger should drive this much, as it did a moment ago. */
void supervisor_expect_current(struct supervisor *supervisor, double current);
/* The step's time limit counts from now. */
void supervisor_restart_step(struct supervisor *supervisor, double now);

/* An expectation under which only the limits are judged. */
struct expected_output expect_nothing(void);

/* FAULT_NONE, or a confirmed fault. */
struct verdict supervisor_judge(struct supervisor *supervisor, const struct reading *reading);

/* The last reading passed a limit, unconfirmed: read again now, without waiting for the tick. */
bool supervisor_in_doubt(const struct supervisor *supervisor);

#endif
