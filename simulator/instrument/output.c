#include "simulator/instrument/output.h"

#include <math.h>

#include "simulator/instrument/instrument.h"

/* Protections must act when nobody asks, so an output that is on looks after itself this often:
 * in simulated seconds, but never so often in the clock's that an accelerated bench is swamped. */
#define WATCH_PERIOD 5.0
#define LEAST_WATCH_DELAY 0.02

#define LEAKY_RESISTANCE 390.0
#define CROWBAR_CURRENT 10.0
#define MISCALIBRATION 1.2

static struct sim_error draw_error(struct sim_instrument *instrument, struct sim_accuracy accuracy)
{
    double gain = sim_instrument_scatter(instrument), offset = sim_instrument_scatter(instrument);

    return (struct sim_error){ 1 + accuracy.gain * gain, accuracy.bias + accuracy.offset * offset };
}

static void start_watch(struct sim_output *output)
{
    struct sim_instrument *instrument = output->instrument;

    timer_start(instrument->clock, &output->watch,
                fmax(WATCH_PERIOD / instrument->time_scale, LEAST_WATCH_DELAY));
}

static void on_watch(void *ctx)
{
    struct sim_output *output = ctx;

    if (sim_world_time(output->instrument->world) - output->reviewed_at < WATCH_PERIOD / 2 ||
        sim_output_is_on(output))
        start_watch(output);
}

void sim_output_init(struct sim_output *output, struct sim_instrument *instrument,
                     const struct sim_output_spec *spec)
{
    output->instrument = instrument;
    output->spec = spec;
    output->watch = (struct timer){ .fire = on_watch, .ctx = output };
    output->set_current = draw_error(instrument, spec->set_current);
    output->set_voltage = draw_error(instrument, spec->set_voltage);
    output->read_current = draw_error(instrument, spec->ammeter.accuracy);
    output->read_voltage = draw_error(instrument, spec->voltmeter.accuracy);
}

void sim_output_reset(struct sim_output *output)
{
    output->terminal.trip_above = output->terminal.trip_below = 0;
    for (int i = 0; i < SETTING_COUNT; i++)
        output->setting[i] = output->spec->spans[i].initial;
    output->trips = 0;
    sim_output_apply(output);
}

static void sense(struct sim_output *output, double *voltage, double *current)
{
    if (output->rig) {
        sim_rig_sense(output->rig, output->side, voltage, current);
    } else {
        *voltage = output->terminal.source_current > 0 ? output->terminal.source_voltage : 0;
        *current = 0;
    }
}

/* The world watches thresholds of voltage itself, so that they hold exactly between two looks. */
static bool passed_threshold(struct sim_output *output)
{
    const struct sim_terminal *terminal = &output->terminal;

    if (!output->rig || !(terminal->trip_above > 0 || terminal->trip_below > 0) ||
        isnan(sim_rig_tripped_at(output->rig, output->side)))
        return false;
    if (terminal->trip_above > 0)
        output->trips |= TRIP_OVP;
    output->setting[SET_ON] = false;
    return true;
}

static void present(struct sim_output *output)
{
    const struct sim_instrument *instrument = output->instrument;
    struct sim_terminal terminal = { .remote_sense = output->setting[SET_REMOTE_SENSE] };
    bool on = output->setting[SET_ON];

    if (on && !output->was_on) {
        output->on_since = output->reviewed_at = sim_world_time(instrument->world);
        output->overloaded_since = INFINITY;
        output->charge = 0;
        start_watch(output);
    } else if (!on) {
        output->conducting = output->overdriven = false;
        timer_stop(instrument->clock, &output->watch);
    }
    output->was_on = on;
    if (!on && output->terminal.on && instrument->faults & FAULT_WELDED)
        return;

    output->range_factor = 1;
    if (output->spec->leakage_resistance > 0)
        terminal.bleed_conductance = 1 / output->spec->leakage_resistance;
    instrument->model->circuit->present(output, &terminal);
    if (terminal.trip_below > 0)
        terminal.trip_below -= output->threshold_offset;
    if (terminal.sink_voltage > 0)
        terminal.sink_voltage -= output->threshold_offset;
    if (!on) {
        terminal.sink_current += output->creep;
        terminal.bleed_conductance = fmax(terminal.bleed_conductance, output->off_conductance);
    }
    if (instrument->faults & FAULT_LEAKY)
        terminal.bleed_conductance += 1 / LEAKY_RESISTANCE;
    if (output->trips & TRIP_OVP && instrument->faults & FAULT_CROWBAR)
        terminal.sink_current = CROWBAR_CURRENT;

    output->unsettled |= terminal.sink_current != output->terminal.sink_current ||
                         terminal.source_current != output->terminal.source_current;
    output->terminal = terminal;
    if (output->rig)
        sim_rig_present(output->rig, output->side, &terminal);
}

