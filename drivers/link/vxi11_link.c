/* The portmapper names the core channel's port; there a link is created, and each message is a
 * device_write, with a device_read if it is to be answered. One call is under way at a time. */
#include "drivers/link/vxi11_link.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/link/rpc.h"
#include "lib/alloc.h"

enum { PORTMAPPER = 100000, PORTMAPPER_VERSION = 2, GET_PORT = 3 };
enum { CORE = 0x0607AF, CORE_VERSION = 1 };
enum { CREATE_LINK = 10, DEVICE_WRITE = 11, DEVICE_READ = 12, DESTROY_LINK = 23 };
enum { FLAG_END = 0x08, REASON_END = 0x04 };
enum { NOT_ACCESSIBLE = 3, OUT_OF_RESOURCES = 9, LOCKED = 11, IO_TIMEOUT = 15, BAD_ADDRESS = 21 };

/* A read's timeout bounds how long a command to switch off can wait behind a dead query. A read
 * that runs into it is repeated until there is something else to send. */
enum { READ_TIMEOUT_MS = 1000, WRITE_TIMEOUT_MS = 4000, READ_SIZE = 4096, MAX_PARTS = 64 };
#define CALL_TIMEOUT 5.0
#define READ_PAUSE 0.02

#define ENABLE_REMEDY                                                                              \
    "Check the address, and that VXI-11 is enabled in the instrument's LAN settings."

struct message {
    struct message *next;
    bool reply_expected, asked;
    int parts; /* of its reply */
    size_t length, written;
    uint8_t bytes[];
};

struct vxi11_link;
typedef void vxi11_step(struct vxi11_link *self, struct xdr *results);

struct vxi11_link {
    struct link link;
    char *text, *device;
    struct clock *clock;
    vxi11_connect *connect;
    void *connect_ctx;
    struct link *portmapper, *core; /* the first may be NULL; the second until its port is known */
    char *host;                     /* "tcp://HOST" */
    uint32_t core_port;

    struct text call;
    uint32_t call_id;
    vxi11_step *on_reply; /* NULL while no call is under way */
    struct rpc_reader reader;
    struct timer deadline, pause;

    bool linked;
    uint32_t link_id, most_per_write;
    struct message *messages; /* the first is under way */
    bool line_unfinished;     /* of the reply so far */
};

static void begin_call(struct vxi11_link *self, uint32_t program, uint32_t version,
                       uint32_t procedure, const uint32_t *words, size_t count)
{
    self->call.length = 0;
    rpc_begin_call(&self->call, ++self->call_id, program, version, procedure);
    for (size_t i = 0; i < count; i++)
        xdr_put_word(&self->call, words[i]);
}

static void send_call(struct vxi11_link *self, struct link *over, vxi11_step *then)
{
    rpc_end_call(&self->call);
    self->on_reply = then;
    timer_start(self->clock, &self->deadline, CALL_TIMEOUT);
    over->ops->send(over, self->call.data, self->call.length, true);
}

static void drop_message(struct vxi11_link *self)
{
    struct message *message = self->messages;

    self->messages = message->next;
    self->line_unfinished = false;
    free(message);
}

/* A server also destroys the links of a connection that ends, so the reply is not waited for. */
static void close_link(struct link *link)
{
    struct vxi11_link *self = (struct vxi11_link *)link;

    if (self->linked && !self->on_reply) {
        begin_call(self, CORE, CORE_VERSION, DESTROY_LINK, &self->link_id, 1);
        send_call(self, self->core, NULL);
    }
    self->linked = false;
    self->on_reply = NULL;
    timer_stop(self->clock, &self->deadline);
    timer_stop(self->clock, &self->pause);
    rpc_reader_reset(&self->reader);
    while (self->messages)
        drop_message(self);
    if (self->portmapper)
        self->portmapper->ops->close(self->portmapper);
    if (self->core)
        self->core->ops->close(self->core);
}

static void lose(struct vxi11_link *self, const struct error *err)
{
    close_link(&self->link);
    self->link.events->lost(self->link.ctx, err);
}

static void give_up(struct vxi11_link *self, const char *what, const char *remedy)
{
    struct error err;

    error_set(&err, ERROR_FAILED, "%s %s", self->text, what);
    error_remedy(&err, "%s", remedy);
    lose(self, &err);
}

