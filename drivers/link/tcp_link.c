/* A raw TCP connection to an instrument or a serial server. */
#include <errno.h>
#include <linux/sockios.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "drivers/link/stream.h"
#include "drivers/link/system_links.h"
#include "lib/alloc.h"
#include "lib/text.h"
#include "lib/work_queue.h"

enum { HOST_SIZE = 256, SERVICE_SIZE = 6 };

/* Outlives the link if the name server is slow. */
struct lookup {
    struct tcp_link *link; /* the loop's; NULL once the link is destroyed */
    struct work job;
    char host[HOST_SIZE], service[SERVICE_SIZE];
    struct addrinfo *found;
    int status;
};

struct tcp_link {
    struct link link;
    struct system_ports *ports;
    char *address, *device;
    struct work_queue *worker;
    struct lookup *lookup;
    bool wants_lookup; /* one that outlasts an attempt to open serves the next */

    /* Used at once while they are looked up again: switching off must not wait for a name server.
     */
    struct addrinfo *addresses;
    size_t first, tried; /* where in that list this attempt began, and how far it is */
    int fd, lock;
    struct stream *stream;
};

static bool split_address(const char *address, char host[HOST_SIZE], char service[SERVICE_SIZE])
{
    const char *start = address + strlen("tcp://"), *colon = strrchr(start, ':'), *end = colon;

    if (!colon)
        return false;
    if (*start == '[' && colon[-1] == ']')
        start++, end--;

    size_t digits = strspn(colon + 1, "0123456789");
    long port = strtol(colon + 1, NULL, 10);
    if (end <= start || end - start >= HOST_SIZE || colon[1 + digits] || port < 1 || port > 65535)
        return false;
    text_print(host, HOST_SIZE, "%.*s", (int)(end - start), start);
    text_print(service, SERVICE_SIZE, "%ld", port);
    return true;
}

static void look_up(void *ctx)
{
    static const struct addrinfo hints = { .ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV };
    struct lookup *lookup = ctx;

    lookup->status = getaddrinfo(lookup->host, lookup->service, &hints, &lookup->found);
}

static void forget(struct addrinfo *addresses)
{
    if (addresses)
        freeaddrinfo(addresses);
}

