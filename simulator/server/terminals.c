/* terminals.c - simulated cables on pseudo-terminals. The far side stays open here, so that a
 * terminal does not hang up between clients; inotify tells when they come and go. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "simulator/server/server.h"
#include "simulator/server/testbed.h"

struct terminal {
    struct sim_end end;
    struct terminals *all;
    int number;
    struct sim_cable *cable;
    char *link_path, node[32];
    int master, slave, watch;
    int former_slave; /* holds the last name, so that a replugged port comes back under another */
    int clients;
    uv_poll_t *poll;
};

struct terminals {
    uv_loop_t *loop;
    struct testbed *testbed;
    int inotify, line_events[2];
    uv_poll_t *inotify_poll, *line_poll;
    struct terminal **list;
    int count;
};

static const struct {
    int baud;
    speed_t speed;
} speeds[] = { { 4800, B4800 }, { 9600, B9600 }, { 19200, B19200 }, { 115200, B115200 } };

static uv_poll_t *start_poll(uv_loop_t *loop, int fd, uv_poll_cb ready, void *data)
{
    uv_poll_t *poll = alloc_array(1, sizeof *poll);

    if (uv_poll_init(loop, poll, fd) != 0) {
        free(poll);
        return NULL;
    }
    poll->data = data;
    uv_poll_start(poll, UV_READABLE, ready);
    return poll;
}

static void free_handle(uv_handle_t *handle)
{
    free(handle);
}

