#include "daemon/channel/channel.h"

#include <math.h>

#include "lib/quantity.h"
#include "lib/text.h"

/* The air counts as there within this. With only a person to set it, the cell must be. */
#define AIR_TOLERANCE 1.5
#define MANUAL_TOLERANCE 2.5
#define MANUAL_DRIFT 4.0
/* A charge begins only this far inside its temperature limits. */
#define CHARGE_MARGIN 0.5
#define CHAMBER_PATIENCE (4 * 3600.0)

/* A load's own cut-off lies this far below the step's end, after the drop in the leads. */
#define BACKSTOP_MARGIN 0.05
#define ASSUMED_LEAD_OHMS 0.3
#define ABOVE_CHARGER 0.04
/* A cell this far below a charger's voltage takes its current. */
#define BELOW_CHARGER 0.25
/* Where a description does not know the instrument's error. */
#define ASSUMED_CURRENT_ERROR 0.01

/* A battery monitor at rest is read this seldom; while it retests, one test an hour is stored. */
#define SLOW_TICK 60.0
#define QUIET_TESTS 3600.0

static const struct step *step_of(const struct channel *channel)
{
    return sequencer_step(&channel->run->sequencer);
}

static enum drive drive_of(const struct channel *channel, const struct step *step)
{
    if ((step->action == ACTION_CHARGE || step->action == ACTION_HOLD) && !channel->skip_charge)
        return DRIVE_CHARGE;
    if (step->action == ACTION_DISCHARGE)
        return DRIVE_DISCHARGE;
    return channel->monitor ? DRIVE_OFF : DRIVE_SENSE;
}

static bool moves_charge(enum drive drive)
{
    return drive == DRIVE_CHARGE || drive == DRIVE_DISCHARGE;
}

/* With the FETs open nothing drains a waiting cell, and the monitor reads its own offset. */
static bool isolates(const struct channel *channel, const struct step *step)
{
    return channel->monitor && (step->action == ACTION_SOAK || step->action == ACTION_CALIBRATE ||
                                step->action == ACTION_PROGRAM);
}

static double cell_voltage(const struct channel *channel)
{
    return channel->monitor ? channel->reading.voltage : channel->run->last_voltage;
}

/* A source meter discharges towards this level, and so would charge a cell that is below it. */
static double load_backstop(const struct channel *channel, const struct step *step)
{
    const struct run *run = channel->run;
    double drop = channel->monitor ? ASSUMED_LEAD_OHMS * step->current : 0;

    if (!run->profile->limits.chargeable)
        return 0;
    if (step->current <= 1.05 * run->lead_current)
        drop = fmin(drop, fmax(1.2 * run->lead_drop * step->current / run->lead_current, 0));

    double end = isnan(step->until_below) ? run->profile->limits.min_voltage : step->until_below;
    if (channel->config->load.device == channel->config->charger.device)
        end = fmin(end, cell_voltage(channel));
    return fmax(end - BACKSTOP_MARGIN - drop, 0);
}

static struct demand demand_of(const struct channel *channel, const struct step *step)
{
    const struct limits *limits = &channel->run->profile->limits;
    struct demand demand = { .drive = drive_of(channel, step),
                             .fets = isolates(channel, step) ? FETS_OPEN : FETS_CONDUCT,
                             .connected = true,
                             .setting = { .current = step->current,
                                          .voltage = step->voltage,
                                          .backstop_voltage = limits->max_voltage,
                                          .backstop_current = 1.25 * step->current + 0.05,
                                          .backstop_time = step->time_limit + 60 } };

    if (demand.drive == DRIVE_CHARGE)
        demand.setting.backstop_voltage =
            fmax(limits->max_voltage, step->voltage + BACKSTOP_MARGIN);
    else if (demand.drive == DRIVE_DISCHARGE)
        demand.setting.backstop_voltage = load_backstop(channel, step);
    return demand;
}

static bool chamber_is_ours(const struct channel *channel, const struct step *step)
{
    return !channel->chamber || chamber_set_point(channel->chamber) == step->temperature;
}

static void ask_person(struct channel *channel, const struct step *step)
{
    channel->needs_person = true;
    text_print(channel->reason, sizeof channel->reason, "set the chamber to %s",
               QUANTITY(step->temperature, UNIT_CELSIUS));
    text_print(channel->remedy, sizeof channel->remedy, "%s",
               channel->monitor ? "The run goes on when the cell has got there."
                                : "Then confirm with `cellbench resume`.");
    channel_event(channel, EVENT_NEEDS_PERSON, "set-chamber", channel->remedy, "%s",
                  channel->reason);
}

void stepping_arrived(struct channel *channel)
{
    channel->at_temperature = true;
    channel->needs_person = false;
    channel->reason[0] = channel->remedy[0] = '\0';
}

