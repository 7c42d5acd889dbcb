#include "drivers/link/gpib_link.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/link/prologix.h"
#include "lib/alloc.h"

struct message {
    struct message *next;
    struct gpib_link *link;
    bool reply_expected;
    size_t length;
    uint8_t bytes[];
};

enum link_state { LINK_CLOSED, LINK_OPENING, LINK_OPEN };

struct gpib_link {
    struct link link;
    struct gpib_bus *bus;
    struct gpib_link *next;
    int primary, secondary;
    enum link_state state;
    bool owed_reply; /* its last read drew none, and it has sent nothing since */
    bool owed_loss;
    struct timer announcement;
};

struct gpib_bus {
    struct gpib_bus *next, **list;
    char *port;
    struct clock *clock;
    struct prologix *adapter;
    struct gpib_link *links;
    struct message *messages;
    struct gpib_link *addressed; /* by the message under way; NULL if it has been closed */
};

/* The one that comes after the last to be addressed, so that a dead one starves no slow one. */
static struct gpib_link *next_owed(const struct gpib_bus *bus)
{
    for (struct gpib_link *each = bus->addressed; each && (each = each->next);)
        if (each->owed_reply)
            return each;
    for (struct gpib_link *each = bus->links; each; each = each->next)
        if (each->owed_reply)
            return each;
    return NULL;
}

/* A slow instrument is listened to again only while the bus has nothing else to carry. */
static void serve(struct gpib_bus *bus)
{
    struct message *message = bus->messages;
    struct gpib_link *link = message ? message->link : next_owed(bus);

    if (!link || !prologix_is_idle(bus->adapter))
        return;
    bus->addressed = link;
    if (!message) {
        prologix_send(bus->adapter, link->primary, link->secondary, "", 0, true);
        return;
    }
    bus->messages = message->next;
    link->owed_reply = message->reply_expected;
    prologix_send(bus->adapter, link->primary, link->secondary, message->bytes, message->length,
                  message->reply_expected);
    free(message);
}

static void announce(void *ctx)
{
    struct gpib_link *self = ctx;

    self->state = LINK_OPEN;
    self->link.events->opened(self->link.ctx);
}

static void on_ready(void *ctx, bool replied)
{
    struct gpib_bus *bus = ctx;

    if (replied && bus->addressed)
        bus->addressed->owed_reply = false;
    for (struct gpib_link *each = bus->links; each; each = each->next)
        if (each->state == LINK_OPENING && !timer_running(&each->announcement))
            timer_start(bus->clock, &each->announcement, 0);
    serve(bus);
}

static void on_received(void *ctx, const uint8_t *bytes, size_t length)
{
    struct gpib_link *link = ((struct gpib_bus *)ctx)->addressed;

    if (link)
        link->link.events->received(link->link.ctx, bytes, length);
}

static void close_link(struct link *link)
{
    struct gpib_link *self = (struct gpib_link *)link;
    struct gpib_bus *bus = self->bus;

    self->state = LINK_CLOSED;
    self->owed_reply = self->owed_loss = false;
    timer_stop(bus->clock, &self->announcement);
    if (bus->addressed == self)
        bus->addressed = NULL;
    for (struct message **at = &bus->messages, *message; (message = *at);) {
        if (message->link == self) {
            *at = message->next;
            free(message);
        } else {
            at = &message->next;
        }
    }
}

/* All are closed before any is told, since its user may open it again at once. */
static void on_lost(void *ctx, const struct error *err)
{
    struct gpib_bus *bus = ctx;

    for (struct gpib_link *each = bus->links; each; each = each->next) {
        bool in_use = each->state != LINK_CLOSED;
        close_link(&each->link);
        each->owed_loss = in_use;
    }
    for (struct gpib_link *each = bus->links; each; each = each->next) {
        if (each->owed_loss) {
            each->owed_loss = false;
            each->link.events->lost(each->link.ctx, err);
        }
    }
}

static void open_link(struct link *link)
{
    struct gpib_link *self = (struct gpib_link *)link;

    close_link(link);
    self->state = LINK_OPENING;
    if (prologix_is_open(self->bus->adapter))
        timer_start(self->bus->clock, &self->announcement, 0);
    else
        prologix_open(self->bus->adapter);
}

static void send_bytes(struct link *link, const void *bytes, size_t length, bool reply_expected)
{
    struct gpib_link *self = (struct gpib_link *)link;
    struct message **at = &self->bus->messages;

    if (self->state != LINK_OPEN)
        return;
    while (*at)
        at = &(*at)->next;
    *at = alloc_array(1, sizeof **at + length);
    (*at)->link = self;
    (*at)->reply_expected = reply_expected;
    (*at)->length = length;
    if (length)
        memcpy((*at)->bytes, bytes, length);
    serve(self->bus);
}

static void free_bus(struct gpib_bus *bus)
{
    struct gpib_bus **at = bus->list;

    while (*at != bus)
        at = &(*at)->next;
    *at = bus->next;
    prologix_free(bus->adapter);
    free(bus->port);
    free(bus);
}

static void destroy(struct link *link)
{
    struct gpib_link *self = (struct gpib_link *)link;
    struct gpib_link **at = &self->bus->links;

    close_link(link);
    while (*at != self)
        at = &(*at)->next;
    *at = self->next;
    if (!self->bus->links)
        free_bus(self->bus);
    free(self);
}

static struct gpib_bus *bus_on(struct gpib_bus **buses, const char *port, struct ports *ports,
                               struct clock *clock)
{
    static const struct prologix_events events = { on_ready, on_received, on_lost };

    for (struct gpib_bus *each = *buses; each; each = each->next)
        if (link_addresses_clash(each->port, port))
            return each;

    struct gpib_bus *bus = alloc_array(1, sizeof *bus);
    bus->next = *buses;
    bus->list = buses;
    bus->port = alloc_string(port);
    bus->clock = clock;
    bus->adapter = prologix_new(port, ports, clock, &events, bus);
    return *buses = bus;
}

struct link *gpib_link_new(struct gpib_bus **buses, const struct link_address *address,
                           struct ports *ports, struct clock *clock)
{
    static const struct link_ops ops = { open_link, send_bytes, close_link, destroy, NULL, NULL };
    struct gpib_link *self = alloc_array(1, sizeof *self);

    self->link.ops = &ops;
    self->bus = bus_on(buses, address->port, ports, clock);
    self->primary = address->primary;
    self->secondary = address->secondary;
    self->announcement = (struct timer){ .fire = announce, .ctx = self };
    self->next = self->bus->links;
    self->bus->links = self;
    return &self->link;
}