static void hang_up(struct tcp_link *self)
{
    static const struct linger at_once = { .l_onoff = 1 };
    int unsent = 0;

    stream_free(self->stream);
    if (self->fd >= 0) {
        /* Or the kernel would deliver an old command, perhaps "on", when the network is back. */
        if (ioctl(self->fd, SIOCOUTQ, &unsent) == 0 && unsent > 0)
            setsockopt(self->fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
        close(self->fd);
    }
    if (self->lock >= 0)
        close(self->lock);
    self->stream = NULL;
    self->fd = self->lock = -1;
}

static void close_link(struct link *link)
{
    struct tcp_link *self = (struct tcp_link *)link;

    /* An address that never answers must not always be the first. */
    if (stream_connecting(self->stream))
        self->first += self->tried;
    self->wants_lookup = false;
    hang_up(self);
}

static void report_failure(struct tcp_link *self, int errnum, bool was_connected)
{
    struct error err;

    if (errnum == EADDRINUSE) {
        explain_held(self->ports, self->address, &err);
    } else if (was_connected) {
        error_set(&err, ERROR_FAILED, "the connection to %s ended: %s", self->address,
                  errnum ? strerror(errnum) : "the instrument closed it");
        error_remedy(&err, "Check the instrument's power and network cable, and that no other "
                           "client is using it.");
    } else {
        error_set(&err, ERROR_FAILED, "cannot connect to %s: %s", self->address, strerror(errnum));
        error_remedy(&err,
                     errnum == ECONNREFUSED
                         ? "Check the port number, that the instrument's LAN interface is "
                           "enabled, and that no other client is using it."
                         : "Check the instrument's power, its network cable and its address.");
    }
    self->link.events->lost(self->link.ctx, &err);
}

/* A name in the abstract namespace is seen by every user, and goes when its process does. */
static bool take_lock(struct tcp_link *self, const struct addrinfo *peer)
{
    struct sockaddr_un name = { .sun_family = AF_UNIX };
    char host[64], service[SERVICE_SIZE];

    if (getnameinfo(peer->ai_addr, peer->ai_addrlen, host, sizeof host, service, sizeof service,
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
        return true;
    text_print(name.sun_path + 1, sizeof name.sun_path - 1, "cellbench/%s/%s%s", host, service,
               self->device);
    socklen_t size = offsetof(struct sockaddr_un, sun_path) + 1 + strlen(name.sun_path + 1);
    self->lock = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (self->lock < 0 || bind(self->lock, (struct sockaddr *)&name, size) == 0 ||
        errno != EADDRINUSE)
        return true;
    self->ports->contended = true;
    return self->ports->intrudes;
}

static void tune(int fd)
{
    static const struct {
        int level, name, value;
    } options[] = {
        { IPPROTO_TCP, TCP_NODELAY, 1 },   { SOL_SOCKET, SO_KEEPALIVE, 1 },
        { IPPROTO_TCP, TCP_KEEPIDLE, 10 }, { IPPROTO_TCP, TCP_KEEPINTVL, 3 },
        { IPPROTO_TCP, TCP_KEEPCNT, 3 },
    };

    for (size_t i = 0; i < COUNT_OF(options); i++)
        setsockopt(fd, options[i].level, options[i].name, &options[i].value, sizeof(int));
}

static void on_failed(struct link *link, int errnum);

/* Returns 0 or the error number. */
static int start_connecting(struct tcp_link *self, const struct addrinfo *peer)
{
    if (!take_lock(self, peer))
        return EADDRINUSE;
    self->fd = socket(peer->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (self->fd < 0)
        return errno;
    tune(self->fd);
    if (connect(self->fd, peer->ai_addr, peer->ai_addrlen) != 0 && errno != EINPROGRESS)
        return errno;
    self->stream = stream_new(self->ports->loop, self->fd, &self->link, LINK_TCP, on_failed);
    return self->stream ? 0 : errno;
}

/* Returns 0 once one is connecting, or else the last error number. */
static int try_next_address(struct tcp_link *self, int errnum)
{
    size_t count = 0;

    for (const struct addrinfo *each = self->addresses; each; each = each->ai_next)
        count++;
    while (self->tried < count && errnum != EADDRINUSE) {
        const struct addrinfo *peer = self->addresses;
        for (size_t skip = (self->first + self->tried++) % count; skip > 0; skip--)
            peer = peer->ai_next;
        errnum = start_connecting(self, peer);
        if (errnum == 0)
            break;
        hang_up(self);
    }
    return errnum;
}

static void keep_trying(struct tcp_link *self, int errnum)
{
    errnum = try_next_address(self, errnum);
    if (!self->stream)
        report_failure(self, errnum, false);
}

static void on_failed(struct link *link, int errnum)
{
    struct tcp_link *self = (struct tcp_link *)link;
    bool connecting = stream_connecting(self->stream);

    hang_up(self);
    if (connecting)
        keep_trying(self, errnum);
    else
        report_failure(self, errnum, true);
}

static void report_no_address(struct tcp_link *self, const struct lookup *lookup)
{
    struct error err;

    if (lookup->job.run) {
        error_set(&err, ERROR_FAILED, "cannot find the host %s: %s", lookup->host,
                  gai_strerror(lookup->status));
        error_remedy(&err, "Check its spelling, or give the instrument's IP address instead.");
    } else {
        error_set(&err, ERROR_INPUT, "\"%s\" is not a TCP address", self->address);
        error_remedy(&err, "Write it as tcp://HOST:PORT, with a port from 1 to 65535.");
    }
    self->link.events->lost(self->link.ctx, &err);
}

static void on_looked_up(void *ctx)
{
    struct lookup lookup = *(struct lookup *)ctx;
    struct tcp_link *self = lookup.link;

    free(ctx);
    if (!self) {
        forget(lookup.found);
        return;
    }
    if (lookup.found) {
        forget(self->addresses);
        self->addresses = lookup.found;
    }
    self->lookup = NULL;
    if (!self->wants_lookup)
        return;
    self->wants_lookup = false;
    self->tried = 0;
    if (self->addresses)
        keep_trying(self, 0);
    else
        report_no_address(self, &lookup);
}

static void open_link(struct link *link)
{
    struct tcp_link *self = (struct tcp_link *)link;

    close_link(link);
    self->tried = 0;
    self->wants_lookup = !self->addresses || try_next_address(self, 0) != 0;
    if (self->lookup)
        return;

    struct lookup *lookup = alloc_array(1, sizeof *lookup);
    bool valid = split_address(self->address, lookup->host, lookup->service);
    lookup->link = self;
    lookup->job =
        (struct work){ .run = valid ? look_up : NULL, .done = on_looked_up, .ctx = lookup };
    self->lookup = lookup;
    work_queue_submit(self->worker, &lookup->job);
}

static void send_bytes(struct link *link, const void *bytes, size_t length, bool reply_expected)
{
    (void)reply_expected;
    stream_send(((struct tcp_link *)link)->stream, bytes, length);
}

static void destroy(struct link *link)
{
    struct tcp_link *self = (struct tcp_link *)link;

    close_link(link);
    if (self->lookup)
        self->lookup->link = NULL;
    work_queue_release(self->worker, WORK_QUEUE_PATIENCE);
    forget(self->addresses);
    free(self->address);
    free(self->device);
    free(self);
}

struct link *tcp_link_new(struct system_ports *ports, const char *address, const char *device)
{
    static const struct link_ops ops = { open_link, send_bytes, close_link, destroy, NULL, NULL };
    struct tcp_link *self = alloc_array(1, sizeof *self);

    self->link.ops = &ops;
    self->ports = ports;
    self->address = alloc_string(address);
    self->device = alloc_string(device);
    self->worker = work_queue_new_serial(ports->loop);
    self->fd = self->lock = -1;
    return &self->link;
}
