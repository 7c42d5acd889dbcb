#include "simulator/sim.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "simulator/bench.h"
#include "simulator/noise.h"
#include "lib/alloc.h"

enum { UNITS_PER_CHANNEL = 5 };

static const struct serial_settings ds2480b_serial = {
    .baud = 9600, .data_bits = 8, .parity = 'N', .stop_bits = 1
};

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
    };
}

static bool find_model(const char *name, enum sim_role role, const struct sim_model **model,
                       struct error *err)
{
    const char *kind = role == SIM_LOAD ? "load" : role == SIM_CHARGER ? "charger" : "chamber";
    struct text names = { 0 };

    *model = name ? sim_model_find(name) : NULL;
    if (*model ? (*model)->roles & role : !name && role != SIM_LOAD)
        return true;
    if (role == SIM_CHAMBER && strcmp(name, "manual") == 0)
        return true;
    for (size_t i = 0; sim_model_at(i); i++)
        if (sim_model_at(i)->roles & role)
            text_addf(&names, "%s%s", names.length ? ", " : "", sim_model_at(i)->name);
    error_set(err, ERROR_INPUT, "there is no simulated %s \"%s\"", kind, name ? name : "none");
    error_remedy(err, "Choose from %s%s.", names.data, role == SIM_CHAMBER ? ", manual" : "");
    text_free(&names);
    return false;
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
    return true;
}

static bool make_plan(struct plan *plan, const struct sim_options *options, struct error *err)
{
    plan->options = options;
    if (!check_numbers(options, err) || !find_model(options->load, SIM_LOAD, &plan->load, err) ||
        !find_model(options->charger, SIM_CHARGER, &plan->charger, err) ||
        !find_model(options->chamber, SIM_CHAMBER, &plan->chamber, err))
        return false;

    plan->usb = options->adapter && strcmp(options->adapter, "ds2490") == 0;
    if (options->adapter && !plan->usb && strcmp(options->adapter, "ds2480b") != 0) {
        error_set(err, ERROR_INPUT, "there is no simulated adapter \"%s\"", options->adapter);
        return error_remedy(err, "Choose from ds2490, ds2480b.");
    }

    int most = plan->charger && plan->charger->usable_outputs ? plan->charger->usable_outputs : 1;
    if (plan->charger && options->channels_per_charger > most)
        return error_set(err, ERROR_INPUT, "a %s can charge %d channel%s at most, not %d",
                         plan->charger->name, most, most > 1 ? "s" : "",
                         options->channels_per_charger);
    return true;
}

static struct sim_unit *add_unit(struct sim *sim, const char *kind, int number, const char *model)
{
    struct sim_unit *unit = &sim->units[sim->unit_count++];

    text_print(unit->name, sizeof unit->name, "%s%d", kind, number + 1);
    unit->model = model;
    return unit;
}

static void add_cable(struct sim *sim, struct sim_unit *unit, enum link_kind kind)
{
    struct text address = { 0 };

    if (kind == LINK_TCP)
        text_addf(&address, "tcp://%s.invalid:5025", unit->name);
    else
        text_addf(&address, "/simulated/%s%s", kind == LINK_USBTMC ? "usbtmc-" : "", unit->name);
    unit->address = address.data;
    unit->has_cable = true;
    unit->cable.clock = sim->clock;
    unit->cable.kind = kind;
    unit->cable.instant = sim->options.instant;
    unit->cable.random = ~sim->options.seed ^ (uint64_t)sim->unit_count << 32;
    sim_cable_init(&unit->cable, unit->device);
}

static enum link_kind choose_port(const struct sim_model *model, enum sim_links links)
{
    if (links == SIM_LINKS_USBTMC && model->has_usbtmc)
        return LINK_USBTMC;
    if (links == SIM_LINKS_TCP && model->has_tcp)
        return LINK_TCP;
    if ((links == SIM_LINKS_SERIAL || links == SIM_LINKS_TCP) && model->serial.baud)
        return LINK_SERIAL;
    return model->usual_link;
}

struct sim_instrument *sim_bench_instrument(struct sim *sim, const struct sim_model *model,
                                            enum link_kind port, int number)
{
    return sim_instrument_new(&(struct sim_instrument_options){
        .model = model,
        .world = sim->world,
        .clock = sim->clock,
        .time_scale = sim->options.time_scale,
        .seed = sim->options.seed,
        .unit = number,
        .port = port,
        .instant = sim->options.instant,
    });
}

