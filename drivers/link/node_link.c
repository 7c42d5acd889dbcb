/* A path that is not there yet. A udev rule may give any name to a serial port or to a USBTMC
 * node, so which it is shows only once the instrument is plugged in. */
#include <stdlib.h>

#include "drivers/link/system_links.h"
#include "lib/alloc.h"

struct node_link {
    struct link link;
    char *path;
    struct link *serial, *usbtmc, *chosen;
};

static void close_link(struct link *link)
{
    struct link *chosen = ((struct node_link *)link)->chosen;

    chosen->ops->close(chosen);
}

static void open_link(struct link *link)
{
    struct node_link *self = (struct node_link *)link;

    close_link(link);
    self->chosen = path_is_usbtmc(self->path) ? self->usbtmc : self->serial;
    self->chosen->events = link->events;
    self->chosen->ctx = link->ctx;
    self->chosen->ops->open(self->chosen);
}

static void send_bytes(struct link *link, const void *bytes, size_t length, bool reply_expected)
{
    struct link *chosen = ((struct node_link *)link)->chosen;

    chosen->ops->send(chosen, bytes, length, reply_expected);
}

static bool set_lines(struct link *link, bool dtr, bool rts, struct error *err)
{
    struct link *serial = ((struct node_link *)link)->serial;

    return serial->ops->set_lines(serial, dtr, rts, err);
}

static bool set_break(struct link *link, bool on, struct error *err)
{
    struct link *serial = ((struct node_link *)link)->serial;

    return serial->ops->set_break(serial, on, err);
}

static void destroy(struct link *link)
{
    struct node_link *self = (struct node_link *)link;

    self->serial->ops->destroy(self->serial);
    self->usbtmc->ops->destroy(self->usbtmc);
    free(self->path);
    free(self);
}

struct link *node_link_new(struct system_ports *ports, const char *path,
                           const struct serial_settings *settings)
{
    static const struct link_ops ops = { open_link, send_bytes, close_link,
                                         destroy,   set_lines,  set_break };
    struct node_link *self = alloc_array(1, sizeof *self);

    self->link.ops = &ops;
    self->path = alloc_string(path);
    self->chosen = self->serial = serial_link_new(ports, path, settings);
    self->usbtmc = usbtmc_link_new(ports, path);
    return &self->link;
}
