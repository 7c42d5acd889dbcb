#include "daemon/channel/run.h"

#include <math.h>
#include <stdlib.h>

#include "lib/alloc.h"

/* After a reboot only the date tells how long the computer was down. Beyond this it is more
 * likely wrong than right. */
#define LONGEST_OUTAGE (14 * 86400.0)

#define OF_PATH(name, side, member)                                                                \
    FIELD(name "_" #member, FIELD_REAL, run, figures.path[side].member)
#define PATH(name, side)                                                                           \
    OF_PATH(name, side, ohms), OF_PATH(name, side, most_ohms), OF_PATH(name, side, weight),        \
        OF_PATH(name, side, largest), OF_PATH(name, side, voltage_offset),                         \
        OF_PATH(name, side, zero_current), OF_PATH(name, side, reply_time),                        \
        OF_PATH(name, side, pulse_current), OF_PATH(name, side, driven),                           \
        OF_PATH(name, side, seen), OF_PATH(name, side, allowed), OF_PATH(name, side, trim)

static const struct field fields[] = {
    FIELD("step", FIELD_INT, run, sequencer.at.index),
    FIELD("begun", FIELD_BOOL, run, sequencer.at.begun),
    FIELD("started", FIELD_REAL, run, sequencer.at.started),
    FIELD("start_charge", FIELD_REAL, run, sequencer.at.start_charge),
    FIELD("gap", FIELD_REAL, run, sequencer.at.gap),
    FIELD("unsettled_until", FIELD_REAL, run, sequencer.at.unsettled_until),
    FIELD("repeating", FIELD_BOOL, run, sequencer.at.repeating),
    FIELD("repeat_target", FIELD_INT, run, sequencer.at.repeat_target),
    FIELD("repeats", FIELD_INT, run, sequencer.at.repeats),
    FIELD("doubt", FIELD_INT, run, sequencer.at.doubt),
    FIELD("charged", FIELD_REAL, run, sequencer.at.charged),
    FIELD("discharged", FIELD_REAL, run, sequencer.at.discharged),
    FIELD("unprogrammed", FIELD_BOOL, run, sequencer.at.unprogrammed),
    FIELD("last_full", FIELD_REAL, run, sequencer.at.trend.last_full),
    FIELD("last_capacity", FIELD_REAL, run, sequencer.at.trend.capacities[0]),
    FIELD("capacity_1_before", FIELD_REAL, run, sequencer.at.trend.capacities[1]),
    FIELD("capacity_2_before", FIELD_REAL, run, sequencer.at.trend.capacities[2]),
    FIELD("capacity_3_before", FIELD_REAL, run, sequencer.at.trend.capacities[3]),
    FIELD("capacity_4_before", FIELD_REAL, run, sequencer.at.trend.capacities[4]),
    FIELD("capacity_5_before", FIELD_REAL, run, sequencer.at.trend.capacities[5]),
    FIELD("capacity_6_before", FIELD_REAL, run, sequencer.at.trend.capacities[6]),
    FIELD("first_capacity", FIELD_REAL, run, sequencer.at.trend.first_capacity),
    FIELD("drawn_in_cycle", FIELD_REAL, run, sequencer.at.trend.drawn),
    FIELD("settled_cycles", FIELD_INT, run, sequencer.at.trend.settled_cycles),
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
    FIELD("held", FIELD_BOOL, run, held),
    FIELD("prepared", FIELD_BOOL, run, prepared),
    FIELD("leak", FIELD_REAL, run, figures.leak),
    FIELD("first_charger_ohms", FIELD_REAL, run, figures.first_charger_ohms),
    FIELD("rest_voltage", FIELD_REAL, run, figures.rest_voltage),
    FIELD("cell_ohms", FIELD_REAL, run, figures.cell_ohms),
    FIELD("unseen_ohms", FIELD_REAL, run, figures.unseen_ohms),
    FIELD("thermometer_offset", FIELD_REAL, run, figures.thermometer_offset),
    FIELD("voltage_trim", FIELD_REAL, run, figures.voltage_trim),
    FIELD("proved", FIELD_INT, run, figures.proved),
    FIELD("failed_trials", FIELD_INT, run, figures.failed),
    FIELD("warned", FIELD_INT, run, figures.warned),
    PATH("load", SIDE_LOAD),
    PATH("charger", SIDE_CHARGER),
    FIELD("anchor_time", FIELD_REAL, run, anchor_time),
    FIELD("anchor_uptime", FIELD_REAL, run, anchor.uptime),
    FIELD("anchor_unix_time", FIELD_REAL, run, anchor.unix_time),
    FIELD("anchor_boot", FIELD_HEX, run, anchor.boot),
    FIELD("last_time", FIELD_REAL, run, last.time),
    FIELD("last_temperature", FIELD_REAL, run, last.temperature),
    FIELD("last_voltage", FIELD_REAL, run, last.voltage),
    { 0 },
};

bool run_plan_fits(const struct plan *plan, const json_t *checkpoint)
{
    int hash = 0;

    for (int i = 0; i < plan->count; i++) {
        const struct step *step = &plan->steps[i];
        uint8_t kind[] = { (uint8_t)step->action, (uint8_t)step->phase, (uint8_t)step->mark };
        hash = checkpoint_hash(hash, kind, sizeof kind);
    }
    return json_integer_value(json_object_get(checkpoint, "plan")) == hash;
}

static unsigned trials_of(const struct channel_config *channel)
{
    bool has_monitor = channel->monitor != CONFIG_NONE;

    return 1 << TRIAL_SMALL_CHARGE | has_monitor << TRIAL_OFFSET | has_monitor << TRIAL_FETS |
           (channel->isolation_relay != RELAY_NONE) << TRIAL_ISOLATION_RELAY |
           (channel->charger_relay != RELAY_NONE) << TRIAL_CHARGER_RELAY |
           channel->load.can.backstop_needs_test << TRIAL_LOAD_CUT_OFF;
}

struct run *run_new(struct profile *profile, struct plan *plan, const char *cell,
                    const struct channel_config *channel)
{
    struct run *run = alloc_array(1, sizeof *run);

    run->profile = profile;
    run->plan = plan;
    run->checkpoint = checkpoint_new(NULL);
    run->cell = alloc_string(cell);
    run->state = RUN_QUEUED;
    run->last_stored_time = -1;
    run->last.temperature = run->last.voltage = NAN;
    sequencer_init(&run->sequencer, plan, profile, channel->monitor != CONFIG_NONE,
                   trials_of(channel));
    counter_init(&run->counter);
    figures_init(&run->figures, channel->thermometer.device == CONFIG_NONE
                                    ? NAN
                                    : channel->thermometer.can.temperature_error);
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

    run->rebooted = now->boot != run->anchor.boot;
    if (run->rebooted) {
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
    run_anchor(run, fmax(time, fmax(run->last.time, last->time)), now);
}

bool run_restore(struct run *run, json_t *facts, const struct sample *last,
                 const struct calendar *now, double time_scale, struct error *err)
{
    const struct position *at = &run->sequencer.at;

    run->stored_facts = json_incref(facts);
    checkpoint_free(run->checkpoint);
    run->checkpoint = checkpoint_new(json_object_get(facts, "checkpoint"));
    checkpoint_include(run->checkpoint, fields, run);
    run->continues = json_integer_value(json_object_get(facts, "continues"));
    if (run->state == RUN_QUEUED && !run->continues)
        return true;
    if (at->index < 0 || at->index > run->plan->count || at->doubt < 0 || at->doubt > DOUBT_WIRING)
        return error_set(err, ERROR_FAILED, "its checkpoint (saved progress) is damaged");

    run->last_stored_time = fmax(last->time, run->continues ? run->last.time : -1);
    if (last->time > run->last.time && last->phase != PHASE_TRIPPED) {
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
