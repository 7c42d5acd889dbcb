/* run.h - one run of a profile: what it is, and how far it has come. */
#ifndef DAEMON_CHANNEL_RUN_H
#define DAEMON_CHANNEL_RUN_H

#include "daemon/bench/config.h"
#include "daemon/channel/checkpoint.h"
#include "daemon/control/bench_figures.h"
#include "daemon/control/coulomb_counter.h"
#include "daemon/control/sequencer.h"
#include "daemon/store/reader.h"
#include "drivers/onewire/rom.h"
#include "lib/clock.h"

/* Each member has one writer, named here or in its own header. */
struct run {
    int64_t id;
    int64_t continues; /* the ended run that it carries on; 0 if none */
    char *cell;
    struct profile *profile;
    struct plan *plan;
    struct checkpoint *checkpoint;
    json_t *stored_facts; /* as they were when it was taken up; otherwise NULL */

    enum run_state state;   /* as the store has it; logbook.c */
    struct rom pack;        /* the queue, until the run starts; then start_checks.c */
    bool after_trip;        /* the channel tripped while the run was queued; the queue */
    bool asks_confirmation; /* it is queued until a person vouches for the cell; the queue */
    bool held;              /* it is queued until a person says so; the queue */
    bool prepared;          /* the pack is backed up and marked; start_checks.c */
    struct sequencer sequencer;
    struct coulomb_counter counter;
    struct bench_figures figures; /* bench_check.c */

    /* The rest is run.c's. */
    struct {
        double time, temperature, voltage;
    } last;                  /* reading that a step took */
    double last_stored_time; /* of the samples that it was taken up with; -1 for none */
    double anchor_time;      /* the run's time at `anchor` */
    struct calendar anchor;
    bool rebooted; /* between the last checkpoint and its being taken up */
};

/* Takes the profile and the plan. */
struct run *run_new(struct profile *profile, struct plan *plan, const char *cell,
                    const struct channel_config *channel);
void run_free(struct run *run);

/* Takes up a stored run where its checkpoint and its last sample left it. */
bool run_restore(struct run *run, json_t *facts, const struct sample *last,
                 const struct calendar *now, double time_scale, struct error *err);

/* Whether that plan is the one in which a checkpoint of the first release counted its steps. */
bool run_plan_fits(const struct plan *plan, const json_t *checkpoint);

/* The procedure's seconds since the run began. */
double run_time(const struct run *run, double uptime, double time_scale);
/* Sets the run's time to `time` at this moment of the computer's. */
void run_anchor(struct run *run, double time, const struct calendar *now);

void run_note_reading(struct run *run, const struct reading *reading);
/* The time until then has been accounted for, without a reading. */
void run_pass_time(struct run *run, double until);

/* NULL when the plan is done. */
const struct step *run_step(const struct run *run);

#endif
