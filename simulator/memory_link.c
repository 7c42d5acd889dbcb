/* memory_link.c - a link whose far end is a simulated cable. */
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/bench.h"

#define OPENING_TIME 0.001

enum state { CLOSED, OPENING, OPEN, CUT_OFF };

struct memory_link {
    struct link link;
    struct sim_end end;
    struct clock *clock;
    struct sim_cable *cable; /* NULL if nothing has that address */
    char *address;
    enum link_kind kind;
    struct serial_settings serial;
    enum state state;
    bool breaking;
    struct timer event;

    /* USBTMC: the instrument keeps its reply until it is read, or until the next command. */
    bool reading;
    double written_at;
    uint8_t unread[2 * SIM_MESSAGE_SIZE];
    size_t unread_length;
};

static struct memory_link *link_of(struct sim_end *end)
{
    return (struct memory_link *)((char *)end - offsetof(struct memory_link, end));
}

static void close_link(struct link *base)
{
    struct memory_link *link = (struct memory_link *)base;

    timer_stop(link->clock, &link->event);
    if (link->cable)
        sim_cable_disconnect(link->cable, &link->end);
    link->state = CLOSED;
    link->breaking = link->reading = false;
    link->unread_length = 0;
}

static void lose(struct memory_link *link, const char *what, const char *why)
{
    struct error err;

    error_set(&err, ERROR_FAILED, "%s %s: %s", what, link->address, why);
    error_remedy(&err, "Check the cable, and that the instrument is switched on.");
    close_link(&link->link);
    link->link.events->lost(link->link.ctx, &err);
}

static void finish_opening(struct memory_link *link)
{
    bool is_socket = link->kind == LINK_TCP;

    switch (link->cable ? sim_cable_connect(link->cable, &link->end) : SIM_ABSENT) {
    case SIM_CONNECTED:
        link->state = OPEN;
        if (link->kind == LINK_SERIAL) {
            sim_cable_configure(link->cable, &link->serial);
            sim_cable_set_lines(link->cable, !link->serial.lines_low, !link->serial.lines_low);
        }
        link->link.events->opened(link->link.ctx);
        break;
    case SIM_ABSENT:
        lose(link, is_socket ? "cannot connect to" : "cannot open",
             is_socket ? "connection refused" : "no such file or directory");
        break;
    case SIM_BUSY:
        lose(link, "cannot open", "another program is using it");
        break;
    case SIM_NO_ANSWER:
        break;
    }
}

static void hand_over_unread(struct memory_link *link)
{
    size_t length = link->unread_length;

    link->unread_length = 0;
    if (length)
        link->link.events->received(link->link.ctx, link->unread, length);
}

static void on_event(void *ctx)
{
    struct memory_link *link = ctx;

    if (link->state == OPENING)
        finish_opening(link);
    else if (link->state == OPEN)
        hand_over_unread(link);
    else
        lose(link, "lost", link->kind == LINK_TCP ? "connection reset" : "it was unplugged");
}

static void deliver(struct sim_end *end, const uint8_t *bytes, size_t length)
{
    struct memory_link *link = link_of(end);

    if (link->kind != LINK_USBTMC || (link->reading && !link->unread_length)) {
        link->link.events->received(link->link.ctx, bytes, length);
    } else if (length <= sizeof link->unread - link->unread_length) {
        memcpy(link->unread + link->unread_length, bytes, length);
        link->unread_length += length;
    }
}

static void hang_up(struct sim_end *end)
{
    struct memory_link *link = link_of(end);

    link->state = CUT_OFF;
    timer_start(link->clock, &link->event, 0);
}

static void open_link(struct link *base)
{
    struct memory_link *link = (struct memory_link *)base;

    close_link(base);
    link->state = OPENING;
    timer_start(link->clock, &link->event, OPENING_TIME);
}

/* A message of no bytes only reads. */
static void start_transfer(struct memory_link *link, size_t length, bool reply_expected)
{
    double now = clock_now(link->clock);

    if (length) {
        link->written_at = now;
        link->unread_length = 0;
    }
    link->reading = reply_expected && now - link->written_at >= sim_cable_read_delay(link->cable);
    if (link->reading && link->unread_length)
        timer_start(link->clock, &link->event, 0);
}

static void send_bytes(struct link *base, const void *bytes, size_t length, bool reply_expected)
{
    struct memory_link *link = (struct memory_link *)base;

    if (link->state != OPEN || link->breaking)
        return;
    if (link->kind == LINK_USBTMC)
        start_transfer(link, length, reply_expected);
    if (length)
        sim_cable_send(link->cable, &link->end, bytes, length);
}

static void destroy_link(struct link *base)
{
    close_link(base);
    free(((struct memory_link *)base)->address);
    free(base);
}

static bool check_open(const struct memory_link *link, struct error *err)
{
    return link->state == OPEN || error_set(err, ERROR_FAILED, "%s is not open", link->address);
}

static bool set_lines(struct link *base, bool dtr, bool rts, struct error *err)
{
    struct memory_link *link = (struct memory_link *)base;

    if (!check_open(link, err))
        return false;
    sim_cable_set_lines(link->cable, dtr, rts);
    return true;
}

static bool set_break(struct link *base, bool on, struct error *err)
{
    struct memory_link *link = (struct memory_link *)base;

    if (!check_open(link, err))
        return false;

    enum sim_break manner = sim_cable_break_manner(link->cable);
    if (manner == SIM_BREAK_REFUSED)
        return error_set(err, ERROR_FAILED, "%s cannot send a break", link->address);
    if (on && !link->breaking)
        sim_cable_break(link->cable);
    if (on && manner == SIM_BREAK_SLOW)
        link->cable->sent_until = clock_now(link->clock) + SIM_SLOW_BREAK_TIME;
    link->breaking = on;
    return true;
}

static const struct link_ops stream_ops = {
    .open = open_link, .send = send_bytes, .close = close_link, .destroy = destroy_link
};

static const struct link_ops serial_ops = { .open = open_link,
                                            .send = send_bytes,
                                            .close = close_link,
                                            .destroy = destroy_link,
                                            .set_lines = set_lines,
                                            .set_break = set_break };

struct link *sim_bench_link(struct ports *ports, const char *address,
                            const struct serial_settings *serial)
{
    struct sim *sim = (struct sim *)ports;
    struct memory_link *link = alloc_array(1, sizeof *link);

    link->kind = link_kind_of(address);
    link->link.ops = link->kind == LINK_SERIAL ? &serial_ops : &stream_ops;
    link->end = (struct sim_end){ .deliver = deliver, .hang_up = hang_up };
    link->clock = sim->clock;
    link->address = alloc_string(address);
    link->event = (struct timer){ .fire = on_event, .ctx = link };
    if (serial)
        link->serial = *serial;
    for (struct sim_unit *unit = sim->units; unit < sim->units + sim->unit_count; unit++)
        if (unit->has_cable && strcmp(unit->address, address) == 0)
            link->cable = &unit->cable;
    return &link->link;
}
