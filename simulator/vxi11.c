/* vxi11.c - an instrument's VXI-11 core channel, and the portmapper that leads to it.
 * A connection holds one link. There are no locks, service requests or abort channel. */
#include <strings.h>

#include "lib/alloc.h"
#include "simulator/gateways.h"
#include "simulator/mailbox.h"
#include "simulator/rpc_server.h"

#define DEVICE_NAME "inst0"

enum { CORE_PROGRAM = 0x0607AF, CORE_VERSION = 1 };
enum { PORTMAPPER_PROGRAM = 100000, PORTMAPPER_VERSION = 2, GET_PORT = 3, OVER_TCP = 6 };
enum {
    CREATE_LINK = 10,
    WRITE,
    READ,
    READ_STATUS_BYTE,
    TRIGGER,
    CLEAR,
    REMOTE,
    LOCAL,
    LOCK,
    UNLOCK,
    ENABLE_SERVICE_REQUEST,
    DESTROY_LINK = 23
};
enum {
    NO_ERROR = 0,
    NOT_ACCESSIBLE = 3,
    INVALID_LINK = 4,
    BAD_PARAMETER = 5,
    NOT_SUPPORTED = 8,
    OUT_OF_RESOURCES = 9,
    TIMED_OUT = 15
};
enum { FLAG_END = 0x08, FLAG_TERMINATOR = 0x80 };
enum { REASON_COUNT = 1, REASON_TERMINATOR = 2, REASON_END = 4 };
enum { MESSAGE_AVAILABLE = 0x10 };

struct core {
    struct sim_rpc_server server;
    struct sim_cable *instrument;
    uint32_t last_link;
};

struct client {
    struct sim_rpc_client rpc;
    uint32_t link; /* 0 for none */
    struct sim_mailbox box;
    /* The read under way, while its deadline runs. */
    struct timer deadline;
    size_t wanted;
    int terminator;
};

#define REPLY(client, ...)                                                                         \
    sim_rpc_reply(&(client)->rpc, (uint32_t[]){ __VA_ARGS__ },                                     \
                  COUNT_OF(((uint32_t[]){ __VA_ARGS__ })), NULL, 0)

static void fail_read(struct client *client, uint32_t error)
{
    REPLY(client, error, 0, 0);
}

static void time_out(void *client)
{
    fail_read(client, TIMED_OUT);
}

static void finish_read(void *ctx)
{
    struct client *client = ctx;
    uint8_t data[SIM_MAILBOX_SIZE];

    if (!timer_running(&client->deadline) || !sim_mailbox_ready(&client->box))
        return;
    timer_stop(sim_rpc_clock(&client->rpc), &client->deadline);

    size_t length = sim_mailbox_read(&client->box, data, client->wanted, client->terminator);
    uint32_t reason = (length == client->wanted ? REASON_COUNT : 0) |
                      (length && data[length - 1] == client->terminator ? REASON_TERMINATOR : 0) |
                      (client->box.length ? 0 : REASON_END);
    sim_rpc_reply(&client->rpc, (uint32_t[]){ NO_ERROR, reason }, 2, data, length);
}

static void cut_off(void *client)
{
    sim_rpc_dismiss(client);
}

static bool create_link(struct client *client, struct sim_xdr *arguments)
{
    struct core *core = (struct core *)client->rpc.server;
    size_t length;

    /* The client's number, whether to lock, and how long to wait for that. */
    for (int i = 0; i < 3; i++)
        sim_xdr_number(arguments);

    const char *name = (const char *)sim_xdr_bytes(arguments, &length);
    if (arguments->spoilt)
        return false;
    if (client->link) {
        REPLY(client, OUT_OF_RESOURCES, 0, 0, 0);
        return true;
    }
    client->box = (struct sim_mailbox){
        .cable = core->instrument, .ready = finish_read, .cut_off = cut_off, .ctx = client
    };
    client->deadline = (struct timer){ .fire = time_out, .ctx = client };
    if (length == sizeof DEVICE_NAME - 1 && strncasecmp(name, DEVICE_NAME, length) == 0 &&
        sim_mailbox_open(&client->box))
        client->link = ++core->last_link;
    REPLY(client, client->link ? NO_ERROR : NOT_ACCESSIBLE, client->link, 0, SIM_RPC_MOST_DATA);
    return true;
}

/* Takes the first argument. */
static bool names_its_link(const struct client *client, struct sim_xdr *arguments)
{
    return sim_xdr_number(arguments) == client->link && client->link;
}

static bool write_message(struct client *client, struct sim_xdr *arguments)
{
    bool linked = names_its_link(client, arguments);
    size_t length;

    /* Two time limits, which it never needs. */
    sim_xdr_number(arguments);
    sim_xdr_number(arguments);

    uint32_t flags = sim_xdr_number(arguments);
    const uint8_t *data = sim_xdr_bytes(arguments, &length);
    if (arguments->spoilt)
        return false;

    uint32_t error = !linked ? INVALID_LINK : length > SIM_RPC_MOST_DATA ? BAD_PARAMETER : NO_ERROR;
    if (!error)
        sim_mailbox_write(&client->box, data, length, flags & FLAG_END);
    REPLY(client, error, error ? 0 : (uint32_t)length);
    return true;
}

