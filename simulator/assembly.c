/* assembly.c - builds the channels of a layout. The order in which things are made decides their
 * serial numbers, ROMs and errors, so it must stay as it is. */
#include <string.h>

#include "simulator/bench.h"
#include "simulator/noise.h"

struct assembly {
    struct sim *sim;
    const struct sim_options *options;
    struct sim_unit *made[SIM_MAX_DEVICES];
    struct error *err;
};

/* These two make the device unless an earlier channel has. NULL with an error. */
static struct sim_unit *instrument(struct assembly *assembly, int index, enum sim_role role,
                                   const char *kind)
{
    const struct sim_device_layout *device = &assembly->sim->layout->devices[index];
    const struct sim_model *model;

    if (!sim_bench_find_model(device->model, role, &model, assembly->err))
        return NULL;
    if (!assembly->made[index])
        assembly->made[index] = model ? sim_bench_add_instrument(assembly->sim, kind, device, model)
                                      : sim_bench_add_manual_chamber(assembly->sim, device);
    return assembly->made[index];
}

static struct sim_unit *adapter(struct assembly *assembly, int index)
{
    const struct sim_device_layout *device = &assembly->sim->layout->devices[index];
    bool usb;

    if (!sim_bench_find_adapter(device->model, &usb, assembly->err))
        return NULL;
    if (!assembly->made[index])
        assembly->made[index] = sim_bench_add_adapter(assembly->sim, device, usb);
    return assembly->made[index];
}

static bool add_air(struct assembly *assembly, struct sim_channel *channel)
{
    for (const struct sim_channel *other = assembly->sim->channels; other < channel; other++) {
        if (other->layout->air == channel->layout->air) {
            channel->air = other->air;
            channel->chamber = other->chamber;
            return true;
        }
    }
    channel->air = sim_air_new(assembly->sim->world);
    if (channel->layout->chamber == SIM_NONE)
        return true;
    channel->chamber = instrument(assembly, channel->layout->chamber, SIM_CHAMBER, "chamber");
    if (channel->chamber && channel->chamber->instrument) {
        struct sim_controller *controller = &channel->chamber->instrument->controller;

        controller->air = channel->air;
        controller->target = round(sim_air_temperature(channel->air));
        sim_controller_run(controller, controller->running);
    }
    return channel->chamber != NULL;
}

/* The first cell is as its file says, and the others lie within half the spread of it. */
static double capacity_factor(const struct sim_options *options, int index)
{
    uint64_t state = options->seed + ((uint64_t)index << 48);

    return index ? 1 + options->spread * noise_between(&state, -0.5, 0.5) : 1;
}

static bool add_rig(struct assembly *assembly, struct sim_channel *channel)
{
    const struct sim_options *options = assembly->options;
    const struct sim_channel_layout *layout = channel->layout;
    struct sim_rig_options rig = {
        .cell = options->cell,
        .capacity = options->capacity,
        .state_of_charge = options->state_of_charge,
        .capacity_factor = capacity_factor(options, (int)(channel - assembly->sim->channels)),
        .sense_resistor = layout->sense_resistor,
        .monitor = layout->monitor != SIM_NONE,
        .relays = layout->isolation_relay || layout->charger_relay,
    };

    channel->rig = sim_rig_new(assembly->sim->world, channel->air, &rig, assembly->err);
    if (channel->rig && options->new_packs)
        sim_rig_fault(channel->rig, "monitor-reset", true);
    if (channel->rig && options->seed != SIM_PLAIN_SEED)
        sim_rig_fault(channel->rig, "inrush",
                      (options->seed + (uint64_t)(channel - assembly->sim->channels)) % 2 == 0);
    return channel->rig != NULL;
}

static bool add_power(struct assembly *assembly, struct sim_channel *channel)
{
    const struct sim_channel_layout *layout = channel->layout;
    bool one_for_both = layout->load == layout->charger;

    channel->load = instrument(assembly, layout->load, SIM_LOAD, one_for_both ? "meter" : "load");
    if (!channel->load)
        return false;
    sim_instrument_wire(channel->load->instrument, 0, channel->rig, SIM_LOAD_SIDE);
    if (layout->charger == SIM_NONE)
        return true;
    if (!(channel->charger = instrument(assembly, layout->charger, SIM_CHARGER, "charger")))
        return false;
    channel->charger_output = layout->charger_output;
    if (channel->charger_output >= channel->charger->instrument->output_count)
        return error_set(assembly->err, ERROR_INPUT, "the simulated %s has no output %d",
                         channel->charger->model, channel->charger_output + 1);
    if (!one_for_both)
        sim_instrument_wire(channel->charger->instrument, channel->charger_output, channel->rig,
                            SIM_CHARGER_SIDE);
    return true;
}

static bool add_channel(struct assembly *assembly, struct sim_channel *channel)
{
    const struct sim_channel_layout *layout = channel->layout;

    if (!add_air(assembly, channel) || !add_rig(assembly, channel) || !add_power(assembly, channel))
        return false;
    if (layout->monitor != SIM_NONE) {
        if (!(channel->adapter = adapter(assembly, layout->monitor)))
            return false;
        sim_wire_attach(channel->adapter->wire, channel->rig);
    }
    if (layout->isolation_relay || layout->charger_relay)
        channel->relays = sim_bench_add_relays(assembly->sim, channel);
    return true;
}

static struct sim_unit *multimeter(struct assembly *assembly, struct sim_channel *channel,
                                   int index, enum sim_role role)
{
    struct sim_unit *unit =
        instrument(assembly, index, role, role == SIM_VOLTMETER ? "voltmeter" : "thermometer");

    if (unit) {
        unit->instrument->multimeter.rig = channel->rig;
        unit->instrument->multimeter.wired_as = role;
    }
    return unit;
}

static bool add_sensors(struct assembly *assembly, struct sim_channel *channel)
{
    const struct sim_channel_layout *layout = channel->layout;

    if (layout->voltmeter != SIM_NONE &&
        !(channel->voltmeter = multimeter(assembly, channel, layout->voltmeter, SIM_VOLTMETER)))
        return false;
    if (layout->thermometer == SIM_NONE)
        return true;
    if (sim_model_find(assembly->sim->layout->devices[layout->thermometer].model))
        channel->thermometer = multimeter(assembly, channel, layout->thermometer, SIM_THERMOMETER);
    else if ((channel->thermometer = adapter(assembly, layout->thermometer)))
        channel->ds18b20 = sim_wire_add_ds18b20(channel->thermometer->wire, channel->rig);
    return channel->thermometer != NULL;
}

bool sim_bench_assemble(struct sim *sim, const struct sim_options *options, struct error *err)
{
    struct assembly assembly = { .sim = sim, .options = options, .err = err };

    for (int i = 0; i < options->channels; i++) {
        sim->channels[i].layout = &sim->layout->channels[i];
        if (!add_channel(&assembly, &sim->channels[i]))
            return false;
    }
    for (int i = 0; i < options->channels; i++)
        if (!add_sensors(&assembly, &sim->channels[i]))
            return false;
    return true;
}