void sim_output_review(struct sim_output *output, double *voltage, double *current)
{
    struct sim_instrument *instrument = output->instrument;

    sense(output, voltage, current);
    if (!output->setting[SET_ON])
        return;

    double now = sim_world_time(instrument->world);
    output->charge -= *current * (now - output->reviewed_at) / 3.6;
    output->reviewed_at = now;
    if (instrument->faults & (FAULT_OVP_TRIP | FAULT_CROWBAR))
        sim_output_trip(output, TRIP_OVP);
    else if (instrument->faults & FAULT_OCP_TRIP)
        sim_output_trip(output, TRIP_OCP);
    else if (!passed_threshold(output) &&
             !instrument->model->circuit->protect(output, *voltage + output->threshold_offset,
                                                  *current))
        return;
    present(output);
    sense(output, voltage, current);
}

bool sim_output_is_on(struct sim_output *output)
{
    double voltage, current;

    if (output->setting[SET_ON])
        sim_output_review(output, &voltage, &current);
    return output->setting[SET_ON];
}

void sim_output_apply(struct sim_output *output)
{
    passed_threshold(output);
    present(output);
    sim_output_is_on(output);
}

double sim_range_for(const double *ranges, double value)
{
    while (ranges[1] > 0 && value > ranges[0])
        ranges++;
    return ranges[0];
}

bool sim_output_set(struct sim_output *output, enum sim_setting setting, double value)
{
    const struct sim_span *span = &output->spec->spans[setting];

    if (!(value >= span->min && value <= span->max))
        return false;
    output->setting[setting] = span->step > 0 ? round(value / span->step) * span->step : value;
    sim_output_apply(output);
    return true;
}

bool sim_output_switch(struct sim_output *output, bool on)
{
    const struct sim_instrument *instrument = output->instrument;

    sim_output_is_on(output);
    if (on && output->trips && instrument->model->quirks & QUIRK_TRIP_LATCHES)
        return false;
    if (!on && instrument->faults & FAULT_STUCK_ON)
        return true;
    if (on)
        output->trips = 0;
    output->setting[SET_ON] = on;
    sim_output_apply(output);
    return true;
}

void sim_output_trip(struct sim_output *output, enum sim_trip trip)
{
    output->trips |= trip;
    output->setting[SET_ON] = false;
}

bool sim_output_limiting(struct sim_output *output)
{
    double voltage, current;

    sim_output_review(output, &voltage, &current);
    current += voltage * output->terminal.bleed_conductance;

    double limit = current < 0 ? output->terminal.sink_current : output->terminal.source_current;
    return output->setting[SET_ON] && limit > 0 && fabs(current) >= 0.999 * limit;
}

/* The last digit flickers. */
static double digitize(struct sim_output *output, double value, double step)
{
    double counts = value / step + 0.7 * sim_instrument_scatter(output->instrument);

    return (double)(long long)(counts + (counts < 0 ? -0.5 : 0.5)) * step;
}

/* What reaches its meters. */
static void measure(struct sim_output *output, enum sim_reading reading, double *voltage,
                    double *current)
{
    output->instrument->latency.readings |= reading;
    sim_output_review(output, voltage, current);
    if (output->trail > 0)
        sim_rig_sense_late(output->rig, output->side, output->trail, voltage, current);
}

double sim_output_read_voltage(struct sim_output *output)
{
    const struct sim_instrument *instrument = output->instrument;
    double voltage, current;

    measure(output, SIM_READS_VOLTAGE, &voltage, &current);
    if (instrument->faults & FAULT_FROZEN)
        return output->last_voltage;
    if (!output->setting[SET_ON] && instrument->model->quirks & QUIRK_BLIND_WHILE_OFF)
        return output->last_voltage = 0;
    if (instrument->faults & FAULT_MISREADING)
        voltage *= MISCALIBRATION;
    voltage =
        voltage * output->read_voltage.gain + output->read_voltage.offset + output->voltmeter_high;
    return output->last_voltage = digitize(output, voltage, output->spec->voltmeter.step);
}

double sim_output_read_current(struct sim_output *output)
{
    const struct sim_instrument *instrument = output->instrument;
    double voltage, current;

    measure(output, SIM_READS_CURRENT, &voltage, &current);
    if (instrument->faults & FAULT_FROZEN)
        return output->last_current;
    /* The shunt lies behind whatever leaks across the terminals. */
    current += voltage * output->terminal.bleed_conductance;
    if (instrument->faults & FAULT_MISREADING)
        current *= MISCALIBRATION;
    if (instrument->faults & FAULT_UNSETTLED && output->unsettled)
        current = (current + output->last_current) / 2;
    output->unsettled = false;
    current *= output->read_current.gain + output->ammeter_high;
    if (output->setting[SET_ON]) {
        current += output->read_current.offset * output->range_factor + output->ammeter_offset;
    } else {
        current += output->off_reading_due ? output->off_reading : 0;
        output->off_reading_due = !output->off_reading_due;
    }
    return output->last_current =
               digitize(output, current, output->spec->ammeter.step * output->range_factor);
}

double sim_output_true_current(const struct sim_output *output, double setting)
{
    if (setting <= 0)
        return 0;
    return fmax(0, setting * output->set_current.gain +
                       output->set_current.offset * output->range_factor);
}

double sim_output_true_voltage(const struct sim_output *output, double setting)
{
    return fmax(0,
                setting * output->set_voltage.gain + output->set_voltage.offset + output->set_high);
}
