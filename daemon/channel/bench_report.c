#include "daemon/channel/bench_report.h"

#include <math.h>

#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "lib/json.h"
#include "lib/text.h"

/* A drop in the leads that is worth advice. */
#define NOTABLE_DROP 0.15
/* Below this current, the drop is lost in the meters' steps. */
#define LEAST_CURRENT 0.04

static const char *const cut_off_keys[TRIAL_COUNT] = {
    [TRIAL_FETS] = "fets",
    [TRIAL_ISOLATION_RELAY] = "isolation_relay",
    [TRIAL_CHARGER_RELAY] = "charger_relay",
    [TRIAL_LOAD_CUT_OFF] = "load_cut_off",
};

double three_digits(double value)
{
    double unit = pow(10, floor(log10(fabs(value))) - 2);

    return value == 0 || !isfinite(value) ? value : unit * round(value / unit);
}

const char *side_name(const struct parts *parts, enum side side)
{
    int device = side == SIDE_LOAD ? parts->config->load.device : parts->config->charger.device;

    return device == CONFIG_NONE ? "" : parts->station->devices[device].name;
}

const char *reference_name(const struct parts *parts)
{
    int voltmeter = parts->config->voltmeter.device;

    if (voltmeter != CONFIG_NONE)
        return parts->station->devices[voltmeter].name;
    return parts->monitor ? "the monitor" : "the mean of both instruments";
}

double largest_current(const struct plan *plan, enum side side)
{
    double largest = 0;

    for (const struct step *step = plan->steps; step < plan->steps + plan->count; step++)
        if ((step->action == ACTION_DISCHARGE) == (side == SIDE_LOAD))
            largest = fmax(largest, step->current);
    return largest;
}

static const char *cut_off_state(const struct run *run, enum trial trial)
{
    if (run->figures.failed >> trial & 1)
        return "failed";
    return run->figures.proved >> trial & 1 ? "proved" : "untested";
}

static bool has_cut_off(const struct run *run, enum trial trial)
{
    return cut_off_keys[trial] && run->sequencer.trials >> trial & 1;
}

/* By the instrument whose figure is surer. */
static double resistor_ratio(const struct bench_figures *figures)
{
    const struct path_figures *load = &figures->path[SIDE_LOAD];
    const struct path_figures *charger = &figures->path[SIDE_CHARGER];
    const struct path_figures *best =
        charger->driven * load->allowed > load->driven * charger->allowed || load->driven == 0
            ? charger
            : load;

    return best->driven > 0 ? best->seen / best->driven : NAN;
}

static void say_side(json_t *lines, json_t *advice, const struct parts *parts,
                     const struct run *run, enum side side)
{
    const struct path_figures *path = &run->figures.path[side];
    double current = largest_current(run->plan, side), ohms = fmax(path->ohms, 0);
    struct text line = { 0 };

    if (isnan(path->reply_time))
        return;
    text_addf(&line, "%s %s: a measurement takes %ld ms", side == SIDE_LOAD ? "Load" : "Charger",
              side_name(parts, side), lround(1000 * path->reply_time));
    bool resolved = !isnan(path->ohms) && path->largest > LEAST_CURRENT * LEAST_CURRENT;

    if (resolved)
        text_addf(&line, "; its leads have %s", ROUGHLY(ohms, UNIT_OHM));
    if (fabs(path->voltage_offset) < 0.0005)
        text_addf(&line, "; it reads the same voltage as %s", reference_name(parts));
    else if (!isnan(path->voltage_offset))
        text_addf(&line, "; it reads %ld mV %s %s", lround(1000 * fabs(path->voltage_offset)),
                  path->voltage_offset < 0 ? "below" : "above", reference_name(parts));
    json_array_append_new(lines, json_sprintf("%s.", line.data));
    text_free(&line);
    if (resolved && ohms * current > NOTABLE_DROP)
        json_array_append_new(
            advice, json_sprintf("The leads of %s drop %s at %s. Thicker leads or four-wire "
                                 "sensing (remote_sense in the station file) would %s.",
                                 side_name(parts, side), ROUGHLY(ohms * current, UNIT_VOLT),
                                 QUANTITY(current, UNIT_AMPERE),
                                 side == SIDE_LOAD ? "let it cut off nearer the end voltage"
                                                   : "make each charge faster and fuller"));
}

static void say_cut_offs(json_t *lines, json_t *advice, const struct run *run)
{
    for (enum trial trial = 0; trial < TRIAL_COUNT; trial++) {
        if (!has_cut_off(run, trial))
            continue;
        if ((run->figures.proved | run->figures.failed) >> trial & 1)
            json_array_append_new(
                lines, json_sprintf("Tested: %s %s the current.", trial_name(trial),
                                    run->figures.failed >> trial & 1 ? "does NOT stop" : "stops"));
        else if (trial == TRIAL_LOAD_CUT_OFF)
            json_array_append_new(advice, json_sprintf("Too little current flowed to test %s. "
                                                       "Start with a cell that is half full.",
                                                       trial_name(trial)));
    }
}

