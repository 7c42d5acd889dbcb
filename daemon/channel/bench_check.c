#include "daemon/channel/bench_check.h"

#include <math.h>

#include "daemon/bench/resolution.h"
#include "daemon/channel/bench_report.h"
#include "daemon/channel/bench_verdict.h"
#include "daemon/channel/guard.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/meter_verdict.h"
#include "daemon/channel/step_demand.h"
#include "daemon/plan/estimate.h"
#include "daemon/plan/procedure.h"

/* An idle voltmeter that is further off than this does not see the cell at all. */
#define SEES_CELL 0.3
/* No leads drop much at this. */
#define NEGLIGIBLE_CURRENT 0.035
/* A cut-off works if it leaves less than this share of the pulse. */
#define CUT_SHARE 0.35
/* The least of a typical cell's resistance that shows within a second. */
#define LEAST_CELL_SHARE 0.2
/* From one step to the next a resistance grows by less than this factor, and so many ohms for one
 * ampere-hour. */
#define CONTACT_GROWTH 1.5
#define CONTACT_SLACK 0.05
enum { FEWEST_READINGS = 3, MANY_READINGS = 10 };

static void mean_add(struct mean *mean, double value)
{
    if (!isnan(value)) {
        mean->sum += value;
        mean->count++;
    }
}

static double mean_of(const struct mean *mean)
{
    return mean->count > 0 ? mean->sum / mean->count : NAN;
}

static enum side side_of(const struct regulator *regulator)
{
    return regulator->drive == DRIVE_CHARGE ? SIDE_CHARGER : SIDE_LOAD;
}

static struct accuracy accuracy_at(const struct parts *parts, enum side side, double current)
{
    if (side == SIDE_CHARGER)
        return accuracy_of(&parts->config->charger.can, ROLE_CHARGER, current, 4);
    return accuracy_of(&parts->config->load.can, ROLE_LOAD, current, 4);
}

static double offset_of(const struct path_figures *path)
{
    return isnan(path->voltage_offset) ? 0 : path->voltage_offset;
}

/* Whether the instrument holds its current, and not a voltage. */
static bool holds_current(const struct regulator *regulator, const struct terminals *at)
{
    if (regulator->drive == DRIVE_CHARGE)
        return at->voltage < regulator->setting.voltage - VOLTAGE_ERROR;
    return at->voltage > regulator->setting.backstop_voltage + 2 * VOLTAGE_ERROR;
}

static void track_path(const struct parts *parts, struct bench_figures *figures, enum side side,
                       const struct reading *reading)
{
    struct path_figures *path = &figures->path[side];
    enum side idle = side == SIDE_LOAD ? SIDE_CHARGER : SIDE_LOAD;
    double cell = meter_is_blind(parts)
                      ? reading->at[idle].voltage - offset_of(&figures->path[idle])
                      : reading->voltage;
    double own = reading->at[side].voltage - offset_of(path);

    if (reading->flowing)
        figures_track_path(path, side == SIDE_LOAD ? cell - own : own - cell, reading->current);
}

void bench_check_reading(const struct parts *parts, struct run *run, struct step_means *means,
                         const struct regulator *regulator, bool trusted)
{
    const struct reading *reading = meter_reading(parts->meter);

    if (!trusted)
        return;
    average_add(&means->current, reading->raw_current);
    mean_add(&means->voltage, reading->voltage);
    mean_add(&means->setting, regulator->setting.current);
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        mean_add(&means->at[side].voltage, reading->at[side].voltage);
        mean_add(&means->at[side].current, reading->at[side].current);
        means->at[side].most_current =
            fmax(means->at[side].most_current, fabs(reading->at[side].current));
    }
    if (!drive_moves_charge(regulator->drive) || run_step(run)->trial != TRIAL_NONE)
        return;

    const struct terminals *at = &reading->at[side_of(regulator)];
    track_path(parts, &run->figures, side_of(regulator), reading);
    if (holds_current(regulator, at))
        mean_add(&means->over_setting, fabs(at->current) - regulator->setting.current);
}

void bench_check_apply(const struct parts *parts, const struct run *run)
{
    for (enum side side = 0; side < SIDE_COUNT; side++)
        outputs_set_zero(parts->outputs, side, run->figures.path[side].zero_current,
                         run->profile->capacity);
}

/* With nothing else to go by, the two instruments share their difference by their accuracy. */
static void compare_instruments(const struct parts *parts, struct bench_figures *figures,
                                double difference)
{
    double load = accuracy_at(parts, SIDE_LOAD, 0).read_voltage;
    double charger = accuracy_at(parts, SIDE_CHARGER, 0).read_voltage;
    double share = load * load / (load * load + charger * charger);

    if (!(fabs(difference) < SEES_CELL))
        return;
    figures->path[SIDE_LOAD].voltage_offset = share * difference;
    figures->path[SIDE_CHARGER].voltage_offset = (share - 1) * difference;
}

