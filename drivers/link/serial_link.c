/* A serial port. Opening and closing one can block for seconds, and so can its modem lines and its
 * break on a USB bridge, so a worker does all that. */
#include <errno.h>
#include <fcntl.h>
#include <libserialport.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "drivers/link/stream.h"
#include "drivers/link/system_links.h"
#include "lib/alloc.h"
#include "lib/work_queue.h"

/* One opening of the port. It outlives the link if the worker is still busy with it. */
struct opening {
    struct serial_link *link; /* the loop's */
    atomic_bool abandoned;
    struct work open_job, close_job;
    char *path;
    struct serial_settings settings;

    struct sp_port *port; /* NULL for a pseudo-terminal that libserialport does not know */
    int fd, errnum;
    bool locked, settings_refused, has_no_lines;
    int controls; /* the loop's: how many are unfinished */
};

/* A change of the lines or of the break, or bytes that must wait for one. */
struct control {
    struct opening *opening;
    struct work job;
    bool dtr, rts, breaking;
    int errnum;
    size_t length;
    uint8_t bytes[];
};

/* After a break or bytes that were held up, so that they do not run into what follows. */
enum { CONTROL_PAUSE_MS = 5 };

struct serial_link {
    struct link link;
    struct system_ports *ports;
    char *path;
    struct serial_settings settings;
    struct work_queue *worker;
    struct opening *opening;
    struct stream *stream;
};

static bool is_pseudo_terminal(const char *node)
{
    return strncmp(node, "/dev/pts/", 9) == 0;
}

static bool change_lines(int fd, bool dtr, bool rts)
{
    int high = (dtr ? TIOCM_DTR : 0) | (rts ? TIOCM_RTS : 0);
    int low = (TIOCM_DTR | TIOCM_RTS) & ~high;

    return (!low || ioctl(fd, TIOCMBIC, &low) == 0) && (!high || ioctl(fd, TIOCMBIS, &high) == 0);
}

/* Linux has no DTR/DSR handshake; holding DTR high lets such an instrument talk. */
static bool configure_port(struct sp_port *port, const struct serial_settings *settings)
{
    enum sp_parity parity = settings->parity == 'E'   ? SP_PARITY_EVEN
                            : settings->parity == 'O' ? SP_PARITY_ODD
                                                      : SP_PARITY_NONE;
    enum sp_rts rts = settings->lines_low                   ? SP_RTS_OFF
                      : settings->flow == LINK_FLOW_RTS_CTS ? SP_RTS_FLOW_CONTROL
                                                            : SP_RTS_ON;
    struct sp_port_config *config;

    if (sp_new_config(&config) != SP_OK)
        return false;
    sp_set_config_baudrate(config, settings->baud);
    sp_set_config_bits(config, settings->data_bits);
    sp_set_config_parity(config, parity);
    sp_set_config_stopbits(config, settings->stop_bits);
    sp_set_config_rts(config, rts);
    sp_set_config_cts(config, rts == SP_RTS_FLOW_CONTROL ? SP_CTS_FLOW_CONTROL : SP_CTS_IGNORE);
    sp_set_config_dtr(config, settings->lines_low ? SP_DTR_OFF : SP_DTR_ON);
    sp_set_config_dsr(config, SP_DSR_IGNORE);
    sp_set_config_xon_xoff(config, settings->flow == LINK_FLOW_XON_XOFF ? SP_XONXOFF_INOUT
                                                                        : SP_XONXOFF_DISABLED);
    bool accepted = sp_set_config(port, config) == SP_OK;
    sp_free_config(config);
    return accepted;
}

/* It has no framing, but its far end can see the rate. */
static bool configure_pseudo_terminal(int fd, const struct serial_settings *settings)
{
    struct termios terminal;

    if (tcgetattr(fd, &terminal) != 0)
        return false;
    cfmakeraw(&terminal);
    return cfsetspeed(&terminal, (speed_t)settings->baud) == 0 &&
           tcsetattr(fd, TCSANOW, &terminal) == 0;
}