/* A cell may pass through its temperature on the way to a wrong setting. */
static bool temperature_stands(const struct channel *channel, const struct step *step)
{
    if (step->action == ACTION_SOAK && channel->chamber && chamber_is_manual(channel->chamber) &&
        fabs(channel->reading.temperature - step->temperature) > MANUAL_DRIFT)
        return false;
    return channel->temperature == step->temperature && chamber_is_ours(channel, step);
}

/* Notices when the chamber has reached the step's temperature; it must then stay there. */
static void follow_chamber(struct channel *channel, const struct step *step)
{
    bool manual = channel->chamber && chamber_is_manual(channel->chamber);

    if (!temperature_stands(channel, step))
        channel->at_temperature = false;
    channel->temperature = step->temperature;
    if (channel->at_temperature) {
        channel->reason[0] = '\0';
    } else if (!chamber_is_ours(channel, step)) {
        text_print(channel->reason, sizeof channel->reason,
                   "waiting for the chamber's other channels");
    } else if (!channel->chamber) {
        stepping_arrived(channel);
    } else if (!manual) {
        channel->reason[0] = '\0';
        if (!chamber_is_busy(channel->chamber) &&
            fabs(chamber_air(channel->chamber) - step->temperature) <= AIR_TOLERANCE)
            stepping_arrived(channel);
    } else if (fabs(channel->reading.temperature - step->temperature) <= MANUAL_TOLERANCE) {
        stepping_arrived(channel);
    } else if (!channel->needs_person &&
               (step->phase != PHASE_PREFLIGHT || channel->stage == STAGE_WAITING)) {
        ask_person(channel, step);
    }
    channel->supervisor.set_point = channel->at_temperature ? step->temperature : NAN;
    channel->supervisor.warmed_by_hand =
        manual && (step->action == ACTION_SOAK || channel->stage == STAGE_WAITING);
}

/* The cell lags behind the air, and may come from a run that left it cold or hot. */
static bool unfit_to_charge(const struct channel *channel, const struct step *step)
{
    const struct limits *limits = &channel->run->profile->limits;
    double degrees = channel->monitor   ? channel->reading.temperature
                     : channel->chamber ? chamber_air(channel->chamber)
                                        : NAN;

    return drive_of(channel, step) == DRIVE_CHARGE &&
           (degrees < fmin(limits->min_charge_temperature + CHARGE_MARGIN, step->temperature) ||
            degrees > fmax(limits->max_charge_temperature - CHARGE_MARGIN, step->temperature));
}

static bool must_wait(const struct channel *channel, const struct step *step)
{
    return unfit_to_charge(channel, step) ||
           (moves_charge(drive_of(channel, step)) && step->phase != PHASE_PREFLIGHT &&
            !channel->at_temperature);
}

static void switch_to(struct channel *channel, const struct step *step)
{
    struct demand demand = demand_of(channel, step);

    if (moves_charge(demand.drive))
        channel->gap_current = fmax(channel->gap_current, step->current);
    channel->stage = STAGE_SWITCHING;
    channel_demand(channel, &demand);
}

void stepping_enter(struct channel *channel)
{
    const struct step *step = step_of(channel);

    counter_drive(&channel->run->counter, NAN);
    channel_claim_chamber(channel);
    if (!step) {
        chores_finish(channel);
        return;
    }
    /* A supply that is set below the cell's voltage may sink heavily from it. */
    channel->skip_charge =
        step->action != ACTION_DISCHARGE && cell_voltage(channel) > step->voltage + ABOVE_CHARGER;
    if (channel->skip_charge)
        channel_event(channel, EVENT_NOTE, "needless", "",
                      "a charge to %s was passed over: the cell is at %s",
                      QUANTITY(step->voltage, UNIT_VOLT),
                      QUANTITY(cell_voltage(channel), UNIT_VOLT));
    follow_chamber(channel, step);
    channel->waiting_since = channel_time(channel);
    if (!must_wait(channel, step)) {
        switch_to(channel, step);
        return;
    }
    channel->stage = STAGE_WAITING;
    channel_demand(channel, &(struct demand){ .fets = FETS_OPEN, .connected = true });
}

static void wait_for_temperature(struct channel *channel, const struct step *step, double now)
{
    static const char unfit[] = "the cell is too cold or too hot to be charged";

    if (!must_wait(channel, step)) {
        channel->reason[0] = '\0';
        if (!channel->run->sequencer.at.begun || recovery_waited(channel))
            switch_to(channel, step);
    } else if (now - channel->waiting_since > CHAMBER_PATIENCE) {
        recovery_fault(channel, FAULT_CHAMBER,
                       channel->at_temperature ? unfit
                                               : "the chamber has not reached its set point");
    } else if (!channel->reason[0] && unfit_to_charge(channel, step)) {
        text_print(channel->reason, sizeof channel->reason, "waiting: %s", unfit);
    }
}

