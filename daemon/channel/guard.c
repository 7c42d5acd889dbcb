#include "daemon/channel/guard.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/bench/resolution.h"
#include "daemon/channel/chamber.h"
#include "daemon/channel/known_cell.h"
#include "daemon/channel/meter.h"
#include "daemon/control/drain_watch.h"
#include "lib/alloc.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* A tick this late, in real seconds, means that nobody was watching. */
#define BLACKOUT 5.0
/* Real seconds for which a verdict stands. */
#define FRESH 10.0
/* For a cell of unknown kind: the usual limit of lithium-ion, with its margin. */
#define USUAL_MAX_TEMPERATURE 62.0
#define USUAL_RISE (3.0 / 60)
/* A resting pack is to be cut off before its own protector puts it to sleep. */
#define ABOVE_PROTECTOR 0.1
/* Amperes that move a live monitor's count within seconds. */
#define COUNTS_QUICKLY 0.15

enum watch {
    WATCH_NOTHING_YET,
    WATCH_HEAT,   /* of a cell that a person may take out or exchange */
    WATCH_LIMITS, /* of the cell that tripped */
    WATCH_RUN,
};

struct guard {
    const struct parts *parts;
    const struct run *run;
    struct supervisor supervisor;
    enum watch watch;
    struct rom pack; /* that it is of */
    struct drain_watch drain;
    double began_at, judged_at;
};

struct guard *guard_new(const struct parts *parts)
{
    struct guard *guard = alloc_array(1, sizeof *guard);

    guard->parts = parts;
    guard->began_at = clock_now(parts->clock);
    guard->judged_at = NAN;
    return guard;
}

void guard_free(struct guard *guard)
{
    free(guard);
}

static struct limits limits_for(const struct guard *guard, enum watch watch)
{
    const struct limits *known = known_cell_limits(guard->parts->known_cell);

    if (watch != WATCH_HEAT)
        return *known;
    return (struct limits){
        .max_voltage = INFINITY,
        .max_charge_current = INFINITY,
        .max_discharge_current = INFINITY,
        .min_temperature = -INFINITY,
        .min_charge_temperature = -INFINITY,
        .max_charge_temperature = INFINITY,
        .max_temperature = known ? known->max_temperature : USUAL_MAX_TEMPERATURE,
        .max_temperature_rise = known ? known->max_temperature_rise : USUAL_RISE,
    };
}

static double current_noise(const struct parts *parts)
{
    const struct channel_config *config = parts->config;
    const struct output_config *charger =
        config->charger.device == CONFIG_NONE ? &config->load : &config->charger;

    if (parts->monitor)
        return 2 * meter_current_step(parts);
    return 0.4 * accuracy_of(&charger->can, ROLE_CHARGER, 0, 0).read_current;
}

/* Begins anew whenever it is another cell that is watched, or for other things. */
static void choose_watch(struct guard *guard)
{
    const struct parts *parts = guard->parts;
    const struct rom *pack = meter_pack(parts->meter);
    enum watch watch = WATCH_HEAT;

    if (guard->run && guard->run->prepared)
        watch = WATCH_RUN;
    else if (state_shown(*parts->state) == CHANNEL_TRIPPED && known_cell_limits(parts->known_cell))
        watch = WATCH_LIMITS;
    if (watch == guard->watch && rom_equal(pack, &guard->pack))
        return;

    struct limits limits = limits_for(guard, watch);
    supervisor_init(&guard->supervisor, &limits,
                    &(struct supervised_cell){ .capacity = known_cell_capacity(parts->known_cell),
                                               .acr_step = meter_acr_step(parts),
                                               .current_noise = current_noise(parts),
                                               .blind = meter_is_blind(parts),
                                               .unattended = watch == WATCH_HEAT });
    guard->watch = watch;
    guard->pack = *pack;
    guard->drain = (struct drain_watch){ 0 };
}