/* False if the link has been given up. */
static bool went_well(struct vxi11_link *self, const struct xdr *results, uint32_t code)
{
    char what[48];

    if (results->broken) {
        give_up(self, "gives a reply that is not VXI-11", ENABLE_REMEDY);
    } else if (code == LOCKED || code == OUT_OF_RESOURCES) {
        give_up(self, "is in use by another program",
                "Close the other program, or restart the instrument.");
    } else if (code == NOT_ACCESSIBLE || code == BAD_ADDRESS) {
        give_up(self, "has no device of that name",
                "Most instruments are inst0. Behind a GPIB gateway, write gpib0,ADDRESS.");
    } else if (code) {
        text_print(what, sizeof what, "reports VXI-11 error %u%s", code,
                   code == IO_TIMEOUT ? " (timeout)" : "");
        give_up(self, what,
                "Check the instrument's display, and restart it if this happens again.");
    } else {
        return true;
    }
    return false;
}

static void serve(void *ctx);

static void on_written(struct vxi11_link *self, struct xdr *results)
{
    struct message *message = self->messages;
    uint32_t code = xdr_word(results), taken = xdr_word(results);

    results->broken |= !code && (taken == 0 || taken > message->length - message->written);
    if (!went_well(self, results, code))
        return;
    message->written += taken;
    serve(self);
}

/* END stands in for a line feed that the instrument leaves out. */
static void on_read(struct vxi11_link *self, struct xdr *results)
{
    uint32_t code = xdr_word(results), reason = xdr_word(results);
    struct xdr data = xdr_bytes(results);
    struct text reply = { 0 };

    if (!went_well(self, results, code == IO_TIMEOUT ? 0 : code))
        return;
    if (data.length) {
        text_add(&reply, data.bytes, data.length);
        self->line_unfinished = data.bytes[data.length - 1] != '\n';
    }

    bool ended = !code && (reason & REASON_END);
    if (ended && self->line_unfinished)
        text_add(&reply, "\n", 1);
    if (ended)
        drop_message(self);
    else if (data.length)
        self->messages->asked = ++self->messages->parts > MAX_PARTS;
    timer_start(self->clock, &self->pause, ended || data.length ? 0 : READ_PAUSE);
    if (reply.length)
        self->link.events->received(self->link.ctx, (const uint8_t *)reply.data, reply.length);
    text_free(&reply);
}

static void write_message(struct vxi11_link *self, const struct message *message)
{
    size_t left = message->length - message->written;
    bool last = left <= self->most_per_write;
    const uint32_t words[] = { self->link_id, WRITE_TIMEOUT_MS, 0, last ? FLAG_END : 0 };

    begin_call(self, CORE, CORE_VERSION, DEVICE_WRITE, words, COUNT_OF(words));
    xdr_put_bytes(&self->call, message->bytes + message->written,
                  last ? left : self->most_per_write);
    send_call(self, self->core, on_written);
}

static void read_reply(struct vxi11_link *self)
{
    const uint32_t words[] = { self->link_id, READ_SIZE, READ_TIMEOUT_MS, 0, 0, 0 };

    begin_call(self, CORE, CORE_VERSION, DEVICE_READ, words, COUNT_OF(words));
    send_call(self, self->core, on_read);
}

/* A reply that has been asked for in vain, or that never ends, gives way to the next message. */
static void serve(void *ctx)
{
    struct vxi11_link *self = ctx;

    while (self->messages && !self->on_reply) {
        struct message *message = self->messages;
        if (message->written < message->length) {
            write_message(self, message);
        } else if (message->reply_expected && !(message->asked && message->next)) {
            message->asked = true;
            read_reply(self);
        } else {
            drop_message(self);
        }
    }
}

static void send_bytes(struct link *link, const void *bytes, size_t length, bool reply_expected)
{
    struct vxi11_link *self = (struct vxi11_link *)link;
    struct message **at = &self->messages;

    if (!self->linked)
        return;
    while (*at)
        at = &(*at)->next;
    *at = alloc_array(1, sizeof **at + length);
    (*at)->reply_expected = reply_expected;
    (*at)->length = length;
    if (length)
        memcpy((*at)->bytes, bytes, length);
    serve(self);
}

static void on_link_created(struct vxi11_link *self, struct xdr *results)
{
    uint32_t code = xdr_word(results);

    self->link_id = xdr_word(results);
    xdr_word(results); /* the port of the abort channel */
    self->most_per_write = xdr_word(results);
    if (!went_well(self, results, code))
        return;
    if (self->most_per_write == 0)
        self->most_per_write = READ_SIZE;
    self->linked = true;
    self->link.events->opened(self->link.ctx);
}

/* No lock is asked for: one left by a dead computer would keep `cellbench safe` out. */
static void on_core_opened(void *ctx)
{
    static const uint32_t client_lock_timeout[] = { 0, false, 0 };
    struct vxi11_link *self = ctx;

    begin_call(self, CORE, CORE_VERSION, CREATE_LINK, client_lock_timeout,
               COUNT_OF(client_lock_timeout));
    xdr_put_bytes(&self->call, self->device, strlen(self->device));
    send_call(self, self->core, on_link_created);
}

