#include "simulator/sim.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/bench.h"
#include "simulator/noise.h"

/* The options, with their names looked up. */
struct plan {
    const struct sim_options *options;
    const struct sim_model *load, *charger, *chamber;
    bool usb;
};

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
    if (options->channels_per_chamber < 1 || options->channels_per_bus < 1 ||
        options->channels_per_charger < 1)
        return error_set(err, ERROR_INPUT, "a chamber, bus or charger serves at least 1 channel");
    if (!(options->time_scale > 0) || isinf(options->time_scale))
        return error_set(err, ERROR_INPUT, "the time scale must be more than 0");
    if (!(options->spread >= 0 && options->spread < 1))
        return error_set(err, ERROR_INPUT, "the spread of capacity must be from 0 to under 100 %%");
    if (!(options->sense_resistor >= 1e-3 && options->sense_resistor <= 1))
        return error_set(err, ERROR_INPUT, "the sense resistor must be from 1 mOhm to 1 Ohm");
    return true;
}

static bool make_plan(struct plan *plan, const struct sim_options *options, struct error *err)
{
    plan->options = options;
    if (!check_numbers(options, err) ||
        !sim_bench_find_model(options->load, SIM_LOAD, &plan->load, err) ||
        !sim_bench_find_model(options->charger, SIM_CHARGER, &plan->charger, err) ||
        !sim_bench_find_model(options->chamber, SIM_CHAMBER, &plan->chamber, err) ||
        !sim_bench_find_adapter(options->adapter, &plan->usb, err))
        return false;

    int most = plan->charger && plan->charger->usable_outputs ? plan->charger->usable_outputs : 1;
    if (plan->charger && options->channels_per_charger > most)
        return error_set(err, ERROR_INPUT, "a %s can charge %d channel%s at most, not %d",
                         plan->charger->name, most, most > 1 ? "s" : "",
                         options->channels_per_charger);
    return true;
}

static void add_chamber(struct sim *sim, const struct plan *plan, struct sim_channel *channel,
                        int number)
{
    channel->air = sim_air_new(sim->world);
    if (plan->chamber) {
        channel->chamber = sim_bench_add_instrument(sim, "chamber", number, plan->chamber);

        struct sim_controller *controller = &channel->chamber->instrument->controller;
        controller->air = channel->air;
        controller->target = round(sim_air_temperature(channel->air));
        sim_controller_run(controller, controller->running);
    } else if (plan->options->chamber) {
        channel->chamber = sim_bench_add_unit(sim, "chamber", number, "manual");
    }
}

static void add_power(struct sim *sim, const struct plan *plan, int index)
{
    struct sim_channel *channel = &sim->channels[index];
    int sharers = sim->options.channels_per_charger;
    bool one_for_both = plan->load == plan->charger;

    channel->load =
        sim_bench_add_instrument(sim, one_for_both ? "meter" : "load", index, plan->load);
    sim_instrument_wire(channel->load->instrument, 0, channel->rig, SIM_LOAD_SIDE);
    if (one_for_both) {
        channel->charger = channel->load;
    } else if (plan->charger) {
        channel->charger_output = index % sharers;
        channel->charger =
            channel->charger_output
                ? channel[-1].charger
                : sim_bench_add_instrument(sim, "charger", index / sharers, plan->charger);
        sim_instrument_wire(channel->charger->instrument, channel->charger_output, channel->rig,
                            SIM_CHARGER_SIDE);
    }
}

/* The first cell is as its file says, and the others lie within half the spread of it. */
static double capacity_factor(const struct sim_options *options, int index)
{
    uint64_t state = options->seed + ((uint64_t)index << 48);

    return index ? 1 + options->spread * noise_between(&state, -0.5, 0.5) : 1;
}

static bool add_channel(struct sim *sim, const struct plan *plan, int index, struct error *err)
{
    const struct sim_options *options = plan->options;
    struct sim_channel *channel = &sim->channels[index];
    struct sim_rig_options rig = {
        .cell = options->cell,
        .capacity = options->capacity,
        .state_of_charge = options->state_of_charge,
        .capacity_factor = capacity_factor(options, index),
        .sense_resistor = options->sense_resistor,
        .monitor = options->adapter != NULL,
        .relays = options->relays,
    };

    if (index % options->channels_per_chamber) {
        channel->air = channel[-1].air;
        channel->chamber = channel[-1].chamber;
    } else {
        add_chamber(sim, plan, channel, index / options->channels_per_chamber);
    }
    if (!(channel->rig = sim_rig_new(sim->world, channel->air, &rig, err)))
        return false;
    if (options->new_packs)
        sim_rig_fault(channel->rig, "monitor-reset", true);
    add_power(sim, plan, index);
    if (options->adapter) {
        channel->adapter =
            index % options->channels_per_bus
                ? channel[-1].adapter
                : sim_bench_add_adapter(sim, plan->usb, index / options->channels_per_bus);
        sim_wire_attach(channel->adapter->wire, channel->rig);
    }
    if (options->relays)
        channel->relays = sim_bench_add_relays(sim, channel->rig, index);
    return true;
}

static struct usb_device *new_usb(struct ports *ports)
{
    return sim_usb_new_device(((struct sim *)ports)->usb);
}

struct sim *sim_new(const struct sim_options *options, struct clock *clock, struct error *err)
{
    struct plan plan;

    if (!make_plan(&plan, options, err))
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

    bool built = true;
    for (int i = 0; built && i < options->channels; i++)
        built = add_channel(sim, &plan, i, err);
    if (built && sim_bench_add_sensors(sim, options, err) && sim_bench_wear(sim, err))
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
