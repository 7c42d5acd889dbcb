/* plan.h - a profile as the flat list of steps that the sequencer walks. */
#ifndef DAEMON_PLAN_PLAN_H
#define DAEMON_PLAN_PLAN_H

#include "daemon/plan/profile.h"
#include "lib/sample.h"

enum { STEP_NONE = -1, PLAN_MAX_STEPS = 50000 };

/* What a step of the preflight tries. Stored with plans: add at the end only. */
enum trial {
    TRIAL_NONE,
    TRIAL_OFFSET, /* a calibration that writes nothing */
    /* The output is on, but this must keep the current from the cell: */
    TRIAL_FETS,
    TRIAL_ISOLATION_RELAY,
    TRIAL_CHARGER_RELAY,
    TRIAL_LOAD_CUT_OFF,
    /* A second current, which tells the error of the charger's voltmeter from its leads. */
    TRIAL_SMALL_CHARGE,
    TRIAL_COUNT
};

/* Values that do not apply are NAN. Currents and charges are magnitudes.
 * A new member needs a line in plan_json.c. */
struct step {
    enum action action;
    enum phase phase;
    int cycle, cycles; /* "7 of 20" within the phase; 0 if none */
    enum mark mark;    /* for its last sample */
    enum trial trial;
    int line; /* of the profile, for messages */

    double temperature; /* for the chamber; always set */
    double current;     /* charge, discharge; the limit of a hold */
    double voltage;     /* charge, hold: the charger's constant voltage */
    /* With either of these the current follows the cell's voltage, and `current` is its most. */
    double power, resistance;

    /* The first of these to be met ends the step. */
    double until_above, until_below; /* voltage */
    double until_current;            /* falls to this, at the charger's constant voltage */
    double until_charge;
    double until_hotter, until_colder; /* the cell */
    double duration;                   /* for a soak, the least time once the chamber is there */

    double time_limit; /* a trip; always set */
    double expected;   /* seconds, for estimates; 0 for only_when_repeating */
    double time_left;  /* expected, from the start of this step to the end of the plan */

    double sample_interval; /* NAN for the profile's */
    /* Of every step of a repeat that ends once a cycle gives only this share of its first. */
    double until_retention;

    /* Where to go back to when a gap has spoiled this step: a soak, or the first step of a
     * sequence that leads to a known state. STEP_NONE: a gap does no harm, so carry on. */
    int repeat_from;
    bool timed; /* its length is a result, so any but a brief gap spoils it */
    /* Passed over, except on the way from repeat_from. */
    bool only_when_repeating;
    /* Where to go on if a voltage ends the step; STEP_NONE for the next step. */
    int skip_to;
    /* After any gap, carry on from this step instead; STEP_NONE for this one. */
    int restart_from;
    int exit_to; /* the step after the repeat that has until_retention; else STEP_NONE */
    /* A wait whose length is set while the run goes on; `duration` is the most. */
    bool paced;
};

struct plan {
    struct step *steps;
    int count;
    /* Where to go back to when the charge count is lost during a step of
     * [reference_from, reference_until). STEP_NONE if no result depends on the count. */
    int reference_from, reference_until;
    /* The steps from this one on repeat until `duration` is over. STEP_NONE if none do. */
    int loop_from;
    double duration;   /* expected, of the whole; INFINITY for a loop that runs until stopped */
    bool makes_tables; /* the pack's old tables mean nothing while it is being measured */
};

/* This is where the sentences of [steps] are read, and refused by line. */
struct plan *plan_make(const struct profile *profile, struct error *err);
/* For runs of the first release, which stored no plan and resume by its steps' numbers. */
struct plan *plan_make_as_first_released(const struct profile *profile, struct error *err);
void plan_free(struct plan *plan);

/* The current that the step asks for with the cell at that voltage. */
double step_current_at(const struct step *step, double volts);

/* Expected seconds from the start of that step to the end. */
double plan_time_left(const struct plan *plan, int step);

/* "the isolation relay"; for those that prove a cut-off. */
const char *trial_name(enum trial trial);

/* "discharge at 350 mA until 3 V", and "break-in 7 of 20" or "measure at 40 °C". */
void step_describe(const struct step *step, char *out, size_t size);
void step_describe_phase(const struct step *step, char *out, size_t size);

#endif