static void release(uv_poll_t **poll, int *fd)
{
    if (poll && *poll) {
        uv_close((uv_handle_t *)*poll, free_handle);
        *poll = NULL;
    }
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

static void client_came(struct terminal *terminal)
{
    struct sim_cable *cable = terminal->cable;

    if (terminal->clients++ > 0)
        return;
    terminal->end.ignored = true;
    /* As on a real port, opening raises both lines. */
    if (sim_cable_connect(cable, &terminal->end) == SIM_CONNECTED)
        sim_cable_set_lines(cable, true, true);
}

static void client_went(struct terminal *terminal)
{
    if (terminal->clients == 0 || --terminal->clients > 0)
        return;
    sim_cable_disconnect(terminal->cable, &terminal->end);
    tcflush(terminal->slave, TCIFLUSH);
}

static void take_openings(struct terminals *all)
{
    /* Events on a file carry no name, so all are of this size. */
    for (struct inotify_event event; read(all->inotify, &event, sizeof event) > 0;) {
        for (int i = 0; i < all->count; i++) {
            if (all->list[i]->watch == event.wd && event.mask & IN_OPEN)
                client_came(all->list[i]);
            else if (all->list[i]->watch == event.wd && event.mask & IN_CLOSE)
                client_went(all->list[i]);
        }
    }
}

static void catch_up(struct terminals *all)
{
    take_openings(all);
    for (struct line_event event; read(all->line_events[0], &event, sizeof event) > 0;) {
        struct terminal *terminal = all->list[event.terminal];
        struct sim_cable *cable = terminal->cable;

        take_openings(all);
        if (!terminal->clients || terminal->end.ignored)
            continue;

        int lines = (cable->dtr ? TIOCM_DTR : 0) | (cable->rts ? TIOCM_RTS : 0);
        lines = (lines | event.raised) & ~event.lowered;
        if (event.is_break)
            sim_cable_break(cable);
        else
            sim_cable_set_lines(cable, lines & TIOCM_DTR, lines & TIOCM_RTS);
    }
}

static void on_news(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    catch_up(poll->data);
}

/* A pseudo-terminal keeps a baud rate, but no framing. A DS2480B may be told to change its own. */
static void compare_speed(struct terminal *terminal)
{
    struct serial_settings theirs = terminal->cable->serial;
    struct termios settings;

    if (!theirs.baud || tcgetattr(terminal->master, &settings) != 0)
        return;
    if (terminal->cable->self_timed) {
        terminal->cable->half_speed = cfgetospeed(&settings) <= B4800;
        return;
    }
    theirs.baud = 0;
    for (size_t i = 0; i < COUNT_OF(speeds); i++)
        if (speeds[i].speed == cfgetospeed(&settings))
            theirs.baud = speeds[i].baud;
    sim_cable_configure(terminal->cable, &theirs);
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    struct terminal *terminal = poll->data;
    uint8_t bytes[4096];
    ssize_t length = read(terminal->master, bytes, sizeof bytes);

    (void)status, (void)events;
    catch_up(terminal->all);
    if (length <= 0)
        return;
    compare_speed(terminal);
    sim_cable_send(terminal->cable, &terminal->end, bytes, (size_t)length);
}

/* What a client leaves unread until the buffer is full is lost, as on a real port. */
static void deliver(struct sim_end *end, const uint8_t *bytes, size_t length)
{
    ssize_t written = write(((struct terminal *)end)->master, bytes, length);

    (void)written;
}

static bool make_raw(const struct terminal *terminal)
{
    struct termios settings;

    if (tcgetattr(terminal->slave, &settings) != 0)
        return false;
    cfmakeraw(&settings);
    for (size_t i = 0; i < COUNT_OF(speeds); i++)
        if (speeds[i].baud == terminal->cable->serial.baud)
            cfsetspeed(&settings, speeds[i].speed);
    return tcsetattr(terminal->slave, TCSANOW, &settings) == 0;
}

static void remove_link(const char *path)
{
    struct stat status;

    if (lstat(path, &status) == 0 && S_ISLNK(status.st_mode))
        unlink(path);
}

static bool plug_in(struct terminal *terminal, struct error *err)
{
    const int flags = O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC;
    struct terminals *all = terminal->all;

    if ((terminal->master = posix_openpt(flags)) < 0 || unlockpt(terminal->master) != 0 ||
        ptsname_r(terminal->master, terminal->node, sizeof terminal->node) != 0 ||
        (terminal->slave = open(terminal->node, flags)) < 0 || !make_raw(terminal) ||
        (terminal->watch = inotify_add_watch(all->inotify, terminal->node, IN_OPEN | IN_CLOSE)) <
            0 ||
        !(terminal->poll = start_poll(all->loop, terminal->master, on_readable, terminal)))
        return error_set(err, ERROR_FAILED, "cannot make a pseudo-terminal: %s", strerror(errno));
    if (all->testbed && terminal->cable->kind == LINK_SERIAL &&
        !testbed_add_terminal(all->testbed, terminal->node, terminal->number, all->line_events[1],
                              err))
        return false;
    remove_link(terminal->link_path);
    return symlink(terminal->node, terminal->link_path) == 0 ||
           error_set(err, ERROR_FAILED, "cannot make %s: %s", terminal->link_path, strerror(errno));
}

static void unplug(struct terminal *terminal)
{
    struct terminals *all = terminal->all;

    if (terminal->master < 0)
        return;
    sim_cable_disconnect(terminal->cable, &terminal->end);
    remove_link(terminal->link_path);
    if (all->testbed)
        testbed_remove_terminal(all->testbed, terminal->node);
    inotify_rm_watch(all->inotify, terminal->watch);
    release(&terminal->poll, &terminal->master);
    release(NULL, &terminal->former_slave);
    terminal->former_slave = terminal->slave;
    terminal->slave = terminal->watch = -1;
    terminal->clients = 0;
}

static void on_plugged(void *ctx, bool present)
{
    struct terminal *terminal = ctx;
    struct error err;

    unplug(terminal);
    if (present && !plug_in(terminal, &err))
        error_print(stderr, PROGRAM, &err);
}

static void on_break_changed(void *ctx)
{
    const struct terminal *terminal = ctx;

    testbed_set_break(terminal->number, sim_cable_break_manner(terminal->cable));
}

/* A client notices only if its node goes. */
static void hang_up(struct sim_end *end)
{
    on_plugged(end, true);
}

bool terminals_add(struct terminals *all, struct sim_cable *cable, const char *link_path,
                   struct error *err)
{
    struct terminal *terminal = alloc_array(1, sizeof *terminal);

    terminal->end = (struct sim_end){ .deliver = deliver, .hang_up = hang_up };
    terminal->all = all;
    terminal->number = all->count;
    terminal->cable = cable;
    terminal->link_path = alloc_string(link_path);
    terminal->master = terminal->slave = terminal->former_slave = terminal->watch = -1;
    cable->plugged = on_plugged;
    cable->break_changed = on_break_changed;
    cable->plugged_ctx = terminal;
    all->list = alloc_resize(all->list, (size_t)all->count + 1, sizeof *all->list);
    all->list[all->count++] = terminal;
    return plug_in(terminal, err);
}

struct terminals *terminals_new(uv_loop_t *loop, struct testbed *testbed, struct error *err)
{
    struct terminals *all = alloc_array(1, sizeof *all);

    *all = (struct terminals){ .loop = loop, .testbed = testbed, .line_events = { -1, -1 } };
    if ((all->inotify = inotify_init1(IN_NONBLOCK | IN_CLOEXEC)) < 0 ||
        pipe2(all->line_events, O_NONBLOCK | O_CLOEXEC) != 0 ||
        !(all->inotify_poll = start_poll(loop, all->inotify, on_news, all)) ||
        !(all->line_poll = start_poll(loop, all->line_events[0], on_news, all))) {
        error_set(err, ERROR_FAILED, "cannot watch pseudo-terminals: %s", strerror(errno));
        terminals_close(all);
        return NULL;
    }
    return all;
}

void terminals_close(struct terminals *all)
{
    if (!all)
        return;
    for (int i = 0; i < all->count; i++) {
        struct terminal *terminal = all->list[i];

        terminal->cable->plugged = NULL;
        terminal->cable->break_changed = NULL;
        unplug(terminal);
        release(NULL, &terminal->former_slave);
        free(terminal->link_path);
        free(terminal);
    }
    release(&all->inotify_poll, &all->inotify);
    release(&all->line_poll, &all->line_events[0]);
    release(NULL, &all->line_events[1]);
    free(all->list);
    free(all);
}
