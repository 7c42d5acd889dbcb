#include "daemon/channel/regulator.h"

#include <math.h>

#include "daemon/bench/resolution.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/step_demand.h"
#include "daemon/plan/estimate.h"
#include "daemon/plan/procedure.h"

/* A load's own cut-off lies this far below the step's end, after the drop in the leads; and a
 * charger this far above a voltage that the cell is to reach. */
#define MARGIN 0.05
#define ASSUMED_PATH_OHMS 0.3
#define DRIFT 1.2
/* What a load needs at its terminals if nothing else stops it. */
#define LEAST_LOAD_VOLTAGE 0.6
/* A discharge may end this far above its voltage, rather than go on at a smaller current. Near the
 * chemistry's limit the curve is so steep that more makes no difference. */
#define SHORTFALL 0.02
#define STEEP_SHORTFALL 0.1
#define FOLD_STEP 0.75
#define LEAST_FOLD 0.05
/* A charge "until a voltage" that the charger cannot overshoot ends with this share of it left in
 * the leads. */
#define LAST_DROP 0.007
/* A taper follows the drift of leads that drop more than this at its end. */
#define TAPER_DROP 0.015
#define MOST_TAPER_TRIM 0.18
#define MOST_VOLTAGE_TRIM 0.15
#define VOLTAGE_TRIM_INTERVAL 20.0
/* Seconds of a taper for each ohm of path and ampere-hour of capacity. */
#define TAPER_DELAY (3600 / 0.15)
/* A power or a resistance is set anew when it is this far off, but leaves time between two settings
 * for the readings that end a step. */
#define FOLLOWING_ERROR 0.004
#define FOLLOWING_INTERVAL 6.0
enum { TRIM_READINGS = 12, MOST_TRIMS = 8, CONFIRMING_READINGS = 3 };

static enum side side_of(const struct regulator *regulator)
{
    return regulator->drive == DRIVE_CHARGE ? SIDE_CHARGER : SIDE_LOAD;
}

static struct accuracy accuracy(const struct regulator *regulator, const struct parts *parts)
{
    if (regulator->drive == DRIVE_CHARGE)
        return accuracy_of(&parts->config->charger.can, ROLE_CHARGER, regulator->target, 4);
    return accuracy_of(&parts->config->load.can, ROLE_LOAD, regulator->target, 4);
}

static double path_ohms(const struct regulator *regulator, const struct parts *parts,
                        const struct run *run)
{
    return figures_path_ohms(&run->figures, side_of(regulator),
                             meter_is_blind(parts) ? 0 : ASSUMED_PATH_OHMS);
}

static bool is_source_meter(const struct parts *parts)
{
    return parts->config->load.device == parts->config->charger.device;
}

/* Discharging. */

static double cut_off_tolerance(const struct parts *parts)
{
    return accuracy_of(&parts->config->load.can, ROLE_LOAD, 0, 4).cut_off;
}

/* A load that is left alone draws the cell down to its cut-off, whatever the leads drop. */
static double lowest_level(const struct parts *parts, const struct profile *profile, double end)
{
    return fmax(profile->limits.min_voltage,
                fmin(profile->envelope.min_voltage + cut_off_tolerance(parts), end - 2 * MARGIN));
}

double regulator_clearance(const struct parts *parts, const struct profile *profile, double end)
{
    if (!parts->config->load.can.has_backstop && !is_source_meter(parts) && !meter_is_blind(parts))
        return LEAST_LOAD_VOLTAGE;
    return lowest_level(parts, profile, end) + cut_off_tolerance(parts) + SHORTFALL;
}

static double end_voltage(const struct run *run)
{
    double end = run_step(run)->until_below;

    return isnan(end) ? run->profile->envelope.min_voltage : end;
}

static double cut_off_level(const struct regulator *regulator, const struct parts *parts,
                            const struct run *run)
{
    double end = end_voltage(run), drop = path_ohms(regulator, parts, run) * regulator->target;
    double wanted = end - MARGIN - cut_off_tolerance(parts) - DRIFT * drop;

    return fmin(fmax(wanted, lowest_level(parts, run->profile, end)), regulator->highest_level);
}

/* A load test must see how far a weak cell sags, so its cut-off only keeps a cell from 0 V. */
static double load_test_level(const struct run *run, double volts)
{
    const struct limits *envelope = &run->profile->envelope;
    double level = envelope->chargeable ? envelope->min_voltage : 0.75 * envelope->min_voltage;

    return fmax(fmin(level, volts - 0.75), 0);
}

static double shortfall(const struct run *run)
{
    return end_voltage(run) < run->profile->envelope.min_voltage + 3 * MARGIN ? STEEP_SHORTFALL
                                                                              : SHORTFALL;
}

