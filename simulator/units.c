/* units.c - makes the things that a station file names, each with its cable and its address. */
#include <stdlib.h>
#include <string.h>

#include "simulator/bench.h"
#include "simulator/gateways.h"

enum { PORTMAPPER_PORT = 111, CORE_PORT = 618, PROLOGIX_PORT = 1234 };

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
    if (sim_links_networked(links) && model->has_tcp)
        return LINK_TCP;
    if ((links == SIM_LINKS_SERIAL || sim_links_networked(links)) && model->serial.baud)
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

void sim_bench_name_behind_gateway(struct sim_unit *unit)
{
    struct text address = { 0 };

    if (unit->portmapper) {
        const char *host = unit->portmapper->address + strlen("tcp://"), *port = strchr(host, ':');
        size_t length =
            strtol(port + 1, NULL, 10) == PORTMAPPER_PORT ? (size_t)(port - host) : strlen(host);

        text_addf(&address, "TCPIP::%.*s::INSTR", (int)length, host);
    } else {
        text_addf(&address, "GPIB::%d::INSTR via %s", unit->gpib_address, unit->gateway->address);
    }
    free(unit->address);
    unit->address = address.data;
}

static struct sim_unit *add_server(struct sim *sim, struct sim_unit *unit,
                                   struct sim_device *device, const char *host, int port)
{
    struct text address = { 0 };

    unit->device = device;
    add_cable(sim, unit, LINK_TCP);
    text_addf(&address, "tcp://%s.invalid:%d", host, port);
    free(unit->address);
    unit->address = address.data;
    return unit;
}

static void put_behind_vxi11(struct sim *sim, struct sim_unit *unit)
{
    unit->gateway = add_server(sim, add_unit(sim, "core", NULL, NULL), sim_vxi11_new(&unit->cable),
                               unit->name, CORE_PORT);
    unit->portmapper = add_server(sim, add_unit(sim, "portmapper", NULL, NULL),
                                  sim_portmapper_new(), unit->name, PORTMAPPER_PORT);
    sim_portmapper_register(unit->portmapper->device, CORE_PORT);
}

static struct sim_unit *add_gpib_adapter(struct sim *sim, enum sim_links links)
{
    static const struct serial_settings ar488_serial = {
        .baud = 115200, .data_bits = 8, .parity = 'N', .stop_bits = 1
    };
    struct sim_unit *unit = add_unit(sim, "gpib", NULL, NULL);
    bool ar488 = links == SIM_LINKS_AR488, instant = sim->options.instant;

    if (links == SIM_LINKS_PROLOGIX_TCP)
        return add_server(sim, unit, sim_gpib_new(SIM_PROLOGIX_ETHERNET, sim->clock, instant),
                          unit->name, PROLOGIX_PORT);
    /* A Prologix takes any baud rate. */
    if (ar488)
        unit->cable.serial = ar488_serial;
    unit->device = sim_gpib_new(ar488 ? SIM_AR488 : SIM_PROLOGIX_USB, sim->clock, instant);
    add_cable(sim, unit, LINK_SERIAL);
    return unit;
}

static void put_on_gpib(struct sim *sim, struct sim_unit *unit, enum sim_links links)
{
    while (!sim->gpib || !(unit->gpib_address = sim_gpib_attach(sim->gpib->device, &unit->cable)))
        sim->gpib = add_gpib_adapter(sim, links);
    unit->gateway = sim->gpib;
    unit->instrument->on_gpib = true;
}

/* Whatever has USBTMC has a GPIB option or converter too, and VXI-11 if it has a network port. */
static bool goes_behind_gateway(const struct sim_model *model, enum sim_links links)
{
    if (links == SIM_LINKS_VXI11)
        return model->has_usbtmc && model->has_tcp;
    return links >= SIM_LINKS_PROLOGIX && (model->has_usbtmc || model == &sim_keysight_e3631a ||
                                           sim_model_is_like(model, &sim_keithley_2400));
}

struct sim_unit *sim_bench_add_instrument(struct sim *sim, const char *kind,
                                          const struct sim_device_layout *layout,
                                          const struct sim_model *model)
{
    struct sim_unit *unit =
        add_unit(sim, kind, layout, model->description ? model->description : model->name);
    bool behind_gateway = goes_behind_gateway(model, layout->links);
    enum link_kind port = behind_gateway ? LINK_TCP : choose_port(model, layout->links);

    unit->instrument = sim_bench_instrument(sim, model, port, sim->unit_count);
    /* It is on from the factory, but a well-kept bench has had it switched off. */
    if (sim->options.worn && sim->options.seed % 2 == 0)
        unit->instrument->variants |= model->variants & VARIANT_VON_LATCH;
    unit->device = &unit->instrument->device;
    unit->cable.least_read_delay = sim->options.instant ? 0 : model->least_read_delay;
    if (port == LINK_SERIAL) {
        unit->cable.serial = model->serial;
        if (layout->baud)
            unit->cable.serial.baud = layout->baud;
        unit->cable.needs_dtr = model->quirks & QUIRK_NEEDS_DTR;
    }
    add_cable(sim, unit, sim_links_networked(layout->links) ? LINK_TCP : port);
    if (!behind_gateway)
        return unit;
    if (layout->links == SIM_LINKS_VXI11)
        put_behind_vxi11(sim, unit);
    else
        put_on_gpib(sim, unit, layout->links);
    sim_bench_name_behind_gateway(unit);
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
        unit->device->ops->fault(unit->device, "keeps-mode", sim_links_networked(layout->links));
        unit->cable.serial = ds2480b_serial;
        unit->cable.self_timed = true;
        add_cable(sim, unit, sim_links_networked(layout->links) ? LINK_TCP : LINK_SERIAL);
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