static void say_all(json_t *lines, json_t *advice, const struct parts *parts, const struct run *run)
{
    const struct bench_figures *figures = &run->figures;
    double ratio = resistor_ratio(figures), offset = figures->thermometer_offset;

    say_side(lines, advice, parts, run, SIDE_LOAD);
    say_side(lines, advice, parts, run, SIDE_CHARGER);
    if (!isnan(figures->cell_ohms))
        json_array_append_new(lines, json_sprintf("The cell%s: %s.",
                                                  meter_is_blind(parts) ? " and its holder" : "",
                                                  ROUGHLY(figures->cell_ohms, UNIT_OHM)));
    if (figures->leak < 0.00005)
        json_array_append_new(lines,
                              json_string("Leak with everything off: too small to measure."));
    else if (!isnan(figures->leak))
        json_array_append_new(
            lines, json_sprintf("Leak with everything off: %s.",
                                QUANTITY(round(figures->leak * 1e4) / 1e4, UNIT_AMPERE)));
    if (!isnan(ratio))
        json_array_append_new(lines,
                              json_sprintf("The monitor measures %s of the instruments' current.",
                                           ROUGHLY(ratio, UNIT_FRACTION)));
    if (fabs(offset) < 0.05)
        json_array_append_new(lines,
                              json_string("The cell's thermometer agrees with the chamber."));
    else if (!isnan(offset))
        json_array_append_new(lines,
                              json_sprintf("The cell's thermometer reads %s %s the chamber.",
                                           QUANTITY(round(10 * fabs(offset)) / 10, UNIT_CELSIUS),
                                           offset < 0 ? "below" : "above"));
    if (figures->voltage_trim > 0)
        json_array_append_new(lines, json_sprintf("The charger's voltage was lowered by %s.",
                                                  ROUGHLY(figures->voltage_trim, UNIT_VOLT)));
    say_cut_offs(lines, advice, run);
}

static json_t *meters_json(const struct parts *parts, const struct bench_figures *figures)
{
    json_t *meters = json_array();

    for (enum side side = 0; side < SIDE_COUNT; side++) {
        const struct path_figures *path = &figures->path[side];
        if (!isnan(path->voltage_offset))
            json_array_append_new(
                meters, json_pack("{ss ss ss so so}", "quantity", "voltage", "meter",
                                  side_name(parts, side), "reference", reference_name(parts),
                                  "offset", value_json(path->voltage_offset, 4), "ratio",
                                  value_json(1 + path->voltage_offset / figures->rest_voltage, 4)));
        if (path->driven > 0)
            json_array_append_new(meters,
                                  json_pack("{ss ss ss so so}", "quantity", "current", "meter",
                                            side_name(parts, side), "reference", "the monitor",
                                            "offset", value_json(path->driven - path->seen, 5),
                                            "ratio", value_json(path->driven / path->seen, 4)));
    }
    return meters;
}

void bench_report_store(const struct parts *parts, const struct run *run)
{
    const struct bench_figures *figures = &run->figures;
    const struct path_figures *load = &figures->path[SIDE_LOAD];
    const struct path_figures *charger = &figures->path[SIDE_CHARGER];
    json_t *lines = json_array(), *advice = json_array(), *cut_offs = json_object();

    say_all(lines, advice, parts, run);
    for (enum trial trial = 0; trial < TRIAL_COUNT; trial++)
        if (has_cut_off(run, trial))
            json_object_set_new(cut_offs, cut_off_keys[trial],
                                json_string(cut_off_state(run, trial)));
    logbook_fact(
        parts->logbook, "bench",
        json_pack("{so so so so so so so so so so so so so so}", "load_path_ohm",
                  value_json(load->ohms, 4), "charger_path_ohm", value_json(charger->ohms, 4),
                  "cell_and_wiring_ohm", value_json(figures->cell_ohms, 4), "unseen_wiring_ohm",
                  value_json(figures->unseen_ohms, 4), "leak_a", value_json(figures->leak, 6),
                  "load_reply_s", value_json(load->reply_time, 3), "charger_reply_s",
                  value_json(charger->reply_time, 3), "thermometer_offset_c",
                  value_json(figures->thermometer_offset, 2), "sense_resistor_ratio",
                  value_json(resistor_ratio(figures), 4), "charge_voltage_trim_v",
                  value_json(figures->voltage_trim, 4), "meters", meters_json(parts, figures),
                  "cutoffs", cut_offs, "lines", lines, "advice", advice));
}