static void on_received(void *ctx, const uint8_t *bytes, size_t length)
{
    struct vxi11_link *self = ctx;
    vxi11_step *step = self->on_reply;
    struct xdr results;
    enum rpc_outcome outcome =
        step ? rpc_read_reply(&self->reader, self->call_id, bytes, length, &results)
             : RPC_MALFORMED;

    if (outcome == RPC_INCOMPLETE)
        return;
    if (outcome != RPC_ANSWERED) {
        give_up(self,
                outcome == RPC_REFUSED ? "refuses VXI-11" : "gives a reply that is not VXI-11",
                ENABLE_REMEDY);
        return;
    }

    /* The step may close the link while it reads the results. */
    struct rpc_reader finished = self->reader;
    self->reader = (struct rpc_reader){ 0 };
    self->on_reply = NULL;
    timer_stop(self->clock, &self->deadline);
    step(self, &results);
    rpc_reader_reset(&finished);
}

static void on_lost(void *ctx, const struct error *cause)
{
    struct vxi11_link *self = ctx;
    struct error err = *cause;

    self->linked = false;
    error_prefix(&err, "%s", self->text);
    lose(self, &err);
}

static void on_deadline(void *ctx)
{
    give_up(ctx, "does not answer", "Check the instrument's power and its network cable.");
}

static struct link *new_connection(struct vxi11_link *self, const char *socket,
                                   const struct link_events *events)
{
    struct link *link = self->connect(self->connect_ctx, socket, self->device);

    link->events = events;
    link->ctx = self;
    return link;
}

static const struct link_events core_events = { on_core_opened, on_received, on_lost };

static void on_port(struct vxi11_link *self, struct xdr *results)
{
    uint32_t port = xdr_word(results);
    struct text socket = { 0 };

    if (port == 0 || port > UINT16_MAX) {
        give_up(self, "does not offer VXI-11", ENABLE_REMEDY);
        return;
    }
    self->portmapper->ops->close(self->portmapper);
    if (port != self->core_port) {
        if (self->core)
            self->core->ops->destroy(self->core);
        text_addf(&socket, "%s:%u", self->host, port);
        self->core = new_connection(self, socket.data, &core_events);
        self->core_port = port;
        text_free(&socket);
    }
    self->core->ops->open(self->core);
}

static void on_portmapper_opened(void *ctx)
{
    static const uint32_t mapping[] = { CORE, CORE_VERSION, IPPROTO_TCP, 0 };
    struct vxi11_link *self = ctx;

    begin_call(self, PORTMAPPER, PORTMAPPER_VERSION, GET_PORT, mapping, COUNT_OF(mapping));
    send_call(self, self->portmapper, on_port);
}

/* The port is asked for each time, as it may change when the instrument restarts. */
static void open_link(struct link *link)
{
    struct vxi11_link *self = (struct vxi11_link *)link;
    struct link *first = self->portmapper ? self->portmapper : self->core;

    close_link(link);
    first->ops->open(first);
}

static void destroy(struct link *link)
{
    struct vxi11_link *self = (struct vxi11_link *)link;

    close_link(link);
    if (self->portmapper)
        self->portmapper->ops->destroy(self->portmapper);
    if (self->core)
        self->core->ops->destroy(self->core);
    text_free(&self->call);
    free(self->text);
    free(self->device);
    free(self->host);
    free(self);
}

struct link *vxi11_link_new(const char *text, const struct link_address *address,
                            struct clock *clock, vxi11_connect *connect, void *ctx)
{
    static const struct link_ops ops = { open_link, send_bytes, close_link, destroy, NULL, NULL };
    static const struct link_events portmapper_events = { on_portmapper_opened, on_received,
                                                          on_lost };
    struct vxi11_link *self = alloc_array(1, sizeof *self);

    self->link.ops = &ops;
    self->text = alloc_string(text);
    self->device = alloc_string(address->name);
    self->host = alloc_string(address->port);
    *strrchr(self->host, ':') = '\0';
    self->clock = clock;
    self->connect = connect;
    self->connect_ctx = ctx;
    self->deadline = (struct timer){ .fire = on_deadline, .ctx = self };
    self->pause = (struct timer){ .fire = serve, .ctx = self };
    if (address->without_portmapper)
        self->core = new_connection(self, address->port, &core_events);
    else
        self->portmapper = new_connection(self, address->port, &portmapper_events);
    return &self->link;
}