/* The current at which the cell, and not the load's cut-off, ends the step. */
static double final_current(const struct regulator *regulator, const struct parts *parts,
                            const struct run *run)
{
    double end = end_voltage(run);
    double room = end + shortfall(run) - regulator_clearance(parts, run->profile, end);

    return fmax(room / path_ohms(regulator, parts, run), LEAST_FOLD * run_step(run)->current);
}

/* The cell's voltage at which the load's terminals come to their clearance. */
static double fold_voltage(const struct regulator *regulator, const struct parts *parts,
                           const struct run *run)
{
    return regulator_clearance(parts, run->profile, end_voltage(run)) +
           path_ohms(regulator, parts, run) * regulator->target;
}

static bool fold_back(struct regulator *regulator, const struct parts *parts, const struct run *run,
                      bool cut_off_acts)
{
    double least = final_current(regulator, parts, run), before = regulator->target;

    while (regulator->target > 1.02 * least &&
           (cut_off_acts ||
            regulator->lowest_voltage < fold_voltage(regulator, parts, run) + MARGIN)) {
        regulator->target = fmax(FOLD_STEP * regulator->target, 0.95 * least);
        cut_off_acts = false;
    }
    if (regulator->target == before)
        return false;
    regulator->most = regulator->target;
    regulator->setting.current *= regulator->target / before;
    regulator->lowest_voltage = NAN;
    return true;
}

static bool follow_discharge(struct regulator *regulator, const struct parts *parts,
                             const struct run *run, const struct reading *reading)
{
    struct instrument_setting *setting = &regulator->setting;
    bool starved =
        -reading->current < 0.9 * regulator->target - accuracy(regulator, parts).set_current;

    regulator->lowest_voltage = fmin(regulator->lowest_voltage, reading->voltage);
    regulator->short_readings = starved ? regulator->short_readings + 1 : 0;

    bool folded = fold_back(regulator, parts, run, regulator->short_readings > 1);
    double level = cut_off_level(regulator, parts, run);
    if (!folded && level > setting->backstop_voltage - MARGIN / 2 &&
        level < setting->backstop_voltage + 3 * MARGIN)
        return false;
    setting->backstop_voltage = level;
    return true;
}

/* Charging. */

/* What the cell itself must never be charged beyond, in this step. */
static double ceiling(const struct run *run)
{
    const struct step *step = run_step(run);

    return isnan(step->until_above) ? step->voltage : run->profile->envelope.max_voltage;
}

static double charger_voltage(const struct regulator *regulator, const struct run *run)
{
    const struct step *step = run_step(run);
    double drop = figures_path_ohms(&run->figures, SIDE_CHARGER, 0) * regulator->target;

    return fmin(step->voltage + DRIFT * drop, ceiling(run)) - run->figures.voltage_trim;
}

static bool follow_charge(struct regulator *regulator, const struct parts *parts, struct run *run,
                          const struct reading *reading)
{
    /* A monitor's step and noise; or what the charger's own voltmeter may be wrong by. */
    double doubt = meter_is_blind(parts) ? accuracy(regulator, parts).read_voltage : 0.008;
    double volts = meter_is_blind(parts) ? reading->instrument_voltage : reading->voltage;
    double excess = fmax(volts, reading->least_voltage + doubt) - ceiling(run);

    regulator->high_readings = excess > doubt && reading->flowing && reading->current > 0
                                   ? regulator->high_readings + 1
                                   : 0;
    if (regulator->high_readings < (excess > 2.5 * doubt ? 1 : CONFIRMING_READINGS) ||
        reading->time - regulator->changed_at <
            (excess > 2.5 * doubt ? 2 : VOLTAGE_TRIM_INTERVAL) ||
        run->figures.voltage_trim >= MOST_VOLTAGE_TRIM)
        return false;
    figures_trim_voltage(
        &run->figures,
        fmin(run->figures.voltage_trim + fmax(excess, parts->config->charger.can.voltage_step),
             MOST_VOLTAGE_TRIM));
    regulator->setting.voltage = charger_voltage(regulator, run);
    return true;
}

/* Small currents. */

/* The most that the setting may differ from the current that is wanted. */
static double trim_bound(const struct regulator *regulator, const struct parts *parts,
                         const struct run *run)
{
    struct accuracy errors = accuracy(regulator, parts);

    return errors.set_current + errors.current_step + DRIFT * fmax(fabs(run->figures.leak), 0);
}

