#include "daemon/channel/meter_verdict.h"

#include <math.h>

#include "daemon/bench/resolution.h"
#include "daemon/channel/bench_report.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "lib/quantity.h"

/* A sense resistor's tolerance and the monitor's gain; and its voltmeter. */
#define MONITOR_GAIN 0.03
#define MONITOR_VOLTS 0.02
#define CHAMBER_ERROR 1.5
/* Two thermometers on one cell, one of them a monitor's. */
#define THERMOMETERS_APART 7.0

static double voltage_excess(const struct parts *parts, const struct run *run, enum side side)
{
    const struct output_config *output =
        side == SIDE_LOAD ? &parts->config->load : &parts->config->charger;
    double error =
        accuracy_of(&output->can, side == SIDE_LOAD ? ROLE_LOAD : ROLE_CHARGER, 0, 4).read_voltage;

    return fabs(run->figures.path[side].voltage_offset) - error -
           (parts->monitor ? MONITOR_VOLTS : 0.003);
}

static void judge_voltmeters(const struct parts *parts, struct run *run)
{
    static const char remedy[] = "Measure the cell with a good meter to see which is right.";
    const struct path_figures *path = run->figures.path;
    bool load = voltage_excess(parts, run, SIDE_LOAD) > 0;
    bool charger = voltage_excess(parts, run, SIDE_CHARGER) > 0;
    double apart = path[SIDE_LOAD].voltage_offset - path[SIDE_CHARGER].voltage_offset;
    enum side side = load ? SIDE_LOAD : SIDE_CHARGER;
    double offset = path[side].voltage_offset;

    if ((!load && !charger) || !figures_first_warning(&run->figures, WARNED_OF_VOLTMETERS))
        return;
    if (meter_is_blind(parts))
        logbook_event(parts->logbook, EVENT_WARNING, "voltmeters", remedy,
                      "%s and %s differ by %s on the same cell, more than their accuracy allows. "
                      "Each end voltage may be wrong by that much",
                      side_name(parts, SIDE_LOAD), side_name(parts, SIDE_CHARGER),
                      ROUGHLY(fabs(apart), UNIT_VOLT));
    else if (fabs(apart) < fabs(offset) / 2)
        logbook_event(parts->logbook, EVENT_WARNING, "voltmeters", remedy,
                      "%s reads %s %s than both instruments, so it is probably wrong. Each end "
                      "voltage is wrong by that much",
                      reference_name(parts), ROUGHLY(fabs(offset), UNIT_VOLT),
                      offset > 0 ? "lower" : "higher");
    else
        logbook_event(parts->logbook, EVENT_WARNING, "voltmeters", remedy,
                      "%s reads %s %s than %s, more than its accuracy allows. The results do not "
                      "use its voltmeter",
                      side_name(parts, side), ROUGHLY(fabs(offset), UNIT_VOLT),
                      offset > 0 ? "higher" : "lower", reference_name(parts));
}

static bool disagrees(const struct path_figures *path)
{
    return fabs(path->seen - path->driven) > path->allowed + MONITOR_GAIN * path->driven &&
           path->driven > 0;
}

static void judge_ammeters(const struct parts *parts, struct run *run)
{
    const struct path_figures *paths = run->figures.path;
    enum side side = disagrees(&paths[SIDE_LOAD]) ? SIDE_LOAD : SIDE_CHARGER;
    const struct path_figures *path = &paths[side], *other = &paths[SIDE_COUNT - 1 - side];
    double ratio = path->seen / path->driven, resistor = parts->config->sense_resistor;
    /* The other instrument clears the monitor if it agrees with it, and could have shown the same.
     */
    bool cleared =
        other->driven > 0 &&
        fabs(other->seen - ratio * other->driven) > other->allowed + 0.01 * other->driven &&
        !disagrees(other);

    if (!disagrees(path) || !figures_first_warning(&run->figures, WARNED_OF_CURRENTS))
        return;
    if (cleared)
        logbook_event(parts->logbook, EVENT_WARNING, "ammeters", "Have that instrument calibrated.",
                      "%s gives its current as %s, but the monitor measures %s. The results use "
                      "the monitor",
                      side_name(parts, side), ROUGHLY(path->driven, UNIT_AMPERE),
                      ROUGHLY(path->seen, UNIT_AMPERE));
    else
        logbook_event(parts->logbook, EVENT_WARNING, "sense-resistor",
                      "Measure the pack's sense resistor, and correct sense_resistor in the "
                      "station file.",
                      "the monitor measures %s where %s gives %s. The sense resistor is probably "
                      "%s and not %s, so every charge in the result is %ld %% too %s",
                      ROUGHLY(path->seen, UNIT_AMPERE), side_name(parts, side),
                      ROUGHLY(path->driven, UNIT_AMPERE), ROUGHLY(resistor * ratio, UNIT_OHM),
                      QUANTITY(resistor, UNIT_OHM), lround(100 * fabs(ratio - 1)),
                      ratio < 1 ? "low" : "high");
}

