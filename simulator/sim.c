#include "simulator/sim.h"

#include <math.h>
#include <stdlib.h>

#include "lib/alloc.h"
#include "simulator/bench.h"

struct sim_options sim_defaults(void)
{
    return (struct sim_options){
        .seed = 1,
        .time_scale = 1,
        .channels = 1,
        .cell = "an2412",
        .capacity = NAN,
        .state_of_charge = NAN,
        .load = "rigol-dl3000",
        .charger = "rigol-dp832",
        .chamber = "watlow-f4t",
        .adapter = "ds2490",
        .channels_per_chamber = SIM_MAX_CHANNELS,
        .channels_per_bus = 1,
        .channels_per_charger = 1,
        .sense_resistor = SIM_USUAL_SENSE_RESISTOR,
        .flaws = sim_no_flaws(),
    };
}

static bool check_numbers(const struct sim_options *options, struct error *err)
{
    if (options->channels < 1 || options->channels > SIM_MAX_CHANNELS)
        return error_set(err, ERROR_INPUT, "a simulated bench has 1 to %d channels, not %d",
                         SIM_MAX_CHANNELS, options->channels);
    if (!(options->time_scale > 0) || isinf(options->time_scale))
        return error_set(err, ERROR_INPUT, "the time scale must be more than 0");
    if (!(options->spread >= 0 && options->spread < 1))
        return error_set(err, ERROR_INPUT, "the spread of capacity must be from 0 to under 100 %%");
    if (!(options->sense_resistor >= 1e-3 && options->sense_resistor <= 1))
        return error_set(err, ERROR_INPUT, "the sense resistor must be from 1 mOhm to 1 Ohm");
    return true;
}

static struct usb_device *new_usb(struct ports *ports)
{
    return sim_usb_new_device(((struct sim *)ports)->usb);
}

struct sim *sim_new(const struct sim_options *options, struct clock *clock, struct error *err)
{
    if (!check_numbers(options, err))
        return NULL;

    struct sim *sim = alloc_array(1, sizeof *sim);
    sim->ports = (struct ports){ sim_bench_link, new_usb };
    sim->options = *options;
    sim->options.cell = sim->options.load = sim->options.charger = NULL;
    sim->options.chamber = sim->options.adapter = sim->options.voltmeter = NULL;
    sim->options.thermometer = sim->options.thermometer_adapter = NULL;
    sim->clock = clock;
    sim->world = sim_world_new(clock, options->time_scale, options->seed);
    sim->usb = sim_usb_new(clock);
    sim_usb_set_instant(sim->usb, options->instant);
    sim->units = alloc_array((size_t)options->channels * SIM_UNITS_PER_CHANNEL, sizeof *sim->units);
    sim->layout = alloc_array(1, sizeof *sim->layout);
    if (options->layout)
        *sim->layout = *options->layout;
    if ((options->layout || sim_layout_uniform(sim->layout, options, err)) &&
        sim_bench_assemble(sim, options, err) && sim_bench_wear(sim, err))
        return sim;
    sim_free(sim);
    return NULL;
}

static void destroy_device(struct sim_device *device)
{
    if (device)
        device->ops->destroy(device);
}

void sim_free(struct sim *sim)
{
    if (!sim)
        return;
    sim_bench_forget_faults(sim);
    sim_usb_free(sim->usb);
    for (struct sim_unit *unit = sim->units; unit < sim->units + sim->unit_count; unit++) {
        if (unit->has_cable)
            sim_cable_destroy(&unit->cable);
        destroy_device(unit->device);
        destroy_device((struct sim_device *)unit->other_unit);
        destroy_device((struct sim_device *)unit->other_model);
        if (unit->wire)
            sim_wire_free(unit->wire);
        free(unit->address);
    }
    sim_world_free(sim->world);
    text_free(&sim->station);
    free(sim->layout);
    free(sim->units);
    free(sim);
}

struct ports *sim_ports(struct sim *sim)
{
    return &sim->ports;
}

struct sim_rig *sim_rig(struct sim *sim, int channel)
{
    return sim->channels[channel].rig;
}

void sim_set_air(struct sim *sim, int channel, double celsius)
{
    sim_air_control(sim->channels[channel].air, true, celsius);
}

void sim_wake(struct sim *sim, int channel)
{
    sim_rig_fault(sim->channels[channel].rig, "wake", true);
}
