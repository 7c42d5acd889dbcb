/* source_meter_circuit.c - how a source meter behaves at its terminals. */
#include <math.h>

#include "simulator/instrument/source_meter.h"

static double current_range(const struct sim_output *output)
{
    const double *setting = output->setting;
    double level = sources_voltage(output) ? setting[SET_CURRENT_LIMIT] : setting[SET_CURRENT];

    if (sources_voltage(output) && !setting[SET_CURRENT_AUTORANGE])
        return setting[SET_CURRENT_RANGE];
    return sim_range_for(output->spec->current_ranges, fabs(level) / (OVERRANGE + 1e-9));
}

/* A fixed measuring range is a limit too. */
static double voltage_limit(const struct sim_output *output)
{
    const double *setting = output->setting;

    if (setting[SET_VOLTMETER_AUTORANGE])
        return setting[SET_VOLTAGE_LIMIT];
    return fmin(setting[SET_VOLTAGE_LIMIT], OVERRANGE * setting[SET_VOLTMETER_RANGE]);
}

/* Off is not open: but for two of its states, it is a source of 0 V that drains the cell. */
static double off_drain(const struct sim_output *output, double range)
{
    if (off_state(output) == OFF_NORMAL)
        return range *
               (sim_model_is_like(output->instrument->model, &sim_keithley_2400) ? 0.005 : 0.1);
    return off_state(output) == OFF_ZERO ? range : 0;
}

double source_meter_most_current(const struct sim_output *output)
{
    const struct sim_output_spec *spec = output->spec;
    const double *setting = output->setting;
    double volts = setting[SET_VOLTAGE_AUTORANGE] ? fabs(setting[SET_VOLTAGE]) / OVERRANGE
                                                  : setting[SET_VOLTAGE_RANGE];
    int range = 0;

    while (spec->voltage_ranges[range + 1] > 0 && volts > spec->voltage_ranges[range])
        range++;
    return spec->most_current[range] > 0 ? spec->most_current[range] : spec->spans[SET_CURRENT].max;
}

static void present(struct sim_output *output, struct sim_terminal *terminal)
{
    const double *setting = output->setting;
    double range = current_range(output);

    output->range_factor = range / output->spec->current_ranges[0];
    if (!setting[SET_ON]) {
        terminal->sink_current = off_drain(output, range);
    } else if (sources_voltage(output)) {
        double limit = fmin(fmin(setting[SET_CURRENT_LIMIT], OVERRANGE * range),
                            source_meter_most_current(output));
        terminal->source_current = terminal->sink_current = sim_output_true_current(output, limit);
        terminal->source_voltage = terminal->sink_voltage =
            sim_output_true_voltage(output, setting[SET_VOLTAGE]);
        /* Sensing 0 V, it drives its output as high as it can. */
        if (sim_senses_nothing(output))
            terminal->source_voltage = terminal->sink_voltage = setting[SET_VOLTAGE_RANGE];
        terminal->on = true;
    } else if (output->overdriven) {
        terminal->sink_current = output->spec->spans[SET_CURRENT].max;
        terminal->sink_voltage = voltage_limit(output);
        terminal->on = true;
    } else {
        double current = sim_output_true_current(output, fabs(setting[SET_CURRENT]));
        *(setting[SET_CURRENT] < 0 ? &terminal->sink_current : &terminal->source_current) = current;
        terminal->source_voltage = voltage_limit(output);
        terminal->on = current > 0;
    }
}

/* A current source holds its voltage limit against a fuller cell with all that it has. */
static bool protect(struct sim_output *output, double voltage, double current)
{
    bool was_overdriven = output->overdriven;
    double excess = voltage - voltage_limit(output);

    output->overdriven =
        !sources_voltage(output) &&
        (was_overdriven ? current < fmin(output->setting[SET_CURRENT], 0) - 1e-9 : excess > 0.001);
    return output->overdriven != was_overdriven;
}

const struct sim_circuit sim_source_meter_circuit = { present, protect };
