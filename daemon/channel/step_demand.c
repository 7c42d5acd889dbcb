#include "daemon/channel/step_demand.h"

#include <math.h>

#include "daemon/bench/resolution.h"
#include "daemon/channel/meter.h"

/* A rest may lose this share of the capacity to a leak, unless the cell is this near its limit. */
#define LEAK_SHARE 0.01
#define NEARLY_EMPTY 0.7
/* By how many counts a monitor may miss a current, with and without its offset known. */
#define NOISE_COUNTS 5
#define UNCALIBRATED_COUNTS 16

double cell_voltage(const struct parts *parts, const struct run *run)
{
    double volts = meter_is_blind(parts) ? NAN : meter_latest(parts->meter)->voltage;

    return isnan(volts) ? run->last.voltage : volts;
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

bool step_isolates(const struct parts *parts, const struct run *run)
{
    const struct step *step = run_step(run);
    double leak = run->figures.leak, lost = leak * step->duration / 3600;
    bool nearly_empty = cell_voltage(parts, run) < run->profile->limits.min_voltage + NEARLY_EMPTY;

    if (!parts->monitor)
        return false;
    if (step->action == ACTION_REST && leak > 1.5 * meter_current_step(parts))
        return lost > (nearly_empty ? 0.1 : 1) * LEAK_SHARE * run->profile->capacity;
    return step->action == ACTION_SOAK || step->action == ACTION_CALIBRATE ||
           step->action == ACTION_PROGRAM;
}

struct demand step_demand(const struct run *run, enum drive drive,
                          const struct instrument_setting *setting, bool isolated)
{
    static const enum cut cuts[TRIAL_COUNT] = { [TRIAL_FETS] = CUT_FETS,
                                                [TRIAL_ISOLATION_RELAY] = CUT_ISOLATION_RELAY,
                                                [TRIAL_CHARGER_RELAY] = CUT_CHARGER_RELAY,
                                                [TRIAL_LOAD_CUT_OFF] = CUT_BY_SETTING };

    return (struct demand){ .drive = drive,
                            .setting = *setting,
                            .fets = isolated ? FETS_OPEN : FETS_CONDUCT,
                            .connected = true,
                            .cut = drive_moves_charge(drive) ? cuts[run_step(run)->trial]
                                                             : CUT_NOTHING };
}

static double current_error(const struct parts *parts, const struct run *run, enum drive drive,
                            double target)
{
    const struct channel_config *config = parts->config;
    struct accuracy errors = drive == DRIVE_CHARGE
                                 ? accuracy_of(&config->charger.can, ROLE_CHARGER, target, 0)
                                 : accuracy_of(&config->load.can, ROLE_LOAD, target, 0);
    double counts = isnan(run->counter.offset_uncertainty) ? UNCALIBRATED_COUNTS : NOISE_COUNTS;
    double seen = parts->monitor ? counts * meter_current_step(parts) : errors.read_current;

    return errors.set_current + errors.current_step + seen + 0.02 * target +
           1.5 * (isnan(run->figures.leak) && parts->monitor ? possible_leak(config)
                                                             : fmax(fabs(run->figures.leak), 0));
}

struct expected_output step_expectation(const struct parts *parts, const struct run *run,
                                        enum drive drive, double target, double voltage)
{
    const struct position *at = &run->sequencer.at;
    struct expected_output expected = expect_nothing();
    bool charging = drive == DRIVE_CHARGE;
    double ohms = figures_path_ohms(&run->figures, charging ? SIDE_CHARGER : SIDE_LOAD, NAN);

    /* While a cut-off is tried, any current up to the step's may flow. */
    expected.steady = !drive_moves_charge(drive) || run_step(run)->trial == TRIAL_NONE;
    if (!drive_moves_charge(drive))
        return expected;
    expected.current = charging ? target : -target;
    expected.voltage = charging ? voltage : run_step(run)->until_below;
    expected.current_error = current_error(parts, run, drive, target);
    expected.path_ohms =
        isnan(ohms) || run_step(run)->phase == PHASE_PREFLIGHT ? MOST_PATH_OHMS : 1.5 * ohms + 0.15;
    expected.start_charge = at->start_charge;
    expected.carried = charging ? at->charged : at->discharged;
    return expected;
}
