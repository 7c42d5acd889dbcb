/* circuits.c - how electronic loads and bench supplies behave at their terminals. */
#include <math.h>

#include "simulator/instrument/instrument.h"

/* Between two looks at its Von, a load cannot drag the cell further below it than this. */
#define VON_OVERSHOOT 0.02

/* Assumed: the resistors that back up a supply's sense leads let its output rise by this much. */
#define OPEN_SENSE_RISE 0.5

bool sim_senses_nothing(const struct sim_output *output)
{
    return output->setting[SET_REMOTE_SENSE] &&
           output->instrument->variants & VARIANT_NO_SENSE_LEADS;
}

double sim_sensed_voltage(const struct sim_output *output, double voltage)
{
    if (!sim_senses_nothing(output))
        return voltage;
    return output->instrument->model->roles == SIM_CHARGER ? fmax(0, voltage - OPEN_SENSE_RISE) : 0;
}

static bool von_latches(const struct sim_output *output)
{
    return output->setting[SET_VON_LATCH] || output->instrument->variants & VARIANT_VON_LATCH;
}

static bool in_battery_mode(const struct sim_output *output)
{
    return output->setting[SET_PROGRAM] == PROGRAM_BATTERY;
}

static void present_load(struct sim_output *output, struct sim_terminal *terminal)
{
    const double *setting = output->setting;
    bool battery = in_battery_mode(output);
    double range = setting[battery ? SET_BATTERY_RANGE : SET_CURRENT_RANGE];
    double function = setting[battery ? SET_BATTERY_FUNCTION : SET_FUNCTION];
    double current = fmin(setting[battery ? SET_BATTERY_CURRENT : SET_CURRENT], range);

    /* A transient's two levels are not modelled, so it does the worst that they could. */
    if (setting[SET_SHORT] || setting[SET_TRANSIENT])
        current = range;
    output->range_factor = range / output->spec->current_ranges[0];
    if (!setting[SET_ON] || (!battery && setting[SET_PROGRAM] != PROGRAM_FIXED))
        return;
    if (battery && setting[SET_STOP_VOLTAGE_ARMED])
        terminal->trip_below = setting[SET_STOP_VOLTAGE];
    if (function == FUNCTION_VOLTAGE && setting[SET_VOLTAGE] > 0) {
        terminal->on = true;
        terminal->sink_current = range;
        terminal->sink_voltage = setting[SET_VOLTAGE];
    } else if (function == FUNCTION_CURRENT) {
        terminal->on = current > 0;
        if (output->conducting)
            terminal->sink_current = sim_output_true_current(output, current);
        if (!von_latches(output))
            terminal->sink_voltage = fmax(0, setting[SET_VON] - VON_OVERSHOOT);
    }
}

static bool battery_test_is_over(const struct sim_output *output, double voltage, double elapsed)
{
    const double *setting = output->setting;

    return (setting[SET_STOP_VOLTAGE_ARMED] && voltage <= setting[SET_STOP_VOLTAGE]) ||
           (setting[SET_STOP_CAPACITY_ARMED] && output->charge >= setting[SET_STOP_CAPACITY]) ||
           (setting[SET_STOP_TIME_ARMED] && elapsed >= setting[SET_STOP_TIME]);
}

static bool overload_has_lasted(struct sim_output *output, double drawn)
{
    if (!output->setting[SET_OCP_ARMED] || drawn <= output->setting[SET_OCP]) {
        output->overloaded_since = INFINITY;
        return false;
    }
    output->overloaded_since = fmin(output->overloaded_since, output->reviewed_at);
    return output->reviewed_at - output->overloaded_since >= output->setting[SET_OCP_DELAY];
}

static void trip_on_limits(struct sim_output *output, double voltage, double drawn)
{
    const struct sim_instrument *instrument = output->instrument;

    if (!(instrument->model->quirks & QUIRK_LIMITS_TRIP) ||
        instrument->variants & VARIANT_LIMITS_IGNORED)
        return;
    if (drawn > output->setting[SET_CURRENT_LIMIT])
        sim_output_trip(output, TRIP_OCP);
    if (voltage > output->setting[SET_VOLTAGE_LIMIT])
        sim_output_trip(output, TRIP_OVP);
}

static bool protect_load(struct sim_output *output, double voltage, double current)
{
    double *setting = output->setting, elapsed = output->reviewed_at - output->on_since;
    bool was_conducting = output->conducting;

    trip_on_limits(output, voltage, -current);
    if (overload_has_lasted(output, -current))
        sim_output_trip(output, TRIP_OCP);
    if ((setting[SET_TIMER_ARMED] && elapsed >= setting[SET_TIMER]) ||
        (in_battery_mode(output) && battery_test_is_over(output, voltage, elapsed)))
        setting[SET_ON] = false;
    output->conducting =
        (sim_senses_nothing(output) ? setting[SET_VON] == 0 : voltage > setting[SET_VON]) ||
        (was_conducting && von_latches(output));
    return !setting[SET_ON] || output->conducting != was_conducting;
}

const struct sim_circuit sim_load_circuit = { present_load, protect_load };

/* Where its OVP or OCP really acts. */
static double trip_level(const struct sim_output *output, enum sim_setting protection)
{
    const struct sim_accuracy *accuracy = &output->spec->protection;
    unsigned variants = output->instrument->variants;
    int side = (variants & VARIANT_PROTECTION_LATE ? 1 : 0) -
               (variants & VARIANT_PROTECTION_EARLY ? 1 : 0);
    double level = output->setting[protection];

    return fmax(level + side * (accuracy->gain * level + accuracy->offset), 0.001);
}

static void present_supply(struct sim_output *output, struct sim_terminal *terminal)
{
    const double *setting = output->setting;

    if (!setting[SET_ON])
        return;
    terminal->on = setting[SET_CURRENT] > 0 && setting[SET_VOLTAGE] > 0;
    terminal->source_current = sim_output_true_current(output, setting[SET_CURRENT]);
    terminal->source_voltage = sim_output_true_voltage(output, setting[SET_VOLTAGE]);
    terminal->trip_above = setting[SET_OVP_ARMED] ? trip_level(output, SET_OVP) : 0;
    if (sim_senses_nothing(output))
        terminal->source_voltage += OPEN_SENSE_RISE;
    if (setting[SET_TRACKING] == TRACKING_PARALLEL)
        terminal->source_current *= 2;
}

static bool protect_supply(struct sim_output *output, double voltage, double current)
{
    const double *setting = output->setting;
    bool has_level = output->spec->spans[SET_OCP].max > 0;
    /* Without a level of its own, OCP trips as soon as the supply limits its current. */
    double level =
        has_level ? trip_level(output, SET_OCP) : 0.999 * output->terminal.source_current;

    if (setting[SET_OVP_ARMED] && voltage > trip_level(output, SET_OVP))
        sim_output_trip(output, TRIP_OVP);
    else if (setting[SET_OCP_ARMED] && current > level)
        sim_output_trip(output, TRIP_OCP);
    return !setting[SET_ON];
}

const struct sim_circuit sim_supply_circuit = { present_supply, protect_supply };
