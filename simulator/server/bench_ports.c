/* bench_ports.c - gives each unit of a simulated bench its real port. */
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/number.h"
#include "simulator/gateways.h"
#include "simulator/server/server.h"
#include "simulator/server/usbredir.h"

#define LOOPBACK "127.0.0.1"

struct bench_ports {
    struct sim *sim;
    struct bench_ports_options options;
    uv_loop_t *loop;
    struct terminals *terminals;
    struct {
        struct socket_port *socket;
        struct usbredir *usbredir;
    } * units;
    /* Of the next portmapper. With a fixed port, each takes the next address. */
    uint32_t portmapper_host;
    int portmapper_port;
};

static bool read_portmapper(struct bench_ports *ports, const char *text, struct error *err)
{
    const char *colon = strrchr(text, ':');
    char host[INET_ADDRSTRLEN + 1];
    struct in_addr address;
    double port;

    text_print(host, sizeof host, "%.*s", colon ? (int)(colon - text) : 0, text);
    if (!colon || inet_pton(AF_INET, host, &address) != 1 ||
        ntohl(address.s_addr) >> 16 != INADDR_LOOPBACK >> 16 || !number_parse(colon + 1, &port) ||
        port < 0 || port > UINT16_MAX || port != (int)port) {
        error_set(err, ERROR_INPUT,
                  "--portmapper: \"%s\" is not an address in 127.0.0.0/16 and a port", text);
        return error_remedy(err, "Write it as in 127.0.0.1:111.");
    }
    ports->portmapper_host = ntohl(address.s_addr);
    ports->portmapper_port = (int)port;
    return true;
}

static void rename_unit(struct sim_unit *unit, struct text *address)
{
    free(unit->address);
    unit->address = address->data;
}

/* A port of 0 is replaced by the one chosen. */
static bool serve_socket(struct bench_ports *ports, struct sim_unit *unit, const char *host,
                         int *port, struct error *err)
{
    struct socket_port *socket = socket_port_open(&unit->cable, ports->loop, host, port, err);
    struct text address = { 0 };

    ports->units[unit - ports->sim->units].socket = socket;
    text_addf(&address, "tcp://%s:%d", host, *port);
    rename_unit(unit, &address);
    return socket;
}

static bool serve_vxi11(struct bench_ports *ports, const struct sim_unit *unit, struct error *err)
{
    struct in_addr address = { htonl(ports->portmapper_host) };
    int core_port = 0, portmapper_port = ports->portmapper_port;
    char host[INET_ADDRSTRLEN];

    inet_ntop(AF_INET, &address, host, sizeof host);
    ports->portmapper_host += portmapper_port != 0;
    if (!serve_socket(ports, unit->portmapper, host, &portmapper_port, err) ||
        !serve_socket(ports, unit->gateway, host, &core_port, err))
        return false;
    sim_portmapper_register(unit->portmapper->device, core_port);
    return true;
}

static bool serve_terminal(struct bench_ports *ports, struct sim_unit *unit, struct error *err)
{
    struct text address = { 0 };

    text_addf(&address, "%s/%s", ports->options.folder, strrchr(unit->address, '/') + 1);
    rename_unit(unit, &address);
    if (!ports->terminals)
        ports->terminals = terminals_new(ports->loop, ports->options.testbed, err);
    return ports->terminals && terminals_add(ports->terminals, &unit->cable, unit->address, err);
}

static bool serve_usbredir(struct bench_ports *ports, struct sim_unit *unit, struct error *err)
{
    struct sim_usb_function *function =
        unit->has_cable ? sim_usbtmc_function(&unit->cable)
                        : sim_ds2490_function(ports->sim->usb->adapters[unit->usb_number]);
    const uint8_t *device = function->descriptors;
    struct text path = { 0 }, address = { 0 };

    if (unit->has_cable) {
        text_addf(&address, "USB::0x%02X%02X::0x%02X%02X::%s::INSTR", device[9], device[8],
                  device[11], device[10], function->strings[SIM_USB_STRINGS - 1]);
        rename_unit(unit, &address);
    }
    text_addf(&path, "%s/%s.usb", ports->options.folder, unit->name);

    struct usbredir *port = usbredir_open(function, path.data, ports->loop, ports->sim->clock, err);
    ports->units[unit - ports->sim->units].usbredir = port;
    text_free(&path);
    return port;
}

static bool serve_unit(struct bench_ports *ports, struct sim_unit *unit, struct error *err)
{
    bool is_usb = unit->has_cable ? unit->cable.kind == LINK_USBTMC : unit->wire != NULL;

    if (unit->portmapper)
        return serve_vxi11(ports, unit, err);
    if (is_usb && ports->options.usbredir)
        return serve_usbredir(ports, unit, err);
    if (!unit->has_cable || unit->gateway || ports->units[unit - ports->sim->units].socket)
        return true;
    if (unit->cable.kind == LINK_TCP)
        return serve_socket(ports, unit, LOOPBACK, &(int){ 0 }, err);
    return serve_terminal(ports, unit, err);
}

struct bench_ports *bench_ports_open(struct sim *sim, const struct bench_ports_options *options,
                                     uv_loop_t *loop, struct error *err)
{
    struct bench_ports *ports = alloc_array(1, sizeof *ports);

    *ports = (struct bench_ports){ .sim = sim, .options = *options, .loop = loop };
    ports->units = alloc_array((size_t)sim->unit_count, sizeof *ports->units);

    bool served =
        read_portmapper(ports, options->portmapper ? options->portmapper : LOOPBACK ":0", err);
    for (int i = 0; served && i < sim->unit_count; i++)
        served = serve_unit(ports, &sim->units[i], err);
    if (!served) {
        bench_ports_close(ports);
        return NULL;
    }
    for (int i = 0; i < sim->unit_count; i++)
        if (sim->units[i].gateway)
            sim_bench_name_behind_gateway(&sim->units[i]);
    return ports;
}

void bench_ports_close(struct bench_ports *ports)
{
    if (!ports)
        return;
    for (int i = 0; i < ports->sim->unit_count; i++) {
        socket_port_close(ports->units[i].socket);
        usbredir_close(ports->units[i].usbredir);
    }
    terminals_close(ports->terminals);
    free(ports->units);
    free(ports);
}
