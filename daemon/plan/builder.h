/* builder.h - putting a plan together, step by step. */
#ifndef DAEMON_PLAN_BUILDER_H
#define DAEMON_PLAN_BUILDER_H

#include "daemon/plan/plan.h"

struct builder {
    const struct profile *profile;
    struct plan *plan;
    int capacity;
    /* What each new step starts as: the procedure sets its phase, cycle, temperature and so on. */
    struct step context;
};

/* A step that has no end condition and repeats nothing. */
struct step step_blank(enum action action);

/* Starts a phase, with no cycle and nothing to repeat. */
void builder_begin(struct builder *builder, enum phase phase);

/* Each appends a step and returns it; the pointer is good until the next is added. */
struct step *builder_add(struct builder *builder, enum action action);
struct step *builder_rest(struct builder *builder, double duration);
/* Later steps keep its temperature. */
struct step *builder_soak(struct builder *builder, double temperature);
/* As [charge] says. */
struct step *builder_charge(struct builder *builder);
/* At the active current, to the active-empty voltage. */
struct step *builder_discharge(struct builder *builder);

/* A rest, then a pulse of the profile's load. */
void builder_load_test(struct builder *builder, enum phase phase, double rest);

/* The checks of the bench that come before those steps. */
void build_preflight(struct builder *builder, const struct plan *procedure);
/* As the first release had it. */
void build_first_preflight(struct builder *builder, const struct plan *procedure);

/* Before a first charge that stops short of the chemistry's usual voltage. A cell may arrive above
 * that, and some supplies sink current from a cell that is above their setting. */
void builder_come_down(struct builder *builder);
/* For repeats only: takes a little out, so that an overcharged cell comes to full from below. */
void builder_make_room(struct builder *builder);
/* From empty to the storage charge, at room temperature. */
void builder_charge_for_storage(struct builder *builder);

/* Where a discharge ends if the profile names no voltage. */
double default_empty_voltage(const struct profile *profile);

#endif
