/* units.c - makes the things that a station file names, each with its cable and its address. */
#include <string.h>

#include "simulator/bench.h"

static const struct serial_settings ds2480b_serial = {
    .baud = 9600, .data_bits = 8, .parity = 'N', .stop_bits = 1
};

bool sim_bench_find_model(const char *name, enum sim_role role, const struct sim_model **model,
                          struct error *err)
{
    static const char *const kinds[] = { [SIM_LOAD] = "load",
                                         [SIM_CHARGER] = "charger",
                                         [SIM_CHAMBER] = "chamber",
                                         [SIM_VOLTMETER] = "voltmeter",
                                         [SIM_THERMOMETER] = "thermometer" };
    struct text names = { 0 };

    *model = name ? sim_model_find(name) : NULL;
    if (*model ? (*model)->roles & role : !name && role != SIM_LOAD)
        return true;
    if (role == SIM_CHAMBER && strcmp(name, "manual") == 0)
        return true;
    for (size_t i = 0; sim_model_at(i); i++)
        if (sim_model_at(i)->roles & role)
            text_addf(&names, "%s%s", names.length ? ", " : "", sim_model_at(i)->name);
    error_set(err, ERROR_INPUT, "there is no simulated %s \"%s\"", kinds[role],
              name ? name : "none");
    error_remedy(err, "Choose from %s%s.", names.data,
                 role == SIM_CHAMBER       ? ", manual"
                 : role == SIM_THERMOMETER ? ", ds18b20"
                                           : "");
    text_free(&names);
    return false;
}

bool sim_bench_find_adapter(const char *name, bool *usb, struct error *err)
{
    *usb = name && strcmp(name, "ds2490") == 0;
    if (!name || *usb || strcmp(name, "ds2480b") == 0)
        return true;
    error_set(err, ERROR_INPUT, "there is no simulated adapter \"%s\"", name);
    return error_remedy(err, "Choose from ds2490, ds2480b.");
}

static struct sim_unit *add_unit(struct sim *sim, const char *kind,
                                 const struct sim_device_layout *layout, const char *model)
{
    struct sim_unit *unit = &sim->units[sim->unit_count++];
    int number = 1;

    for (const struct sim_unit *other = sim->units; other < unit; other++)
        number += strcmp(other->kind, kind) == 0;
    text_print(unit->name, sizeof unit->name, "%s%d", kind, number);
    unit->kind = kind;
    unit->layout = layout;
    unit->model = model;
    return unit;
}

struct sim_unit *sim_bench_add_manual_chamber(struct sim *sim,
                                              const struct sim_device_layout *layout)
{
    return add_unit(sim, "chamber", layout, "manual");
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

struct sim_unit *sim_bench_add_instrument(struct sim *sim, const char *kind,
                                          const struct sim_device_layout *layout,
                                          const struct sim_model *model)
{
    struct sim_unit *unit =
        add_unit(sim, kind, layout, model->description ? model->description : model->name);
    enum link_kind port = choose_port(model, layout->links);

    unit->instrument = sim_bench_instrument(sim, model, port, sim->unit_count);
    unit->device = &unit->instrument->device;
    unit->cable.least_read_delay = sim->options.instant ? 0 : model->least_read_delay;
    if (port == LINK_SERIAL) {
        unit->cable.serial = model->serial;
        if (layout->baud)
            unit->cable.serial.baud = layout->baud;
        unit->cable.needs_dtr = model->quirks & QUIRK_NEEDS_DTR;
    }
    add_cable(sim, unit, layout->links == SIM_LINKS_TCP ? LINK_TCP : port);
    return unit;
}

static int count_usb_adapters(const struct sim_layout *layout)
{
    int count = 0;

    for (int i = 0; i < layout->device_count; i++)
        count += strcmp(layout->devices[i].model, "ds2490") == 0;
    return count;
}

struct sim_unit *sim_bench_add_adapter(struct sim *sim, const struct sim_device_layout *layout,
                                       bool usb)
{
    struct sim_unit *unit = add_unit(sim, "wire", layout, usb ? "ds2490" : "ds2480b");
    struct text address = { 0 };

    unit->wire = sim_wire_new(sim->world, usb);
    if (!usb) {
        unit->device = sim_ds2480b_new(unit->wire, sim->clock);
        unit->cable.serial = ds2480b_serial;
        unit->cable.self_timed = true;
        add_cable(sim, unit, layout->links == SIM_LINKS_TCP ? LINK_TCP : LINK_SERIAL);
        return unit;
    }
    unit->usb_number = sim_usb_plug(sim->usb, unit->wire);
    text_addf(&address, "usb");
    if (count_usb_adapters(sim->layout) > 1)
        text_addf(&address, ":%s", sim_wire_id_chip(unit->wire));
    unit->address = address.data;
    return unit;
}

static bool energizes(enum sim_relay_line line, bool dtr, bool rts)
{
    return line == SIM_NO_RELAY || (line == SIM_RELAY_DTR ? dtr : rts);
}

static void move_relays(void *ctx, bool dtr, bool rts)
{
    const struct sim_channel *channel = ctx;

    sim_rig_set_relays(channel->rig, energizes(channel->layout->isolation_relay, dtr, rts),
                       energizes(channel->layout->charger_relay, dtr, rts));
}

struct sim_unit *sim_bench_add_relays(struct sim *sim, struct sim_channel *channel)
{
    struct sim_unit *unit = add_unit(sim, "relays", NULL, NULL);

    unit->cable.lines_changed = move_relays;
    unit->cable.lines_ctx = channel;
    add_cable(sim, unit, LINK_SERIAL);
    move_relays(channel, false, false);
    return unit;
}