void guard_follow(struct guard *guard, const struct run *run)
{
    guard->run = run;
    known_cell_follow(guard->parts->known_cell, run);
    /* The supervisor of a run that has tripped goes on, so that a rise is not lost from sight. */
    if (!run && guard->watch == WATCH_RUN && state_shown(*guard->parts->state) == CHANNEL_TRIPPED)
        guard->watch = WATCH_LIMITS;
    else
        guard->watch = WATCH_NOTHING_YET;
}

struct supervisor *guard_supervisor(struct guard *guard)
{
    choose_watch(guard);
    return &guard->supervisor;
}

/* Until the outputs have obeyed, the old current may still flow. */
static void expect_switching(struct guard *guard, double charge_current)
{
    struct expected_output expected = expect_nothing();

    expected.current = charge_current;
    supervisor_expect(guard_supervisor(guard), &expected);
    meter_switched(guard->parts->meter);
    guard->drain = (struct drain_watch){ 0 };
}

void guard_demand(struct guard *guard, const struct demand *demand)
{
    expect_switching(guard, demand->drive == DRIVE_CHARGE ? demand->setting.current : 0);
    outputs_demand(guard->parts->outputs, demand);
}

void guard_adjust(struct guard *guard, const struct instrument_setting *setting)
{
    expect_switching(guard, fmax(guard->supervisor.expected.current, 0));
    outputs_adjust(guard->parts->outputs, setting);
}

void guard_secure(struct guard *guard)
{
    const struct parts *parts = guard->parts;

    outputs_insist(parts->outputs, !(meter_reading(parts->meter)->protector & PROTECTOR_DISABLED));
}

/* Behind an open relay, an instrument does not see the cell. */
static bool sees_cell_at_rest(const struct parts *parts)
{
    return !meter_is_blind(parts) || parts->config->isolation_relay == RELAY_NONE;
}

/* The reading, less what does not count in this state. */
static struct reading as_judged(struct guard *guard)
{
    const struct parts *parts = guard->parts;
    const struct run *run = guard->run;
    struct reading reading = *meter_latest(parts->meter);
    bool tripped = guard->watch == WATCH_LIMITS;

    if (meter_is_blind(parts) && !guard->supervisor.expected.steady &&
        !(tripped && sees_cell_at_rest(parts)))
        reading.voltage = reading.least_voltage = NAN;
    /* Old flags are cleared when a run starts, or finds that its chip has slept. */
    if (guard->watch != WATCH_RUN)
        reading.protector = 0;
    else if (run->counter.lost && !state_is_in_plan(*parts->state))
        reading.protector &= ~(unsigned)PROTECTOR_OVER_CURRENT;
    if (run && !isnan(run->figures.thermometer_offset)) {
        reading.temperature = figures_cell_temperature(&run->figures, reading.temperature);
        supervisor_trust_thermometer(&guard->supervisor);
    }
    return reading;
}

static struct verdict judge_drain(struct guard *guard)
{
    const struct parts *parts = guard->parts;
    const struct reading *reading = meter_latest(parts->meter);
    const struct limits *limits = known_cell_limits(parts->known_cell);
    double floor = limits && parts->monitor ? limits->min_voltage : NAN;

    if (state_is_active(*parts->state) || !sees_cell_at_rest(parts))
        return (struct verdict){ FAULT_NONE, 0, 0 };
    if (parts->monitor)
        floor = fmax(floor, parts->config->family->under_voltage + ABOVE_PROTECTOR);
    else if (limits)
        floor = limits->min_voltage + ABOVE_PROTECTOR / 2;

    double passed = drain_watch_judge(&guard->drain, reading, floor, parts->monitor != NULL);
    return (struct verdict){ isnan(passed) ? FAULT_NONE : FAULT_DRAINED, reading->voltage, passed };
}

