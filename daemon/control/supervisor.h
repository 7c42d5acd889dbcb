/* supervisor.h - judges each reading against the limits and against what was commanded.
 * It knows nothing of the plan, and shares no state with the sequencer. */
#ifndef DAEMON_CONTROL_SUPERVISOR_H
#define DAEMON_CONTROL_SUPERVISOR_H

#include <stdint.h>

#include "daemon/control/continuity.h"
#include "daemon/control/fault.h"
#include "daemon/plan/profile.h"

/* What the bench has been told to do. */
struct expected_output {
    bool steady;     /* the outputs have obeyed; until then only the limits are judged */
    double since;    /* then */
    bool isolated;   /* the pack's FETs are open */
    double current;  /* positive to charge; 0 for off */
    double voltage;  /* a charge's constant voltage, or a discharge's end */
    double at_least; /* a current that the charger must drive, for all that its voltage shows */
    /* How far a healthy bench may be from `current`: the instrument's error and any leak. */
    double current_error;
    double path_ohms; /* the most that lies between the instrument and the voltage that is read */
    double sag_ohms;  /* by which that voltage falls with the current; 0 if not known */
    double started, time_limit, start_charge; /* NAN: not judged */
    double carried; /* charge that earlier steps have moved in the same direction */
};

/* How well the cell is seen. */
struct supervised_cell {
    double capacity;
    double acr_step;      /* NAN without a monitor */
    double current_noise; /* between two readings of the same current */
    bool blind;           /* its voltage is known only at the instruments */
    bool unattended;      /* no run is using it, and a person may be handling it */
};

enum { SUPERVISOR_HISTORY = 4 };

struct supervisor {
    struct limits limits;
    struct supervised_cell cell;
    struct expected_output expected;
    double set_point;
    bool warmed_by_hand, thermometer_checked;

    /* Readings in a row that showed each fault. Those of a command are counted apart for
     * discharge, rest and charge, so that they add up over short steps. */
    uint8_t seen[3][FAULT_KINDS];
    struct verdict verdict, confirmed[FAULT_KINDS];
    bool in_doubt, voltage_trusted, current_trusted;
    struct continuity continuity;
    double healthy_current; /* the last that was as commanded */
    double instrument_current;
    double last_time, last_acr, uncounted;
    struct {
        double time, temperature;
    } history[SUPERVISOR_HISTORY]; /* oldest first */
    struct {
        double since, temperature, air;
    } still;
};

void supervisor_init(struct supervisor *supervisor, const struct limits *limits,
                     const struct supervised_cell *cell);
void supervisor_expect(struct supervisor *supervisor, const struct expected_output *expected);

/* The temperature that the air has reached and must keep, or NAN; and that a person may be heating
 * the cell, unseen. */
void supervisor_expect_air(struct supervisor *supervisor, double set_point, bool warmed_by_hand);
/* From now on the cell's temperature comes corrected. */
void supervisor_trust_thermometer(struct supervisor *supervisor);
/* The step's time limit counts from now. */
void supervisor_restart_step(struct supervisor *supervisor, double now);
/* The run has left its plan. With `rewired`, a person has been at the bench. */
void supervisor_interrupted(struct supervisor *supervisor, bool rewired);

/* An expectation under which only the limits are judged. */
struct expected_output expect_nothing(void);

/* FAULT_NONE, or the gravest confirmed fault; `confirmed` then holds each of them. */
struct verdict supervisor_judge(struct supervisor *supervisor, const struct reading *reading);

/* The last reading passed a limit, unconfirmed: read again now, without waiting for the tick. */
bool supervisor_in_doubt(const struct supervisor *supervisor);
/* Nothing suggests that the last reading was the wiring's doing and not the cell's. */
bool supervisor_trusts(const struct supervisor *supervisor);
/* The same, except that the current may be too low. */
bool supervisor_trusts_voltage(const struct supervisor *supervisor);

#endif
