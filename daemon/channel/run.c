#include "daemon/channel/run.h"

#include <math.h>
#include <stdlib.h>

#include "lib/alloc.h"

/* After a reboot only the date tells how long the computer was down. Beyond this it is more
 * likely wrong than right. */
#define LONGEST_OUTAGE (14 * 86400.0)

static const struct field fields[] = {
    FIELD("plan", FIELD_INT, run, plan_hash),
    FIELD("step", FIELD_INT, run, sequencer.at.index),
    FIELD("begun", FIELD_BOOL, run, sequencer.at.begun),
    FIELD("started", FIELD_REAL, run, sequencer.at.started),
    FIELD("start_charge", FIELD_REAL, run, sequencer.at.start_charge),
    FIELD("gap", FIELD_REAL, run, sequencer.at.gap),
    FIELD("unsettled_until", FIELD_REAL, run, sequencer.at.unsettled_until),
    FIELD("repeating", FIELD_BOOL, run, sequencer.at.repeating),
    FIELD("repeat_target", FIELD_INT, run, sequencer.at.repeat_target),
    FIELD("repeats", FIELD_INT, run, sequencer.at.repeats),
    FIELD("unprogrammed", FIELD_BOOL, run, sequencer.at.unprogrammed),
    FIELD("last_full", FIELD_REAL, run, sequencer.at.last_full),
    FIELD("last_capacity", FIELD_REAL, run, sequencer.at.last_capacity),
    FIELD("settled_cycles", FIELD_INT, run, sequencer.at.settled_cycles),
    FIELD("monitor_wait", FIELD_REAL, run, sequencer.pace),
    FIELD("charge", FIELD_REAL, run, counter.charge),
    FIELD("offset", FIELD_REAL, run, counter.offset),
    FIELD("offset_uncertainty", FIELD_REAL, run, counter.offset_uncertainty),
    FIELD("origin", FIELD_REAL, run, counter.origin),
    FIELD("since", FIELD_REAL, run, counter.since),
    FIELD("rebase", FIELD_BOOL, run, counter.rebase),
    FIELD("count_lost", FIELD_BOOL, run, counter.lost),
    FIELD("pack", FIELD_HEX, run, pack),
    FIELD("after_trip", FIELD_BOOL, run, after_trip),
    FIELD("asks_confirmation", FIELD_BOOL, run, asks_confirmation),
    FIELD("prepared", FIELD_BOOL, run, prepared),
    FIELD("leak", FIELD_REAL, run, figures.leak),
    FIELD("lead_drop", FIELD_REAL, run, figures.lead_drop),
    FIELD("lead_current", FIELD_REAL, run, figures.lead_current),
    FIELD("anchor_time", FIELD_REAL, run, anchor_time),
    FIELD("anchor_uptime", FIELD_REAL, run, anchor.uptime),
    FIELD("anchor_unix_time", FIELD_REAL, run, anchor.unix_time),
    FIELD("anchor_boot", FIELD_HEX, run, anchor.boot),
    FIELD("last_time", FIELD_REAL, run, last.time),
    FIELD("last_temperature", FIELD_REAL, run, last.temperature),
    FIELD("last_voltage", FIELD_REAL, run, last.voltage),
    { 0 },
};

/* A step number means something only in the plan that it was counted in. */
static int plan_shape(const struct plan *plan)
{
    int hash = 0;

    for (int i = 0; i < plan->count; i++) {
        const struct step *step = &plan->steps[i];
        uint8_t kind[] = { (uint8_t)step->action, (uint8_t)step->phase, (uint8_t)step->mark };
        hash = checkpoint_hash(hash, kind, sizeof kind);
    }
    return hash;
}

struct run *run_new(struct profile *profile, const char *cell, bool has_monitor, struct error *err)
{
    struct run *run = alloc_array(1, sizeof *run);

    run->profile = profile;
    run->checkpoint = checkpoint_new(NULL);
    run->plan = plan_make(profile, err);
    if (!run->plan) {
        run_free(run);
        return NULL;
    }
    run->cell = alloc_string(cell);
    run->state = RUN_QUEUED;
    run->plan_hash = plan_shape(run->plan);
    run->last_stored_time = -1;
    run->last.temperature = run->last.voltage = NAN;
    sequencer_init(&run->sequencer, run->plan, profile, has_monitor);
    counter_init(&run->counter);
    checkpoint_include(run->checkpoint, fields, run);
    return run;
}

void run_free(struct run *run)
{
    if (!run)
        return;
    plan_free(run->plan);
    profile_free(run->profile);
    checkpoint_free(run->checkpoint);
    json_decref(run->stored_facts);
    free(run->cell);
    free(run);
}

double run_time(const struct run *run, double uptime, double time_scale)
{
    return run->anchor_time + (uptime - run->anchor.uptime) * time_scale;
}

void run_anchor(struct run *run, double time, const struct calendar *now)
{
    run->anchor_time = time;
    run->anchor = *now;
}

/* Works out the run's time now, and anchors it to this boot. */
static void bridge_outage(struct run *run, const struct sample *last, const struct calendar *now,
                          double time_scale)
{
    double time = run_time(run, now->uptime, time_scale);

    if (now->boot != run->anchor.boot) {
        bool by_sample = last->time > run->anchor_time;
        double outage = now->unix_time - (by_sample ? last->unix_time : run->anchor.unix_time);
        if (!(outage >= now->uptime && outage <= LONGEST_OUTAGE)) {
            /* The offset cannot be taken out of the count over an unknown time. */
            outage = now->uptime;
            if (run->prepared)
                counter_lose(&run->counter);
        }
        time = (by_sample ? last->time : run->anchor_time) + outage * time_scale;
    }
    run_anchor(run, fmax(time, run->last.time), now);
}

bool run_restore(struct run *run, json_t *facts, const struct sample *last,
                 const struct calendar *now, double time_scale, struct error *err)
{
    const struct position *at = &run->sequencer.at;
    int planned = run->plan_hash;

    run->stored_facts = json_incref(facts);
    checkpoint_free(run->checkpoint);
    run->checkpoint = checkpoint_new(json_object_get(facts, "checkpoint"));
    checkpoint_include(run->checkpoint, fields, run);
    if (run->state == RUN_QUEUED) {
        run->plan_hash = planned;
        return true;
    }
    if (run->plan_hash != planned || at->index < 0 || at->index > run->plan->count)
        return error_set(err, ERROR_FAILED,
                         "the run cannot be resumed: this version plans its profile differently");

    if (!isnan(last->time))
        run->last_stored_time = last->time;
    if (last->time > run->last.time) {
        run_note_reading(run, &(struct reading){ .time = last->time,
                                                 .temperature = last->temperature,
                                                 .voltage = last->voltage });
        run->counter.charge = last->charge;
    }
    bridge_outage(run, last, now, time_scale);
    return true;
}

void run_note_reading(struct run *run, const struct reading *reading)
{
    run->last.time = reading->time;
    run->last.temperature = reading->temperature;
    run->last.voltage = reading->voltage;
}

void run_pass_time(struct run *run, double until)
{
    run->last.time = until;
}

const struct step *run_step(const struct run *run)
{
    return sequencer_step(&run->sequencer);
}