static bool is_trimmed(const struct regulator *regulator, const struct parts *parts,
                       const struct run *run)
{
    return parts->monitor && run_step(run)->phase != PHASE_PREFLIGHT &&
           !isnan(run->counter.offset_uncertainty) &&
           trim_bound(regulator, parts, run) > 0.02 * regulator->target &&
           regulator->target >= 3 * meter_current_step(parts);
}

static double trimmed_setting(const struct regulator *regulator, const struct parts *parts,
                              const struct run *run, double trim)
{
    const struct output_config *output =
        regulator->drive == DRIVE_CHARGE ? &parts->config->charger : &parts->config->load;
    double bound = trim_bound(regulator, parts, run);
    double step = accuracy(regulator, parts).current_step;
    double setting = regulator->target + fmin(fmax(trim, -bound), bound);

    if (step > 0)
        setting = step * round(setting / step);
    return fmin(fmax(fmax(setting, step), output->can.min_current), output->can.max_current);
}

static bool trim_current(struct regulator *regulator, const struct parts *parts, struct run *run,
                         const struct reading *reading)
{
    double drop = DRIFT * path_ohms(regulator, parts, run) * regulator->target;
    bool tapering = regulator->drive == DRIVE_CHARGE &&
                    reading->voltage + drop > regulator->setting.voltage - VOLTAGE_ERROR;

    if (!is_trimmed(regulator, parts, run) || tapering || regulator->trims == MOST_TRIMS)
        return false;
    average_add(&regulator->flow,
                side_of(regulator) == SIDE_LOAD ? -reading->current : reading->current);
    if (regulator->flow.count < TRIM_READINGS * (1 + regulator->trims))
        return false;

    double error = regulator->target - average_mean(&regulator->flow);
    double dead = fmax(fmax(0.03 * regulator->target, 0.7 * meter_current_step(parts)),
                       0.6 * accuracy(regulator, parts).current_step);
    double setting = trimmed_setting(regulator, parts, run,
                                     regulator->setting.current + error - regulator->target);
    regulator->flow = (struct average){ 0 };
    if (fabs(error) <= dead || fabs(setting - regulator->setting.current) < 1e-9)
        return false;
    regulator->trims++;
    regulator->setting.current = setting;
    figures_trim_current(&run->figures, side_of(regulator), setting - regulator->target);
    return true;
}

/* Without a monitor, a load that is set within its own error may be drawing nothing. */
static bool prod_load(struct regulator *regulator, const struct parts *parts, const struct run *run,
                      const struct reading *reading)
{
    const struct step *step = run_step(run);
    double error = accuracy(regulator, parts).set_current;

    if (parts->monitor || regulator->trims || error < 0.4 * regulator->target ||
        !isnan(step->duration) ||
        sequencer_elapsed(&run->sequencer, reading->time) < step->time_limit / 3)
        return false;
    regulator->trims++;
    regulator->target = regulator->setting.current = regulator->target + error;
    return true;
}

static void set_target(struct regulator *regulator, const struct parts *parts,
                       const struct run *run, double target)
{
    regulator->target = regulator->setting.current = target;
    if (is_trimmed(regulator, parts, run))
        regulator->setting.current =
            trimmed_setting(regulator, parts, run, run->figures.path[side_of(regulator)].trim);
}

/* The instruments stay in constant current, so that one that is left alone does not draw more and
 * more from a cell whose voltage falls. */
static bool follow_voltage(struct regulator *regulator, const struct parts *parts,
                           const struct run *run, const struct reading *reading)
{
    const struct step *step = run_step(run);
    double wanted = fmin(step_current_at(step, reading->voltage), regulator->most);
    double dead = fmax(FOLLOWING_ERROR * wanted, accuracy(regulator, parts).current_step);

    if ((isnan(step->power) && isnan(step->resistance)) ||
        fabs(wanted - regulator->target) < dead ||
        reading->time - regulator->changed_at < FOLLOWING_INTERVAL || isnan(reading->voltage) ||
        run->sequencer.beyond_end > 0)
        return false;
    set_target(regulator, parts, run, wanted);
    if (regulator->drive == DRIVE_CHARGE)
        regulator->setting.voltage = charger_voltage(regulator, run);
    return true;
}

/* The whole. */

double regulator_time_limit(const struct regulator *regulator, const struct run *run)
{
    const struct step *step = run_step(run);

    if (!isnan(run->profile->max_step_time) || !isnan(step->duration))
        return step->time_limit;
    if (regulator->drive == DRIVE_CHARGE)
        return step->time_limit + TAPER_DELAY * run->profile->capacity *
                                      (figures_path_ohms(&run->figures, SIDE_CHARGER, 0) +
                                       fmax(run->figures.unseen_ohms, 0));
    return step->time_limit * fmax(step->current / regulator->target, 1);
}