static void measure_zero(const struct parts *parts, struct run *run, const struct step_means *means)
{
    struct bench_figures *figures = &run->figures;

    for (enum side side = 0; side < SIDE_COUNT; side++) {
        double offset = mean_of(&means->at[side].voltage) - mean_of(&means->voltage);
        if (!meter_is_blind(parts) && fabs(offset) < SEES_CELL)
            figures->path[side].voltage_offset = offset;
        if (means->at[side].current.count > FEWEST_READINGS)
            figures->path[side].zero_current = means->at[side].most_current;
    }
    figures->rest_voltage = mean_of(&means->voltage);
    if (meter_is_blind(parts))
        compare_instruments(parts, figures,
                            mean_of(&means->at[SIDE_LOAD].voltage) -
                                mean_of(&means->at[SIDE_CHARGER].voltage));
    bench_check_apply(parts, run);
}

static void measure_leak(const struct parts *parts, struct run *run, const struct step_means *means)
{
    double leak = run->counter.offset - average_mean(&means->current);

    if (isnan(leak))
        return;
    run->figures.leak = leak;
    logbook_fact(parts->logbook, "leak_a", json_real(leak));
}

/* What the step drove, as a magnitude: by the monitor, or else by the instrument's own meter. */
static double measured_current(const struct parts *parts, const struct run *run,
                               const struct step_means *means, enum side side)
{
    double current = parts->monitor ? average_mean(&means->current) - run->counter.offset
                                    : mean_of(&means->at[side].current);

    return side == SIDE_LOAD ? -current : current;
}

static double resolved_current(const struct parts *parts, const struct run *run, enum side side)
{
    if (parts->monitor)
        return 1.5 * meter_current_step(parts) + fmax(fabs(run->figures.leak), 0);
    return fmin(accuracy_at(parts, side, 0).read_current, run->figures.path[side].zero_current);
}

static void measure_pulse(const struct parts *parts, struct run *run,
                          const struct step_means *means, enum side side)
{
    struct bench_figures *figures = &run->figures;
    struct path_figures *path = &figures->path[side];
    double current = measured_current(parts, run, means, side);
    bool proves =
        run->sequencer.end == END_TIME && CUT_SHARE * current > resolved_current(parts, run, side);

    path->pulse_current = proves ? current : 0;
    path->reply_time = outputs_reply_time(parts->outputs, side);
    figures_set_path(path, path->ohms, current);
    if (side == SIDE_CHARGER && !isnan(figures->cell_ohms))
        return;

    /* The pulse's first reading came before anything was known of its own leads. */
    figures->cell_ohms = guard_supervisor(parts->guard)->continuity.ohms -
                         (meter_is_blind(parts) ? figures_path_ohms(figures, side, 0) : 0);
    if (meter_is_blind(parts) && !isnan(figures->cell_ohms))
        figures->unseen_ohms = fmax(
            figures->cell_ohms -
                LEAST_CELL_SHARE * estimate_cell_ohms(run->profile, run_step(run)->temperature),
            0);
}

/* A supply shows no voltage while it is off. Its pulse gave error and drop together. */
static void measure_charger_offset(const struct parts *parts, struct run *run,
                                   const struct step_means *means)
{
    struct path_figures *path = &run->figures.path[SIDE_CHARGER];
    double large = path->pulse_current, small = measured_current(parts, run, means, SIDE_CHARGER);
    double cell = mean_of(meter_is_blind(parts) ? &means->at[SIDE_LOAD].voltage : &means->voltage);
    double gap = mean_of(&means->at[SIDE_CHARGER].voltage) - cell;
    double ohms = small < 0.6 * large          ? (path->ohms * large - gap) / (large - small)
                  : large < NEGLIGIBLE_CURRENT ? 0
                                               : NAN;

    if (!isnan(path->voltage_offset) || isnan(path->ohms + gap + ohms) || !(small > 0) ||
        fabs(gap) > SEES_CELL)
        return;
    figures_set_path(path, fmax(ohms, 0), large - small);
    if (meter_is_blind(parts))
        compare_instruments(parts, &run->figures, path->ohms * small - gap);
    else
        path->voltage_offset = gap - path->ohms * small;
}

static bool judge_trial(const struct parts *parts, struct run *run, const struct step_means *means,
                        enum side side)
{
    enum trial trial = run_step(run)->trial;
    double current = measured_current(parts, run, means, side);

