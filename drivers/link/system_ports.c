#include "drivers/link/system_ports.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "drivers/link/loop_clock.h"
#include "drivers/link/system_links.h"
#include "drivers/link/usb_host.h"
#include "drivers/link/vxi11_link.h"
#include "lib/alloc.h"

void explain_held(struct system_ports *ports, const char *what, struct error *err)
{
    ports->contended = true;
    error_set(err, ERROR_FAILED, "%s is in use by another program", what);
    error_remedy(err, HELD_REMEDY);
}

void explain_open_failure(struct system_ports *ports, const char *path, int errnum,
                          struct error *err)
{
    bool usbtmc = link_kind_of(path) == LINK_USBTMC;

    if (errnum == EBUSY || errnum == EWOULDBLOCK) {
        explain_held(ports, path, err);
    } else if (errnum == ENOENT || errnum == ENODEV || errnum == ENXIO) {
        error_set(err, ERROR_FAILED, "%s is not there", path);
        error_remedy(err, "Check the cable and the instrument's power. `cellbench probe` lists the "
                          "ports that are present.");
    } else if (errnum == EACCES || errnum == EPERM) {
        error_set(err, ERROR_FAILED, "no permission to open %s", path);
        error_remedy(err, usbtmc ? UDEV_REMEDY
                                 : "Add the user to the port's group, which is dialout on Debian, "
                                   "and log in again.");
    } else if (errnum == ENOTTY) {
        error_set(err, ERROR_FAILED, "%s is not a %s", path,
                  usbtmc ? "USBTMC device" : "serial port");
        error_remedy(
            err,
            "Correct the link in the station file. A network link is written tcp://HOST:PORT.");
    } else {
        error_set(err, ERROR_FAILED, "cannot open %s: %s", path, strerror(errnum));
        error_remedy(err, "Reconnect its cable; the kernel log may say more.");
    }
}

void explain_node_loss(const char *path, int errnum, struct error *err)
{
    if (errnum == 0 || errnum == ENODEV)
        error_set(err, ERROR_FAILED, "%s was disconnected", path);
    else
        error_set(err, ERROR_FAILED, "%s failed: %s", path, strerror(errnum));
    error_remedy(err, "Check its cable and power; the kernel log may say more.");
}

static struct clock *clock_of(struct system_ports *ports)
{
    if (!ports->clock)
        ports->clock = loop_clock_new(ports->loop);
    return ports->clock;
}

static struct link *connect_for_vxi11(void *ports, const char *socket, const char *device)
{
    return tcp_link_new(ports, socket, device);
}

static struct link *new_node_link(struct system_ports *ports, const char *path,
                                  const struct serial_settings *serial)
{
    if (path_is_usbtmc(path))
        return usbtmc_link_new(ports, path);
    return access(path, F_OK) == 0 ? serial_link_new(ports, path, serial)
                                   : node_link_new(ports, path, serial);
}

static struct link *new_link(struct ports *base, const char *text,
                             const struct serial_settings *serial)
{
    struct system_ports *ports = (struct system_ports *)base;
    struct link_address address;
    struct error unused;

    if (!link_address_parse(text, &address, &unused))
        return strncmp(text, "tcp://", 6) == 0 ? tcp_link_new(ports, text, "")
                                               : serial_link_new(ports, text, serial);
    switch (address.transport) {
    case TRANSPORT_SOCKET:
        return tcp_link_new(ports, address.port, "");
    case TRANSPORT_USB:
        return usbtmc_link_new(ports, text);
    case TRANSPORT_VXI11:
        return vxi11_link_new(text, &address, clock_of(ports), connect_for_vxi11, ports);
    case TRANSPORT_GPIB:
        return gpib_link_new(&ports->gpib_buses, &address, base, clock_of(ports));
    default:
        return new_node_link(ports, address.port, serial);
    }
}

static struct usb_device *new_usb(struct ports *base)
{
    struct system_ports *ports = (struct system_ports *)base;

    if (!ports->usb_host)
        ports->usb_host = usb_host_new(ports->loop);
    return usb_device_new(ports);
}

struct ports *system_ports_new(uv_loop_t *loop)
{
    struct system_ports *ports = alloc_array(1, sizeof *ports);

    ports->ports = (struct ports){ new_link, new_usb };
    ports->loop = loop;
    return &ports->ports;
}

void system_ports_free(struct ports *base)
{
    struct system_ports *ports = (struct system_ports *)base;

    if (ports && ports->usb_host)
        usb_host_release(ports->usb_host);
    if (ports && ports->clock)
        loop_clock_free(ports->clock);
    free(ports);
}

void system_ports_intrude(struct ports *ports)
{
    ((struct system_ports *)ports)->intrudes = true;
}

bool system_ports_contended(const struct ports *ports)
{
    return ((const struct system_ports *)ports)->contended;
}

bool system_ports_can_open(struct ports *ports, const char *path, struct error *err)
{
    struct link_address address;

    if (!link_address_parse(path, &address, err))
        return false;
    if (access(address.port, R_OK | W_OK) == 0)
        return true;
    explain_open_failure((struct system_ports *)ports, path, errno, err);
    return false;
}
