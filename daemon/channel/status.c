#include "daemon/channel/channel.h"

#include <math.h>

#include "analysis/gauge/gauge.h"

/* Real seconds after which a reading is no longer shown. */
#define SHOWN_FOR 5.0

const char *channel_state_name(enum channel_state state)
{
    static const char *const names[] = { "idle", "running", "paused", "interrupted", "tripped" };

    return names[state];
}

static enum channel_state state_of(const struct channel *channel)
{
    if (!channel->run)
        return channel->tripped ? CHANNEL_TRIPPED : CHANNEL_IDLE;
    if (channel->run->state == RUN_RUNNING)
        return CHANNEL_RUNNING;
    return channel->run->state == RUN_PAUSED ? CHANNEL_PAUSED : CHANNEL_INTERRUPTED;
}

static void fill_readings(const struct channel *channel, struct channel_status *status)
{
    const struct reading *reading = &channel->reading;
    double age = clock_now(channel->clock) - channel->heard_at;
    /* Between a battery monitor's slow ticks, nothing is overdue. */
    bool resting = channel->stage == STAGE_STEPPING && isnan(channel->asked_at);
    bool fresh = age <= SHOWN_FOR || (resting && isfinite(age));
    bool sees_cell = channel->monitor || channel->stage == STAGE_STEPPING ||
                     channel->config->isolation_relay == RELAY_NONE;

    status->reading_age = !isfinite(age) ? NAN : resting ? fmin(age, 1) : age;
    status->voltage = fresh && sees_cell ? reading->voltage : NAN;
    status->current = fresh ? reading->current : NAN;
    status->temperature = fresh ? reading->temperature : NAN;
    status->chamber = channel->chamber ? chamber_air(channel->chamber) : NAN;
    status->set_point = channel->chamber ? chamber_set_point(channel->chamber) : NAN;
    if (channel->monitor && (fresh || channel->run) && !rom_is_none(&channel->pack))
        rom_format(&channel->pack, status->pack);

    /* While it is being measured, a pack's old tables and its count have nothing in common. */
    const struct step *step = channel->run ? sequencer_step(&channel->run->sequencer) : NULL;
    bool measuring = step && channel->run->plan->makes_tables && step->phase < PHASE_VERIFY;
    if (fresh && !measuring && channel->has_eeprom && gauge_is_programmed(channel->eeprom)) {
        double empty = gauge_active_empty(channel->eeprom, reading->temperature);
        double span = gauge_full(channel->eeprom, reading->temperature) - empty;
        status->remaining = fmin(fmax(reading->acr - empty, 0), span);
        status->remaining_fraction = status->remaining / span;
    }
}

static void fill_run(const struct channel *channel, struct channel_status *status)
{
    const struct run *run = channel->run;
    const struct step *step = sequencer_step(&run->sequencer);
    double whole = run->plan->duration;

    status->run = run->id;
    status->cell = run->cell;
    status->profile = run->profile->name;
    status->charge = run->counter.charge;
    status->elapsed = channel_time(channel);
    status->time_left = sequencer_time_left(&run->sequencer, run->last_time);
    status->progress = isnan(status->time_left) ? NAN : fmax(1 - status->time_left / whole, 0);
    status->battery_warning = run->watch.warning;
    if (step) {
        step_describe_phase(step, status->phase, sizeof status->phase);
        step_describe(step, status->step, sizeof status->step);
    } else {
        snprintf(status->phase, sizeof status->phase, "finishing");
    }
}

/* An empty holder is nothing to report; an adapter that cannot be used is. */
static const char *idle_reason(const struct channel *channel)
{
    const char *outputs = outputs_obstacle(channel->outputs);

    return outputs[0] || !channel->bus_failing ? outputs : channel->read_problem;
}

void station_status(struct station *station, int index, struct channel_status *status)
{
    const struct channel *channel = &station->channels[index];

    *status = (struct channel_status){
        .name = channel->config->name,
        .state = state_of(channel),
        .run = channel->tripped ? channel->tripped_run : 0,
        .last_run = channel->last_run,
        .reason = channel->reason[0] || channel->run ? channel->reason : idle_reason(channel),
        .remedy = channel->remedy,
        .cell = channel->tripped ? channel->tripped_cell : "",
        .profile = channel->tripped ? channel->tripped_profile : "",
        .charge = NAN,
        .elapsed = NAN,
        .time_left = NAN,
        .progress = NAN,
        .remaining = NAN,
        .remaining_fraction = NAN,
        .outputs_off = outputs_off(channel->outputs),
        .alarm = channel->alarm,
        .needs_person = channel->needs_person || queue_needs_person(channel),
        .queued = channel->queued,
        .ticks = channel->ticks,
        .missed_ticks = channel->missed_ticks,
        .samples = channel->samples,
        .trips = channel->trips,
        .interruptions = channel->interruptions,
    };
    fill_readings(channel, status);
    if (channel->run)
        fill_run(channel, status);
    for (int i = 0; i < channel->queued; i++) {
        const struct run *run = channel->queue[i];
        status->queue[i] =
            (struct queued_status){ run->id, run->cell, run->profile->name, run->queue_reason };
    }
}