static struct sim_unit *add_instrument(struct sim *sim, const char *kind, int number,
                                       const struct sim_model *model)
{
    struct sim_unit *unit = add_unit(sim, kind, number, model->name);
    enum link_kind port = choose_port(model, sim->options.links);

    unit->instrument = sim_bench_instrument(sim, model, port, sim->unit_count);
    unit->device = &unit->instrument->device;
    unit->cable.least_read_delay = sim->options.instant ? 0 : model->least_read_delay;
    if (port == LINK_SERIAL) {
        unit->cable.serial = model->serial;
        unit->cable.needs_dtr = model->quirks & QUIRK_NEEDS_DTR;
    }
    add_cable(sim, unit, sim->options.links == SIM_LINKS_TCP ? LINK_TCP : port);
    return unit;
}

static void add_chamber(struct sim *sim, const struct plan *plan, struct sim_channel *channel,
                        int number)
{
    channel->air = sim_air_new(sim->world);
    if (plan->chamber) {
        channel->chamber = add_instrument(sim, "chamber", number, plan->chamber);

        struct sim_controller *controller = &channel->chamber->instrument->controller;
        controller->air = channel->air;
        controller->target = round(sim_air_temperature(channel->air));
        sim_controller_run(controller, controller->running);
    } else if (plan->options->chamber) {
        channel->chamber = add_unit(sim, "chamber", number, "manual");
    }
}

static struct sim_unit *add_adapter(struct sim *sim, const struct plan *plan, int number)
{
    struct sim_unit *unit = add_unit(sim, "wire", number, plan->usb ? "ds2490" : "ds2480b");
    struct text address = { 0 };

    unit->wire = sim_wire_new(sim->world, plan->usb);
    if (!plan->usb) {
        unit->device = sim_ds2480b_new(unit->wire, sim->clock);
        unit->cable.serial = ds2480b_serial;
        unit->cable.self_timed = true;
        add_cable(sim, unit, sim->options.links == SIM_LINKS_TCP ? LINK_TCP : LINK_SERIAL);
        return unit;
    }
    unit->usb_number = sim_usb_plug(sim->usb, unit->wire);
    text_addf(&address, "usb");
    if (sim->options.channels > sim->options.channels_per_bus)
        text_addf(&address, ":%s", sim_wire_id_chip(unit->wire));
    unit->address = address.data;
    return unit;
}

static void move_relays(void *rig, bool dtr, bool rts)
{
    sim_rig_set_relays(rig, dtr, rts);
}

static struct sim_unit *add_relays(struct sim *sim, struct sim_rig *rig, int number)
{
    struct sim_unit *unit = add_unit(sim, "relays", number, NULL);

    unit->cable.lines_changed = move_relays;
    unit->cable.lines_ctx = rig;
    add_cable(sim, unit, LINK_SERIAL);
    return unit;
}

static void add_power(struct sim *sim, const struct plan *plan, int index)
{
    struct sim_channel *channel = &sim->channels[index];
    int sharers = sim->options.channels_per_charger;
    bool one_for_both = plan->load == plan->charger;

    channel->load = add_instrument(sim, one_for_both ? "meter" : "load", index, plan->load);
    sim_instrument_wire(channel->load->instrument, 0, channel->rig, SIM_LOAD_SIDE);
    if (one_for_both) {
        channel->charger = channel->load;
    } else if (plan->charger) {
        channel->charger_output = index % sharers;
        channel->charger = channel->charger_output
                               ? channel[-1].charger
                               : add_instrument(sim, "charger", index / sharers, plan->charger);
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
    add_power(sim, plan, index);
    if (options->adapter) {
        channel->adapter = index % options->channels_per_bus
                               ? channel[-1].adapter
                               : add_adapter(sim, plan, index / options->channels_per_bus);
        sim_wire_attach(channel->adapter->wire, channel->rig);
    }
    if (options->relays)
        channel->relays = add_relays(sim, channel->rig, index);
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
    sim->options.chamber = sim->options.adapter = NULL;
    sim->clock = clock;
    sim->world = sim_world_new(clock, options->time_scale, options->seed);
    sim->usb = sim_usb_new(clock);
    sim_usb_set_instant(sim->usb, options->instant);
    sim->units = alloc_array((size_t)options->channels * UNITS_PER_CHANNEL, sizeof *sim->units);
    for (int i = 0; i < options->channels; i++) {
        if (!add_channel(sim, &plan, i, err)) {
            sim_free(sim);
            return NULL;
        }
    }
    return sim;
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