void meter_verdict_on_setting(const struct parts *parts, struct run *run, enum side side,
                              double set, double excess)
{
    struct accuracy errors = side == SIDE_LOAD
                                 ? accuracy_of(&parts->config->load.can, ROLE_LOAD, set, 0)
                                 : accuracy_of(&parts->config->charger.can, ROLE_CHARGER, set, 0);

    if (fabs(excess) >
            errors.set_current + errors.read_current + errors.current_step + 0.005 * set &&
        figures_first_warning(&run->figures, WARNED_OF_CURRENTS))
        logbook_event(parts->logbook, EVENT_WARNING, "ammeters", "Have that instrument calibrated.",
                      "%s is set to %s but measures %s, more than its accuracy allows. The charge "
                      "that it moves may be wrong by %ld %%",
                      side_name(parts, side), ROUGHLY(set, UNIT_AMPERE),
                      ROUGHLY(set + excess, UNIT_AMPERE), lround(100 * fabs(excess) / set));
}

static void judge_probe(const struct parts *parts, struct run *run)
{
    const struct reading *reading = meter_reading(parts->meter);

    if (fabs(reading->temperature - reading->pack_temperature) > THERMOMETERS_APART &&
        figures_first_warning(&run->figures, WARNED_OF_PROBE))
        logbook_event(parts->logbook, EVENT_WARNING, "thermometer",
                      "Check that the thermometer touches the cell.",
                      "the cell's thermometer reads %s, but the monitor reads %s",
                      ROUGHLY(reading->temperature, UNIT_CELSIUS),
                      ROUGHLY(reading->pack_temperature, UNIT_CELSIUS));
}

void meter_verdict_on_preflight(const struct parts *parts, struct run *run)
{
    judge_voltmeters(parts, run);
    judge_ammeters(parts, run);
}

void meter_verdict_on_step(const struct parts *parts, struct run *run)
{
    const struct bench_figures *figures = &run->figures;
    double setting_error = accuracy_of(&parts->config->charger.can, ROLE_CHARGER, 0, 4).set_voltage;

    judge_ammeters(parts, run);
    judge_probe(parts, run);
    if (figures->voltage_trim > setting_error + MONITOR_VOLTS &&
        figures_first_warning(&run->figures, WARNED_OF_CHARGE_VOLTAGE))
        logbook_event(
            parts->logbook, EVENT_WARNING, "charge-voltage",
            figures->warned >> WARNED_OF_VOLTMETERS & 1
                ? "The meters disagree. Measure the cell with a good meter to see which is right."
                : "Have the charger calibrated.",
            "the cell was measured above its charge voltage, so the setting of %s was lowered by "
            "%s",
            side_name(parts, SIDE_CHARGER), ROUGHLY(figures->voltage_trim, UNIT_VOLT));
    if (fabs(figures->thermometer_offset) >
            fmin(figures->thermometer_error + CHAMBER_ERROR, MOST_THERMOMETER_OFFSET + 0.3) &&
        figures_first_warning(&run->figures, WARNED_OF_THERMOMETER))
        logbook_event(parts->logbook, EVENT_WARNING, "thermometer",
                      "Check both with a good thermometer.",
                      "the cell's thermometer and the chamber differ by %s. The temperatures in "
                      "the result are the chamber's",
                      ROUGHLY(fabs(figures->thermometer_offset), UNIT_CELSIUS));
}
