#include "simulator/instrument/multimeter.h"

#include <math.h>

#include "simulator/instrument/instrument.h"

#define OVERLOAD 9.9e37
#define OVERRANGE 1.2
#define MAINS_CYCLE 0.02
#define MISCALIBRATION 1.2
/* Assumed: a platinum probe of class B, and the stray voltage on an open input. */
#define PROBE_ACCURACY 0.3
#define STRAY_VOLTAGE 0.02

void sim_multimeter_init(struct sim_instrument *instrument)
{
    const struct sim_multimeter_spec *spec = instrument->model->multimeter;
    struct sim_multimeter *meter = &instrument->multimeter;

    if (!spec)
        return;
    meter->gain = 1 + spec->accuracy.gain * sim_instrument_scatter(instrument);
    meter->offset = spec->accuracy.offset * sim_instrument_scatter(instrument);
    meter->probe_offset = PROBE_ACCURACY * sim_instrument_scatter(instrument);
}

void sim_multimeter_power_on(struct sim_instrument *instrument)
{
    struct sim_multimeter *meter = &instrument->multimeter;

    if (!instrument->model->multimeter)
        return;
    meter->function = METER_DC_VOLTS;
    meter->unit = METER_CELSIUS;
    meter->range = meter->command_set = 0;
    meter->cycles = instrument->model->multimeter->initial_cycles;
    meter->samples = 1;
    meter->fetchable = false;
}

void sim_multimeter_leave_set_up(struct sim_instrument *instrument)
{
    struct sim_multimeter *meter = &instrument->multimeter;

    if (!instrument->model->multimeter)
        return;
    meter->range = instrument->model->multimeter->ranges[1];
    meter->unit = METER_FAHRENHEIT;
    meter->samples = 3;
    meter->command_set = instrument->model == &sim_rigol_dm3058;
}

static bool is_wired_as(const struct sim_instrument *instrument, enum sim_role role)
{
    const struct sim_multimeter *meter = &instrument->multimeter;

    return meter->rig && meter->wired_as == role && !(instrument->faults & FAULT_OPEN_LEAD);
}

static double read_temperature(struct sim_instrument *instrument)
{
    const struct sim_multimeter *meter = &instrument->multimeter;

    if (!is_wired_as(instrument, SIM_THERMOMETER))
        return OVERLOAD;

    struct sim_probe probe = sim_rig_probe(meter->rig);
    double celsius = (instrument->faults & FAULT_DETACHED ? probe.air : probe.temperature) +
                     meter->probe_offset + 0.005 * sim_instrument_scatter(instrument);
    if (instrument->faults & FAULT_MISREADING)
        celsius *= MISCALIBRATION;
    if (meter->unit == METER_FAHRENHEIT)
        return celsius * 1.8 + 32;
    return meter->unit == METER_KELVIN ? celsius + 273.15 : celsius;
}

static double read_voltage(struct sim_instrument *instrument)
{
    const struct sim_multimeter_spec *spec = instrument->model->multimeter;
    const struct sim_multimeter *meter = &instrument->multimeter;
    double flicker = sim_instrument_scatter(instrument), volts = STRAY_VOLTAGE * flicker;

    if (meter->function == METER_AC_VOLTS)
        return fabs(volts);
    if (is_wired_as(instrument, SIM_VOLTMETER))
        volts = sim_rig_probe(meter->rig).voltage * meter->gain + meter->offset;
    if (instrument->faults & FAULT_REVERSED)
        volts = -volts;
    if (instrument->faults & FAULT_MISREADING)
        volts *= MISCALIBRATION;

    double range =
        meter->range ? meter->range : sim_range_for(spec->ranges, fabs(volts) / OVERRANGE);
    double step = range / spec->counts;
    return fabs(volts) > OVERRANGE * range ? copysign(OVERLOAD, volts)
                                           : round(volts / step + flicker) * step;
}

double sim_multimeter_read(struct sim_instrument *instrument)
{
    struct sim_multimeter *meter = &instrument->multimeter;

    sim_instrument_work(instrument, meter->cycles * MAINS_CYCLE);
    if (instrument->faults & FAULT_OVERFLOW)
        return OVERLOAD;
    if (!(instrument->faults & FAULT_FROZEN))
        meter->last = meter->function == METER_TEMPERATURE ? read_temperature(instrument)
                                                           : read_voltage(instrument);
    return meter->last;
}
