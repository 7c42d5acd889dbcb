#include "daemon/channel/step_demand.h"

#include <math.h>

#include "daemon/channel/guard.h"
#include "daemon/channel/meter.h"

/* A load's own cut-off lies this far below the step's end, after the drop in the leads. */
#define BACKSTOP_MARGIN 0.05
#define ASSUMED_LEAD_OHMS 0.3
#define ABOVE_CHARGER 0.04
/* Where a description does not know the instrument's error. */
#define ASSUMED_CURRENT_ERROR 0.01

double cell_voltage(const struct parts *parts, const struct run *run)
{
    return parts->monitor ? meter_reading(parts->meter)->voltage : run->last.voltage;
}

bool step_would_sink(const struct parts *parts, const struct run *run)
{
    const struct step *step = run_step(run);

    return step->action != ACTION_DISCHARGE &&
           cell_voltage(parts, run) > step->voltage + ABOVE_CHARGER;
}

enum drive step_drive(const struct parts *parts, const struct run *run, bool skip)
{
    enum action action = run_step(run)->action;

    if (!skip && (action == ACTION_CHARGE || action == ACTION_HOLD))
        return DRIVE_CHARGE;
    if (!skip && action == ACTION_DISCHARGE)
        return DRIVE_DISCHARGE;
    return parts->monitor ? DRIVE_OFF : DRIVE_SENSE;
}

bool drive_moves_charge(enum drive drive)
{
    return drive == DRIVE_CHARGE || drive == DRIVE_DISCHARGE;
}

/* With the FETs open nothing drains a waiting cell, and the monitor reads its own offset. */
static bool isolates(const struct parts *parts, const struct step *step)
{
    return parts->monitor && (step->action == ACTION_SOAK || step->action == ACTION_CALIBRATE ||
                              step->action == ACTION_PROGRAM);
}

/* A source meter discharges towards this level, and so would charge a cell that is below it. */
static double load_backstop(const struct parts *parts, const struct run *run)
{
    const struct step *step = run_step(run);
    const struct bench_figures *figures = &run->figures;
    double drop = parts->monitor ? ASSUMED_LEAD_OHMS * step->current : 0;

    if (!run->profile->limits.chargeable)
        return 0;
    if (step->current <= 1.05 * figures->lead_current)
        drop =
            fmin(drop, fmax(1.2 * figures->lead_drop * step->current / figures->lead_current, 0));

    double end = isnan(step->until_below) ? run->profile->limits.min_voltage : step->until_below;
    if (parts->config->load.device == parts->config->charger.device)
        end = fmin(end, cell_voltage(parts, run));
    return fmax(end - BACKSTOP_MARGIN - drop, 0);
}

struct demand step_demand(const struct parts *parts, const struct run *run, enum drive drive)
{
    const struct step *step = run_step(run);
    const struct limits *limits = &run->profile->limits;
    struct demand demand = { .drive = drive,
                             .fets = isolates(parts, step) ? FETS_OPEN : FETS_CONDUCT,
                             .connected = true,
                             .setting = { .current = step->current,
                                          .voltage = step->voltage,
                                          .backstop_voltage = limits->max_voltage,
                                          .backstop_current = 1.25 * step->current + 0.05,
                                          .backstop_time = step->time_limit + 60 } };

    if (drive == DRIVE_CHARGE)
        demand.setting.backstop_voltage =
            fmax(limits->max_voltage, step->voltage + BACKSTOP_MARGIN);
    else if (drive == DRIVE_DISCHARGE)
        demand.setting.backstop_voltage = load_backstop(parts, run);
    return demand;
}

static double current_error(const struct parts *parts, const struct run *run, enum drive drive)
{
    const struct channel_config *config = parts->config;
    const struct capability *can = drive == DRIVE_CHARGE ? &config->charger.can : &config->load.can;
    double error = isnan(can->current_error) ? ASSUMED_CURRENT_ERROR : can->current_error;

    if (!isnan(can->current_step))
        error += can->current_step;
    return error + 0.02 * run_step(run)->current + 1.5 * fabs(run->figures.leak) +
           5 * meter_current_step(parts);
}

struct expected_output step_expectation(const struct parts *parts, const struct run *run,
                                        enum drive drive, double now)
{
    const struct step *step = run_step(run);
    double current = drive == DRIVE_CHARGE ? step->current : -step->current;
    /* A rest goes on through a gap, and is none the worse for being long. */
    double elapsed = drive_moves_charge(drive) ? sequencer_elapsed(&run->sequencer, now) : 0;

    return (struct expected_output){ .steady = true,
                                     .isolated = isolates(parts, step),
                                     .current = drive_moves_charge(drive) ? current : 0,
                                     .voltage = step->voltage,
                                     .current_error = current_error(parts, run, drive),
                                     .quiet_current = guard_quiet_current(parts->guard),
                                     .started = now - elapsed,
                                     .time_limit = step->time_limit,
                                     .start_charge = run->sequencer.at.start_charge };
}