void stepping_tick(struct channel *channel)
{
    const struct step *step = step_of(channel);

    if (!step) {
        chores_tick(channel);
        return;
    }
    if (channel->at_temperature && channel->stage == STAGE_STEPPING &&
        temperature_stands(channel, step))
        return;

    double now = channel_time(channel);
    follow_chamber(channel, step);
    /* Time spent waiting for other channels or for a person is not the step's. */
    if (!chamber_is_ours(channel, step) || channel->needs_person) {
        channel->waiting_since = now;
        if (step->action == ACTION_SOAK && channel->stage == STAGE_STEPPING)
            channel->supervisor.expected.started = now;
    }
    if (channel->stage == STAGE_WAITING)
        wait_for_temperature(channel, step, now);
}

static double current_error(const struct channel *channel, const struct step *step,
                            enum drive drive)
{
    const struct channel_config *config = channel->config;
    const struct capability *can = drive == DRIVE_CHARGE ? &config->charger.can : &config->load.can;
    double error = isnan(can->current_error) ? ASSUMED_CURRENT_ERROR : can->current_error;

    if (!isnan(can->current_step))
        error += can->current_step;
    return error + 0.02 * step->current + 1.5 * fabs(channel->run->leak) +
           5 * channel_current_step(channel);
}

static void expect_step(struct channel *channel, const struct step *step, double now)
{
    const struct sequencer *sequencer = &channel->run->sequencer;
    enum drive drive = drive_of(channel, step);
    double current = drive == DRIVE_CHARGE ? step->current : -step->current;
    /* A rest goes on through a gap, and is none the worse for being long. */
    double elapsed = moves_charge(drive) ? sequencer_elapsed(sequencer, now) : 0;

    supervisor_expect(
        &channel->supervisor,
        &(struct expected_output){ .steady = true,
                                   .isolated = isolates(channel, step),
                                   .current = moves_charge(drive) ? current : 0,
                                   .voltage = step->voltage,
                                   .current_error = current_error(channel, step, drive),
                                   .quiet_current = channel_quiet_current(channel),
                                   .started = now - elapsed,
                                   .time_limit = step->time_limit,
                                   .start_charge = sequencer->at.start_charge });
}

/* A charger with an open lead shows its voltage and no current, just as on a full cell. Without a
 * monitor only what came before tells them apart: a low cell, or a current that vanished. */
static void expect_current(struct channel *channel, const struct step *step)
{
    if (channel->monitor || drive_of(channel, step) != DRIVE_CHARGE)
        return;
    if (step->phase == PHASE_PREFLIGHT && cell_voltage(channel) < step->voltage - BELOW_CHARGER)
        channel->expected_charge_current = step->current;
    channel->supervisor.healthy_current = channel->expected_charge_current;
    channel->run->sequencer.above_taper = channel->expected_charge_current > step->until_current;
}

void stepping_settled(struct channel *channel)
{
    struct run *run = channel->run;
    const struct step *step = step_of(channel);
    double now = channel_time(channel);

    if (step->mark == MARK_OPEN_CIRCUIT)
        channel->suppress_samples = step->phase == PHASE_MONITOR && run->watch.warning &&
                                    !run->next_flags &&
                                    now - channel->last_test_stored < QUIET_TESTS;
    if (!run->sequencer.at.begun && !channel->suppress_samples) {
        run->step_number++;
        run->next_flags |= SAMPLE_FIRST;
    }
    sequencer_begin(&run->sequencer, now, run->counter.charge);
    expect_step(channel, step, now);
    expect_current(channel, step);
    if (moves_charge(drive_of(channel, step)))
        counter_drive(&run->counter, now);

    channel->stage = STAGE_STEPPING;
    channel->chore_begun = false;
    channel->next_sample = now;
    channel->flow = (struct average){ 0 };
    channel->drop_sum = channel->drop_count = 0;
    if (!channel->suppress_samples)
        step_describe(step, channel->step_text, sizeof channel->step_text);
    channel_tick_in(channel, fmin(1, sequencer_duration(&run->sequencer)));
}

static void store_sample(struct channel *channel, const struct step *step, enum mark mark,
                         unsigned flags)
{
    const struct station_options *options = &channel->station->options;
    const struct reading *reading = &channel->reading;
    struct run *run = channel->run;

    if (channel->suppress_samples)
        return;

    struct sample sample = {
        .time = fmax(reading->time, run->last_sample_time + 0.002),
        .unix_time = clock_calendar(channel->clock).unix_time -
                     (clock_now(channel->clock) - channel->heard_at),
        .voltage = reading->voltage,
        .current = reading->current,
        .temperature = reading->temperature,
        .chamber = reading->chamber,
        .charge = run->counter.charge,
        .acr = reading->acr,
        .step = run->step_number,
        .cycle = step->cycle,
        .action = step->action,
        .phase = step->phase,
        .set_point = step->temperature,
        .mark = mark,
        .flags = flags | (unsigned)run->next_flags,
    };
    run->last_sample_time = sample.time;
    run->next_flags = 0;
    channel->samples++;
    store_add_sample(channel->store, run->id, &sample, channel->step_text);
    if (options->on_sample)
        options->on_sample(options->ctx, channel->index, run->id, &sample);
}

