/* procedure.h - a kind of profile: its keys, its plan, and what its result states.
 * A new kind is a file that defines one of these, and a line in the list in procedure.c. */
#ifndef DAEMON_PLAN_PROCEDURE_H
#define DAEMON_PLAN_PROCEDURE_H

#include "daemon/plan/profile.h"

struct builder;
struct setting;

/* What a result quotes from the profile, beyond [charge] and the active discharge. */
struct result_settings {
    double standby_current, standby_empty;
    double load_current; /* of a load test */
    double warning_voltage;
};

struct procedure {
    const char *name;  /* as in the file, and as stored */
    const char *title; /* of its report */

    /* It moves a good part of the cell's charge. So it has a lowest voltage and a longest step, its
     * preflight measures the bench, and its result says how well the charge was counted. To a
     * procedure that does not, a dead or absent cell is a finding. */
    bool cycles;
    /* It takes [charge], and active_current and active_empty of [discharge]. */
    bool charges;

    /* Its own keys, read after the shared ones of their section. A NULL key ends them. */
    const struct setting *settings;
    /* Checks what holds between the keys, and fills in what follows from them. May be NULL. */
    bool (*finish)(struct profile *profile, struct error *err);
    /* Adds the steps that follow the preflight. */
    bool (*build)(struct builder *builder, struct error *err);
    /* Collects the errors that building would, from a profile that has others. May be NULL. */
    bool (*review)(const struct profile *profile, struct error *err);
    /* Sets those that apply. May be NULL. */
    void (*result)(const struct profile *profile, struct result_settings *settings);
};

/* The first is the default. NULL ends it. */
extern const struct procedure *const procedures[];

/* By its exact name; NULL if there is none. */
const struct procedure *procedure_find(const char *name);
/* By its name as a person typed it. NULL with an error that suggests one. */
const struct procedure *procedure_choose(const char *typed, struct error *err);

/* NAN for each that does not apply. */
struct result_settings procedure_result_settings(const struct profile *profile);

#endif