static bool supervise(struct guard *guard)
{
    const struct parts *parts = guard->parts;
    struct supervisor *supervisor = guard_supervisor(guard);
    struct reading reading = as_judged(guard);
    struct verdict verdict = supervisor_judge(supervisor, &reading);
    char message[240];

    guard->judged_at = clock_now(parts->clock);
    if (verdict.fault == FAULT_NONE)
        verdict = judge_drain(guard);
    if (verdict.fault != FAULT_NONE) {
        verdict_describe(&verdict, message, sizeof message);
        report_fault(parts, verdict.fault, message);
    } else if (supervisor_in_doubt(supervisor)) {
        meter_read_again(parts->meter);
    }
    /* A fault that has been dealt with already must not keep a run from rejoining for ever; the
     * next step will find it again. */
    return verdict.fault == FAULT_NONE || *parts->state != STATE_IN_STEP;
}

bool guard_judge(struct guard *guard)
{
    const struct parts *parts = guard->parts;
    const struct reading *reading = meter_latest(parts->meter);
    const unsigned flags =
        PROTECTOR_OVER_VOLTAGE | PROTECTOR_UNDER_VOLTAGE | PROTECTOR_OVER_CURRENT;
    /* A monitor that has frozen goes on showing the old current, which is no evidence. */
    bool frozen = guard->run && reading->unchanged &&
                  (guard->run->counter.lost || fabs(reading->current) > COUNTS_QUICKLY);

    if (guard->run && (reading->protector & flags) == PROTECTOR_OVER_CURRENT &&
        outputs_clear_inrush(parts->outputs, !(reading->protector & PROTECTOR_OPEN)))
        return false;

    bool usable = supervise(guard);
    if (parts->monitor && !reading->partial && (!reading->flowing || !frozen))
        outputs_monitor_says(parts->outputs, !reading->flowing,
                             !(reading->protector & PROTECTOR_DISABLED));
    return usable && !reading->partial;
}

void guard_watch_links(struct guard *guard, double late)
{
    const struct parts *parts = guard->parts;
    const struct error *disk = store_trouble(parts->store);
    const char *silence = meter_silence(parts->meter);
    char message[120];

    if (late > BLACKOUT) {
        text_print(message, sizeof message, "the computer was suspended or stalled for %s",
                   QUANTITY(round(late), UNIT_SECOND));
        report_fault(parts, FAULT_BLACKOUT, message);
    } else if (silence) {
        report_fault(parts, FAULT_STALE, silence);
    } else if (disk) {
        report_fault(parts, FAULT_DISK, disk->cause);
    } else if (parts->chamber && parts->claim->plan && chamber_is_lost(parts->chamber)) {
        report_fault(parts, FAULT_LINK, chamber_problem(parts->chamber));
    }
}

struct verdict guard_verdict(const struct guard *guard, enum fault fault)
{
    return guard->supervisor.confirmed[fault];
}

struct verdict guard_breach(const struct guard *guard)
{
    static const enum fault limits[] = { FAULT_OVER_TEMPERATURE, FAULT_TEMPERATURE_RISE,
                                         FAULT_OVER_VOLTAGE, FAULT_UNDER_VOLTAGE };
    bool fresh = clock_now(guard->parts->clock) - guard->judged_at <= FRESH &&
                 rom_equal(&guard->pack, meter_pack(guard->parts->meter));

    for (size_t i = 0; fresh && i < COUNT_OF(limits); i++)
        if (guard_verdict(guard, limits[i]).fault != FAULT_NONE)
            return guard_verdict(guard, limits[i]);
    return (struct verdict){ FAULT_NONE, 0, 0 };
}

bool guard_has_yet_to_look(const struct guard *guard)
{
    return meter_has_thermometer(guard->parts) &&
           clock_now(guard->parts->clock) - guard->began_at < FRESH &&
           (isnan(meter_latest(guard->parts->meter)->temperature) ||
            supervisor_in_doubt(&guard->supervisor));
}