void stepping_leave(struct channel *channel, bool for_good)
{
    if (channel->reading.time >
        fmax(channel->run->last_sample_time, channel->run->sequencer.at.started))
        store_sample(channel, step_of(channel), MARK_NONE, for_good ? SAMPLE_LAST : 0);
    channel->suppress_samples = false;
    counter_drive(&channel->run->counter, NAN);
}

bool stepping_follow(struct channel *channel, enum next_action next)
{
    char phase[64] = "";

    if (next != NEXT_CARRY_ON && step_of(channel))
        step_describe_phase(step_of(channel), phase, sizeof phase);
    if (next == NEXT_REPEAT)
        channel_event(channel, EVENT_REPEATED, "spoiled", "",
                      "a gap spoiled a measurement; going back to \"%s\"", phase);
    else if (next == NEXT_RESTART)
        channel_event(channel, EVENT_REPEATED, "reference-lost", "",
                      "the charge count was lost; starting again from \"%s\"", phase);
    else if (next == NEXT_BREAK_IN_ENDED)
        channel_event(channel, EVENT_NOTE, "break-in-settled", "",
                      "the capacity has settled, so the break-in ends early");
    else if (next == NEXT_GIVE_UP)
        recovery_end(channel, RUN_FAILED, "spoiled",
                     "Cure the cause of the interruptions, then start again.",
                     "the same measurement was spoiled by interruptions too many times");
    return next != NEXT_GIVE_UP;
}

static void end_step(struct channel *channel, const struct step *step)
{
    struct run *run = channel->run;
    enum mark mark;

    chores_conclude(channel, step);
    channel->expected_charge_current = 0;
    enum next_action next = sequencer_advance(&run->sequencer, &channel->reading, &mark);
    store_sample(channel, step, mark, SAMPLE_LAST);
    channel->stage = STAGE_SWITCHING;
    if (!stepping_follow(channel, next))
        return;

    bool quiet = channel->suppress_samples;
    stepping_enter(channel);
    if (quiet || channel->run != run)
        return;
    channel_checkpoint(channel);
    /* Nothing waits for this commit, but the sooner it is made the less a crash has to redo. */
    if (step->phase != PHASE_MONITOR)
        channel_commit_soon(channel);
}

static void gather(struct channel *channel)
{
    const struct reading *reading = &channel->reading;

    if (channel->run->sequencer.readings == 0)
        return;
    average_add(&channel->flow, reading->raw_current);
    if (!isnan(reading->instrument_voltage)) {
        channel->drop_sum += reading->voltage - reading->instrument_voltage;
        channel->drop_count++;
    }
}

void stepping_reading(struct channel *channel)
{
    struct run *run = channel->run;
    const struct step *step = step_of(channel);
    const struct reading *reading = &channel->reading;

    if (channel->awaited > 0)
        return;
    run->last_time = reading->time;
    run->last_temperature = reading->temperature;
    run->last_voltage = reading->voltage;
    channel->gap_current = fabs(channel->supervisor.expected.current);
    channel->expected_charge_current =
        step->action == ACTION_DISCHARGE ? 0 : channel->supervisor.healthy_current;
    gather(channel);

    enum progress progress = sequencer_judge(&run->sequencer, reading, channel->at_temperature);
    if (progress == STEP_ENDED || channel->skip_charge) {
        end_step(channel, step);
        return;
    }
    if (reading->time >= channel->next_sample - 0.5) {
        bool flagged = run->next_flags != 0;
        double interval =
            isnan(step->sample_interval) ? run->profile->sample_interval : step->sample_interval;
        channel->next_sample = fmax(channel->next_sample + interval, reading->time + interval - 1);
        store_sample(channel, step, MARK_NONE, 0);
        if (flagged && !channel->suppress_samples)
            channel_checkpoint(channel);
    }
    if (progress == STEP_TASK && !channel->chore_begun) {
        channel->chore_begun = true;
        chores_begin(channel);
    } else if (step->phase == PHASE_MONITOR && step->mark == MARK_NONE) {
        double left = run->sequencer.pace - sequencer_elapsed(&run->sequencer, reading->time);
        channel_tick_in(channel, fmin(left, SLOW_TICK));
    }
}
