#include "daemon/channel/step_entry.h"

#include <math.h>

#include "daemon/channel/guard.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/step_demand.h"
#include "daemon/plan/estimate.h"

#define ABOVE_CHARGER 0.04
/* A cell this far below a charger's voltage takes current. */
#define BELOW_CHARGER 0.15
/* Of the resistance that was last seen, this much is sure to show again. */
#define SURE_SHARE 0.8

void step_history_note(struct step_history *history, double command, double healthy_current)
{
    history->current = command;
    if (command != 0)
        history->charge_current = command > 0 ? healthy_current : 0;
}

void step_history_end(struct step_history *history, double command, enum step_end end)
{
    history->charge_current = 0;
    if (command != 0)
        history->emptied = command < 0 && end == END_VOLTAGE;
}

static bool is_met(const struct parts *parts, const struct run *run,
                   const struct step_history *history)
{
    const struct step *step = run_step(run);
    double volts = cell_voltage(parts, run);
    double ohms = fmax(guard_supervisor(parts->guard)->continuity.ohms, 0);
    double degrees = meter_latest(parts->meter)->temperature,
           current = step_current_at(step, volts);

    if (degrees >= step->until_hotter || degrees <= step->until_colder)
        return true;
    /* Under a smaller current than the last, the cell comes back from its end. */
    if (step->action != ACTION_DISCHARGE)
        return history->current <= 0 && volts >= step->until_above;
    if (-history->current > current)
        return false;
    if (history->emptied)
        volts -= SURE_SHARE * ohms * (current + fmin(history->current, 0));
    return volts > 3 * NO_VOLTAGE && volts <= step->until_below;
}

static double resting_voltage(const struct parts *parts, const struct run *run,
                              const struct step_history *history)
{
    double charging = history->current > 0 ? fmax(meter_reading(parts->meter)->current, 0) : 0;

    return cell_voltage(parts, run) - charging * fmax(run->figures.cell_ohms, 0);
}

enum step_entry step_entry(const struct parts *parts, const struct run *run,
                           const struct step_history *history)
{
    const struct step *step = run_step(run);
    enum side side = step->action == ACTION_DISCHARGE ? SIDE_LOAD : SIDE_CHARGER;

    if (isnan(step->current))
        return ENTRY_OPEN;
    if (step->trial != TRIAL_NONE)
        return run->figures.path[side].pulse_current > 0 ? ENTRY_OPEN : ENTRY_UNPROVABLE;
    if (side == SIDE_CHARGER &&
        resting_voltage(parts, run, history) > step->voltage + ABOVE_CHARGER)
        return ENTRY_WOULD_SINK;
    /* After a gap, a blind channel knows the voltage only from before it. */
    if (run->sequencer.at.begun && meter_is_blind(parts))
        return ENTRY_OPEN;
    return is_met(parts, run, history) ? ENTRY_ALREADY_MET : ENTRY_OPEN;
}

double step_entry_current(const struct parts *parts, const struct run *run,
                          struct step_history *history, double charger_voltage)
{
    const struct step *step = run_step(run);
    double room = charger_voltage - resting_voltage(parts, run, history);
    double ohms =
        figures_path_ohms(&run->figures, SIDE_CHARGER, 0) +
        2 * fmax(run->figures.cell_ohms, estimate_cell_ohms(run->profile, step->temperature));

    if (!meter_is_blind(parts))
        return 0;
    if (room > BELOW_CHARGER)
        history->charge_current =
            fmin(step_current_at(step, charger_voltage), (room - VOLTAGE_ERROR) / ohms);
    return history->charge_current;
}