static bool open_node(struct opening *opening, const char *node)
{
    if (sp_get_port_by_name(node, &opening->port) == SP_OK) {
        if (sp_open(opening->port, SP_MODE_READ_WRITE) == SP_OK)
            return sp_get_port_handle(opening->port, &opening->fd) == SP_OK;

        int errnum = errno;
        sp_free_port(opening->port);
        opening->port = NULL;
        errno = errnum;
        if (errnum != ENOTTY)
            return false;
    }
    opening->port = NULL;
    errno = ENOTTY;
    if (is_pseudo_terminal(node))
        opening->fd = open(node, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    return opening->fd >= 0;
}

/* libserialport 0.1.1 neither follows links nor locks; 0.1.2 does, on this same descriptor. */
static void open_port(void *ctx)
{
    struct opening *opening = ctx;
    char node[PATH_MAX];

    if (opening->abandoned)
        return;
    if (!realpath(opening->path, node) || !open_node(opening, node) ||
        fcntl(opening->fd, F_SETFD, FD_CLOEXEC) != 0 ||
        flock(opening->fd, LOCK_EX | LOCK_NB) != 0) {
        opening->errnum = errno;
        return;
    }
    opening->locked = true;
    opening->has_no_lines = opening->settings.lines_low && !change_lines(opening->fd, false, false);
    /* On a pseudo-terminal the claim would outlive a process that was killed. */
    ioctl(opening->fd, is_pseudo_terminal(node) ? TIOCNXCL : TIOCEXCL, NULL);
    opening->settings_refused =
        !(opening->port ? configure_port(opening->port, &opening->settings)
                        : configure_pseudo_terminal(opening->fd, &opening->settings));
    tcflush(opening->fd, TCIFLUSH);
}

/* Half a command may mean something else, so one that is on its way may finish. One that is held
 * up by a handshake must not arrive later, nor keep close() waiting. */
static void finish_or_drop_output(int fd)
{
    int unsent = 0;

    for (int waits = 0; ioctl(fd, TIOCOUTQ, &unsent) == 0 && unsent > 0 && waits < 10; waits++)
        uv_sleep(10);
    if (unsent > 0)
        tcflush(fd, TCOFLUSH);
}

static void close_port(void *ctx)
{
    struct opening *opening = ctx;

    if (opening->locked) {
        finish_or_drop_output(opening->fd);
        ioctl(opening->fd, TIOCNXCL, NULL);
    }
    if (opening->port) {
        sp_close(opening->port);
        sp_free_port(opening->port);
    } else if (opening->fd >= 0) {
        close(opening->fd);
    }
}

static void free_opening(void *ctx)
{
    struct opening *opening = ctx;

    free(opening->path);
    free(opening);
}

static void close_link(struct link *link)
{
    struct serial_link *self = (struct serial_link *)link;

    if (!self->opening)
        return;
    stream_free(self->stream);
    self->opening->abandoned = true;
    work_queue_submit(self->worker, &self->opening->close_job);
    self->stream = NULL;
    self->opening = NULL;
}

static void on_failed(struct link *link, int errnum)
{
    struct error err;

    explain_node_loss(((struct serial_link *)link)->path, errnum, &err);
    close_link(link);
    link->events->lost(link->ctx, &err);
}

static bool start_stream(struct serial_link *self, struct error *err)
{
    const struct serial_settings *settings = &self->settings;
    int errnum = self->opening->errnum;

    if (self->opening->settings_refused) {
        error_set(err, ERROR_FAILED, "%s cannot be set to %d baud, %d%c%d", self->path,
                  settings->baud, settings->data_bits, settings->parity, settings->stop_bits);
        return error_remedy(err, "Choose other settings on the instrument and in the station "
                                 "file, or use another serial adapter.");
    }
    if (!errnum)
        self->stream =
            stream_new(self->ports->loop, self->opening->fd, &self->link, LINK_SERIAL, on_failed);
    if (!self->stream)
        explain_open_failure(self->ports, self->path, errnum ? errnum : errno, err);
    return self->stream != NULL;
}

static void on_port_opened(void *ctx)
{
    struct opening *opening = ctx;
    struct error err;

    if (opening->abandoned)
        return;

    struct link *link = &opening->link->link;
    if (start_stream(opening->link, &err)) {
        link->events->opened(link->ctx);
    } else {
        close_link(link);
        link->events->lost(link->ctx, &err);
    }
}

static void open_link(struct link *link)
{
    struct serial_link *self = (struct serial_link *)link;
    struct opening *opening = alloc_array(1, sizeof *opening);

    close_link(link);
    opening->link = self;
    opening->open_job = (struct work){ .run = open_port, .done = on_port_opened, .ctx = opening };
    opening->close_job = (struct work){ .run = close_port, .done = free_opening, .ctx = opening };
    opening->path = alloc_string(self->path);
    opening->settings = self->settings;
    opening->fd = -1;
    self->opening = opening;
    work_queue_submit(self->worker, &opening->open_job);
}

static void apply_lines(void *ctx)
{
    struct control *control = ctx;

    if (!control->opening->abandoned &&
        !change_lines(control->opening->fd, control->dtr, control->rts))
        control->errnum = errno;
}

static void apply_break(void *ctx)
{
    struct control *control = ctx;

    ioctl(control->opening->fd, control->breaking ? TIOCSBRK : TIOCCBRK, NULL);
    uv_sleep(CONTROL_PAUSE_MS);
}

static void write_held_bytes(void *ctx)
{
    struct control *control = ctx;

    if (control->opening->abandoned)
        return;

    ssize_t written = write(control->opening->fd, control->bytes, control->length);
    if (written != (ssize_t)control->length)
        control->errnum = written < 0 ? errno : EAGAIN;
    uv_sleep(CONTROL_PAUSE_MS);
}

static void on_controlled(void *ctx)
{
    struct control *control = ctx;
    struct opening *opening = control->opening;

    opening->controls--;
    if (control->errnum && !opening->abandoned)
        on_failed(&opening->link->link, control->errnum);
    free(control);
}

static void submit_control(struct serial_link *self, void (*run)(void *ctx),
                           const struct control *what, const void *bytes)
{
    struct control *control = alloc_array(1, sizeof *control + what->length);

    *control = *what;
    control->opening = self->opening;
    control->job = (struct work){ .run = run, .done = on_controlled, .ctx = control };
    memcpy(control->bytes, bytes, what->length);
    self->opening->controls++;
    work_queue_submit(self->worker, &control->job);
}

static void send_bytes(struct link *link, const void *bytes, size_t length, bool reply_expected)
{
    struct serial_link *self = (struct serial_link *)link;

    (void)reply_expected;
    if (self->stream && self->opening->controls && length)
        submit_control(self, write_held_bytes, &(struct control){ .length = length }, bytes);
    else
        stream_send(self->stream, bytes, length);
}

static bool refuse_control(const struct serial_link *self, const char *what, struct error *err)
{
    error_set(err, ERROR_FAILED, "cannot %s on %s: %s", what, self->path,
              self->stream ? "it has no such lines" : "it is not open");
    return error_remedy(err, "Reconnect the serial adapter, or use one that can.");
}

static bool set_lines(struct link *link, bool dtr, bool rts, struct error *err)
{
    struct serial_link *self = (struct serial_link *)link;

    if (!self->stream || self->opening->has_no_lines)
        return refuse_control(self, "set DTR and RTS", err);
    submit_control(self, apply_lines, &(struct control){ .dtr = dtr, .rts = rts }, "");
    return true;
}

static bool set_break(struct link *link, bool on, struct error *err)
{
    struct serial_link *self = (struct serial_link *)link;

    if (!self->stream)
        return refuse_control(self, "send a break", err);
    submit_control(self, apply_break, &(struct control){ .breaking = on }, "");
    return true;
}

static void destroy(struct link *link)
{
    struct serial_link *self = (struct serial_link *)link;

    close_link(link);
    work_queue_release(self->worker, WORK_QUEUE_PATIENCE);
    free(self->path);
    free(self);
}

struct link *serial_link_new(struct system_ports *ports, const char *path,
                             const struct serial_settings *settings)
{
    static const struct link_ops ops = { open_link, send_bytes, close_link,
                                         destroy,   set_lines,  set_break };
    struct serial_link *self = alloc_array(1, sizeof *self);

    self->link.ops = &ops;
    self->ports = ports;
    self->path = alloc_string(path);
    self->settings = *settings;
    self->worker = work_queue_new_serial(ports->loop);
    return &self->link;
}