    if (isnan(current))
        return true;
    if (current < CUT_SHARE * run->figures.path[side].pulse_current) {
        run->figures.proved |= 1 << trial;
        return true;
    }
    run->figures.failed |= 1 << trial;
    bench_report_store(parts, run);
    return bench_verdict_on_trial(parts, trial, current);
}

/* A load is set more finely than it reads. A charger may be holding its voltage instead. */
static void compare_currents(const struct parts *parts, struct run *run,
                             const struct step_means *means, enum side side)
{
    struct path_figures *path = &run->figures.path[side];
    double read = fabs(mean_of(&means->at[side].current)), set = mean_of(&means->setting);
    struct accuracy errors = accuracy_at(parts, side, set);
    bool by_setting = side == SIDE_LOAD && errors.set_current < errors.read_current &&
                      fabs(read - set) <= errors.read_current + errors.set_current;
    double driven = by_setting ? set : read, leak = fmax(run->figures.leak, 0);

    if (means->at[side].current.count <= FEWEST_READINGS || !(driven > 1.3 * path->driven) ||
        (side == SIDE_CHARGER && read < 0.8 * set))
        return;
    path->driven = driven;
    path->seen = measured_current(parts, run, means, side) + (side == SIDE_LOAD ? -leak : leak);
    path->allowed =
        (by_setting ? errors.set_current : errors.read_current) + leak + meter_current_step(parts);
}

static void measure_thermometer(const struct parts *parts, struct run *run)
{
    struct minute mean = settling_mean(&run->sequencer.settling);

    if (meter_has_thermometer(parts) && isnan(run->figures.thermometer_offset))
        run->figures.thermometer_offset = mean.cell - mean.air;
}

/* A contact that went bad while no current flowed made no jump, but shows at the next switch. */
static void follow_contact(const struct parts *parts, struct run *run, enum side side)
{
    const struct step *step = run_step(run);
    struct path_figures *path = &run->figures.path[side];
    double ohms = guard_supervisor(parts->guard)->continuity.ohms;
    double typical = estimate_cell_ohms(run->profile, step->temperature);
    /* The cold raises the cell's part of it, and the warmth does not lower the wiring's. */
    double usual = path->last_ohms * fmax(typical / path->last_typical, 1);

    if (usual > 0 && ohms > CONTACT_GROWTH * usual + CONTACT_SLACK / run->profile->capacity)
        bench_verdict_on_contact(parts, run, usual, ohms);
    path->last_ohms = ohms;
    path->last_typical = typical;
}

bool bench_check_step(const struct parts *parts, struct run *run, const struct step_means *means,
                      const struct regulator *regulator)
{
    const struct step *step = run_step(run);
    bool preflight = step->phase == PHASE_PREFLIGHT, moved = drive_moves_charge(regulator->drive);
    enum side side = side_of(regulator);

    if (moved && step->trial == TRIAL_SMALL_CHARGE) {
        measure_charger_offset(parts, run, means);
        return true;
    }
    if (moved && step->trial != TRIAL_NONE)
        return judge_trial(parts, run, means, side);
    if (preflight && (step->action == ACTION_REST || step->action == ACTION_LEAK_TEST))
        measure_zero(parts, run, means);
    if (step->action == ACTION_LEAK_TEST)
        measure_leak(parts, run, means);
    if (moved && preflight)
        measure_pulse(parts, run, means, side);
    if (moved && meter_is_blind(parts) && run->profile->kind->cycles)
        follow_contact(parts, run, side);
    if (moved && parts->monitor && run->profile->kind->cycles)
        compare_currents(parts, run, means, side);
    if (step->mark == MARK_FULL && run->figures.first_charger_ohms == 0)
        run->figures.first_charger_ohms = figures_path_ohms(&run->figures, SIDE_CHARGER, 0);
    if (step->action == ACTION_SOAK)
        measure_thermometer(parts, run);
    if (preflight || !run->profile->kind->cycles)
        return true;

    int warned = run->figures.warned;
    if (moved && !parts->monitor && means->over_setting.count >= MANY_READINGS)
        meter_verdict_on_setting(parts, run, side, mean_of(&means->setting),
                                 mean_of(&means->over_setting));
    bench_verdict_on_step(
        parts, run, regulator,
        means->current.count >= MANY_READINGS ? measured_current(parts, run, means, side) : NAN);
    if (step->action == ACTION_SOAK || step->mark == MARK_FULL || warned != run->figures.warned)
        bench_report_store(parts, run);
    return true;
}

bool bench_check_conclude(const struct parts *parts, struct run *run)
{
    if (!run->profile->kind->cycles)
        return true;
    bench_report_store(parts, run);
    logbook_commit_soon(parts->logbook);
    return bench_verdict_on_preflight(parts, run);
}