static void begin_discharge(struct regulator *regulator, const struct parts *parts,
                            const struct run *run)
{
    double volts = cell_voltage(parts, run);
    struct instrument_setting *setting = &regulator->setting;

    if (!run->profile->kind->cycles) {
        setting->backstop_voltage = load_test_level(run, volts);
        return;
    }
    /* A source meter drives towards its level, and so would charge a cell that is below it. */
    regulator->highest_level = is_source_meter(parts) ? fmax(volts - MARGIN, 0) : INFINITY;
    regulator->lowest_voltage = volts;
    fold_back(regulator, parts, run, false);
    regulator->lowest_voltage = NAN;
    setting->backstop_voltage = run_step(run)->trial == TRIAL_LOAD_CUT_OFF
                                    ? volts + 10 * MARGIN
                                    : cut_off_level(regulator, parts, run);
}

void regulator_begin(struct regulator *regulator, const struct parts *parts, const struct run *run,
                     enum drive drive)
{
    const struct step *step = run_step(run);
    double most = run->profile->limits.max_voltage;

    *regulator = (struct regulator){
        .drive = drive,
        .setting = { .current = step->current, .voltage = step->voltage, .backstop_voltage = most },
        .target = step->current,
        .most = step->current,
        .lowest_voltage = NAN,
        .changed_at = -INFINITY,
    };
    if (!drive_moves_charge(drive))
        return;
    set_target(regulator, parts, run, step_current_at(step, cell_voltage(parts, run)));
    if (drive == DRIVE_DISCHARGE) {
        begin_discharge(regulator, parts, run);
    } else {
        regulator->setting.voltage = charger_voltage(regulator, run);
        regulator->setting.backstop_voltage = fmax(most, regulator->setting.voltage + MARGIN);
    }
    regulator->setting.backstop_current = 1.25 * step->current + 0.05;
    regulator->setting.backstop_time = regulator_time_limit(regulator, run) + 60;
}

bool regulator_follow(struct regulator *regulator, const struct parts *parts, struct run *run,
                      const struct reading *reading)
{
    if (!drive_moves_charge(regulator->drive) || !run->profile->kind->cycles ||
        run_step(run)->trial != TRIAL_NONE)
        return false;

    bool changed = regulator->drive == DRIVE_CHARGE
                       ? follow_charge(regulator, parts, run, reading)
                       : follow_discharge(regulator, parts, run, reading) ||
                             prod_load(regulator, parts, run, reading);
    if (!changed && !follow_voltage(regulator, parts, run, reading) &&
        !trim_current(regulator, parts, run, reading))
        return false;
    regulator->changed_at = reading->time;
    regulator->high_readings = regulator->short_readings = 0;
    regulator->flow = (struct average){ 0 };
    return true;
}

/* The leads' drop is lost to a full cell, and would make the full points follow their drift. */
double regulator_taper(const struct parts *parts, const struct run *run)
{
    const struct step *step = run_step(run);
    double first = run->figures.first_charger_ohms;
    double now = figures_path_ohms(&run->figures, SIDE_CHARGER, NAN);
    double cell = estimate_cell_ohms(run->profile, step->temperature);

    if (meter_is_blind(parts) || !(first * step->until_current > TAPER_DROP) || isnan(now))
        return step->until_current;
    return step->until_current *
           fmin(fmax((cell + first) / (cell + now), 1 - MOST_TAPER_TRIM), 1 + MOST_TAPER_TRIM);
}

struct step_ends regulator_ends(const struct regulator *regulator, const struct parts *parts,
                                const struct run *run)
{
    const struct step *step = run_step(run);
    double ohms = figures_path_ohms(&run->figures, SIDE_CHARGER, meter_is_blind(parts) ? 0 : 0.5);
    struct step_ends ends = { .until_below = step->until_below,
                              .until_current = step->until_current,
                              .current_step = meter_current_step(parts) };

    if (regulator->drive == DRIVE_DISCHARGE && !isnan(step->until_below))
        ends.until_below = fmin(fmax(step->until_below, fold_voltage(regulator, parts, run)),
                                step->until_below + shortfall(run));
    if (!isnan(step->until_above) && regulator->drive == DRIVE_CHARGE)
        ends.until_current =
            fmin(step->until_current - accuracy(regulator, parts).set_current,
                 fmax(LAST_DROP * step->until_above / ohms, LEAST_FOLD * step->current));
    ends.taper_floor =
        fmin(step->until_above, step->voltage) - VOLTAGE_ERROR - DRIFT * ohms * ends.until_current;
    return ends;
}
