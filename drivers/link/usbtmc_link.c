/* An instrument behind the kernel's USBTMC driver. Every call on its node blocks, and the device
 * sends only when it is asked to, so a worker makes each write and the read that follows it. */
#include <errno.h>
#include <fcntl.h>
#include <linux/usb/tmc.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "drivers/link/sysfs.h"
#include "drivers/link/system_links.h"
#include "lib/alloc.h"
#include "lib/work_queue.h"

/* The timeout also bounds how long a command to switch off can wait behind a dead query. */
enum { TIMEOUT_MS = 4000, REPLY_SIZE = 4096 };

/* One opening of the node. It outlives the link if the worker is still busy with it. */
struct session {
    struct usbtmc_link *link; /* the loop's */
    atomic_bool abandoned;
    struct work open_job, close_job;
    char *path;
    int fd, errnum;
    bool terminal; /* a stand-in for a real node, whose reads would wait for ever */
};

struct message {
    struct session *session;
    struct work job;
    bool reply_expected;
    int errnum;
    size_t length, reply_length;
    uint8_t reply[REPLY_SIZE];
    uint8_t bytes[];
};

struct usbtmc_link {
    struct link link;
    struct system_ports *ports;
    char *path;
    struct work_queue *worker;
    struct session *session;
};

/* A node's number can change with each replug, so a VISA name is looked up at each opening. */
static int open_path_or_name(const char *text)
{
    struct link_address address;
    struct error unused;

    if (link_address_parse(text, &address, &unused) && address.transport == TRANSPORT_USB &&
        !sysfs_find_usbtmc(address.vendor, address.product, address.name, address.port)) {
        errno = ENOENT;
        return -1;
    }
    return open(address.port, O_RDWR | O_NOCTTY | O_CLOEXEC);
}

static void open_node(void *ctx)
{
    struct session *session = ctx;
    uint32_t timeout = TIMEOUT_MS;
    struct stat node;

    if (session->abandoned)
        return;
    session->fd = open_path_or_name(session->path);
    if (session->fd < 0 || flock(session->fd, LOCK_EX | LOCK_NB) != 0) {
        session->errnum = errno;
        return;
    }
    /* Kernels before 4.19 refuse this and keep to five seconds. */
    if (ioctl(session->fd, USBTMC_IOCTL_SET_TIMEOUT, &timeout) == 0)
        return;
    session->terminal = isatty(session->fd);
    if (fstat(session->fd, &node) != 0 || !S_ISCHR(node.st_mode))
        session->errnum = ENOTTY;
}

static void close_node(void *ctx)
{
    struct session *session = ctx;

    if (session->fd >= 0)
        close(session->fd);
}

static ssize_t read_reply(const struct session *session, uint8_t *reply)
{
    struct pollfd readable = { .fd = session->fd, .events = POLLIN };

    if (session->terminal && poll(&readable, 1, TIMEOUT_MS) == 0) {
        errno = ETIMEDOUT;
        return -1;
    }
    return read(session->fd, reply, REPLY_SIZE);
}

/* After a timeout, every later transfer fails until this one has been called off. */
static void recover(int fd, unsigned long abort_request)
{
    if (ioctl(fd, abort_request, NULL) != 0)
        ioctl(fd, USBTMC_IOCTL_CLEAR, NULL);
}

/* A query that goes unanswered is silence, which is for the link's user to judge. */
static void exchange(void *ctx)
{
    struct message *message = ctx;
    struct session *session = message->session;

    for (size_t sent = 0; sent < message->length && !session->abandoned;) {
        ssize_t written = write(session->fd, message->bytes + sent, message->length - sent);
        if (written <= 0) {
            message->errnum = written < 0 ? errno : EIO;
            recover(session->fd, USBTMC_IOCTL_ABORT_BULK_OUT);
            return;
        }
        sent += (size_t)written;
    }
    if (!message->reply_expected || session->abandoned)
        return;

    ssize_t length = read_reply(session, message->reply);
    if (length >= 0) {
        message->reply_length = (size_t)length;
        return;
    }
    message->errnum = errno == ETIMEDOUT ? 0 : errno;
    recover(session->fd, USBTMC_IOCTL_ABORT_BULK_IN);
}

static void free_session(void *ctx)
{
    struct session *session = ctx;

    free(session->path);
    free(session);
}

static void close_link(struct link *link)
{
    struct usbtmc_link *self = (struct usbtmc_link *)link;

    if (!self->session)
        return;
    self->session->abandoned = true;
    work_queue_submit(self->worker, &self->session->close_job);
    self->session = NULL;
}

static void lose(struct usbtmc_link *self, const struct error *err)
{
    close_link(&self->link);
    self->link.events->lost(self->link.ctx, err);
}

static void on_exchanged(void *ctx)
{
    struct message *message = ctx;
    struct usbtmc_link *self = message->session->abandoned ? NULL : message->session->link;
    struct error err;

    if (self && message->errnum) {
        explain_node_loss(self->path, message->errnum, &err);
        lose(self, &err);
    } else if (self && message->reply_length) {
        self->link.events->received(self->link.ctx, message->reply, message->reply_length);
    }
    free(message);
}

static void send_bytes(struct link *link, const void *bytes, size_t length, bool reply_expected)
{
    struct usbtmc_link *self = (struct usbtmc_link *)link;

    if (!self->session)
        return;

    struct message *message = alloc_array(1, sizeof *message + length);
    message->session = self->session;
    message->job = (struct work){ .run = exchange, .done = on_exchanged, .ctx = message };
    message->reply_expected = reply_expected;
    message->length = length;
    if (length)
        memcpy(message->bytes, bytes, length);
    work_queue_submit(self->worker, &message->job);
}

static void on_node_opened(void *ctx)
{
    struct session *session = ctx;
    struct usbtmc_link *self = session->link;
    struct error err;

    if (session->abandoned)
        return;
    if (session->errnum) {
        explain_open_failure(self->ports, self->path, session->errnum, &err);
        lose(self, &err);
    } else {
        self->link.events->opened(self->link.ctx);
    }
}

static void open_link(struct link *link)
{
    struct usbtmc_link *self = (struct usbtmc_link *)link;
    struct session *session = alloc_array(1, sizeof *session);

    close_link(link);
    session->link = self;
    session->open_job = (struct work){ .run = open_node, .done = on_node_opened, .ctx = session };
    session->close_job = (struct work){ .run = close_node, .done = free_session, .ctx = session };
    session->path = alloc_string(self->path);
    session->fd = -1;
    self->session = session;
    work_queue_submit(self->worker, &session->open_job);
}

static void destroy(struct link *link)
{
    struct usbtmc_link *self = (struct usbtmc_link *)link;

    close_link(link);
    work_queue_release(self->worker, WORK_QUEUE_PATIENCE);
    free(self->path);
    free(self);
}

struct link *usbtmc_link_new(struct system_ports *ports, const char *address)
{
    static const struct link_ops ops = { open_link, send_bytes, close_link, destroy, NULL, NULL };
    struct usbtmc_link *self = alloc_array(1, sizeof *self);

    self->link.ops = &ops;
    self->ports = ports;
    self->path = alloc_string(address);
    self->worker = work_queue_new_serial(ports->loop);
    return &self->link;
}