static bool read_message(struct client *client, struct sim_xdr *arguments)
{
    enum { SIZE, MILLISECONDS, LOCK_MILLISECONDS, FLAGS, TERMINATOR, FIELD_COUNT };
    bool linked = names_its_link(client, arguments);
    uint32_t field[FIELD_COUNT];

    for (int i = 0; i < FIELD_COUNT; i++)
        field[i] = sim_xdr_number(arguments);
    if (arguments->spoilt)
        return false;
    if (!linked) {
        fail_read(client, INVALID_LINK);
        return true;
    }
    client->wanted = field[SIZE];
    client->terminator =
        field[FLAGS] & FLAG_TERMINATOR ? (int)(field[TERMINATOR] & 0xFF) : SIM_NO_TERMINATOR;
    timer_start(sim_rpc_clock(&client->rpc), &client->deadline, field[MILLISECONDS] / 1000.0);
    sim_mailbox_ask(&client->box);
    finish_read(client);
    return true;
}

static void destroy_link(struct sim_rpc_client *rpc)
{
    struct client *client = (struct client *)rpc;

    timer_stop(sim_rpc_clock(rpc), &client->deadline);
    sim_mailbox_close(&client->box);
    client->link = 0;
}

/* The procedures whose only argument that matters is the link. */
static bool control(struct client *client, uint32_t procedure, struct sim_xdr *arguments)
{
    uint32_t error = names_its_link(client, arguments) ? NO_ERROR : INVALID_LINK;

    if (arguments->spoilt)
        return false;
    if (procedure == READ_STATUS_BYTE) {
        REPLY(client, error, !error && client->box.length ? MESSAGE_AVAILABLE : 0);
        return true;
    }
    if (!error && procedure == CLEAR)
        sim_mailbox_clear(&client->box);
    else if (!error && procedure == DESTROY_LINK)
        destroy_link(&client->rpc);
    else if (!error && procedure != REMOTE && procedure != LOCAL)
        error = NOT_SUPPORTED;
    REPLY(client, error);
    return true;
}

static enum sim_rpc_outcome call_core(struct sim_rpc_client *rpc, uint32_t procedure,
                                      struct sim_xdr *arguments)
{
    struct client *client = (struct client *)rpc;
    bool understood;

    if (procedure == CREATE_LINK)
        understood = create_link(client, arguments);
    else if (procedure == WRITE)
        understood = write_message(client, arguments);
    else if (procedure == READ)
        understood = read_message(client, arguments);
    else if ((procedure > READ && procedure <= ENABLE_SERVICE_REQUEST) || procedure == DESTROY_LINK)
        understood = control(client, procedure, arguments);
    else
        return SIM_RPC_NO_PROCEDURE;
    return understood ? SIM_RPC_TAKEN : SIM_RPC_GARBAGE;
}

struct sim_device *sim_vxi11_new(struct sim_cable *instrument)
{
    static const struct sim_rpc_program program = { CORE_PROGRAM, CORE_VERSION,
                                                    sizeof(struct client), call_core,
                                                    destroy_link };
    struct core *core = sim_rpc_server_new(&program, sizeof *core);

    core->instrument = instrument;
    return &core->server.device;
}

struct portmapper {
    struct sim_rpc_server server;
    uint32_t core_port;
};

static enum sim_rpc_outcome call_portmapper(struct sim_rpc_client *client, uint32_t procedure,
                                            struct sim_xdr *arguments)
{
    static const uint32_t core[] = { CORE_PROGRAM, CORE_VERSION, OVER_TCP };
    uint32_t port = ((struct portmapper *)client->server)->core_port;

    if (procedure != GET_PORT)
        return SIM_RPC_NO_PROCEDURE;
    for (size_t i = 0; i < COUNT_OF(core); i++)
        if (sim_xdr_number(arguments) != core[i])
            port = 0;
    if (arguments->spoilt)
        return SIM_RPC_GARBAGE;
    sim_rpc_reply(client, &port, 1, NULL, 0);
    return SIM_RPC_TAKEN;
}

struct sim_device *sim_portmapper_new(void)
{
    static const struct sim_rpc_program program = { PORTMAPPER_PROGRAM, PORTMAPPER_VERSION,
                                                    sizeof(struct sim_rpc_client), call_portmapper,
                                                    NULL };

    return sim_rpc_server_new(&program, sizeof(struct portmapper));
}

void sim_portmapper_register(struct sim_device *portmapper, int core_port)
{
    ((struct portmapper *)portmapper)->core_port = (uint32_t)core_port;
}
