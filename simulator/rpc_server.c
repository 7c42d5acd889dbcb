#include "simulator/rpc_server.h"

#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"

#define LAST_FRAGMENT 0x80000000U

enum { CALL = 0, REPLY = 1, RPC_VERSION = 2, WORD = 4 };
enum { SUCCESS = 0, NO_PROGRAM = 1, WRONG_VERSION = 2 };

uint32_t sim_xdr_number(struct sim_xdr *xdr)
{
    uint32_t number = 0;

    if (xdr->end - xdr->at < WORD) {
        xdr->spoilt = true;
        return 0;
    }
    for (int i = 0; i < WORD; i++)
        number = number << 8 | *xdr->at++;
    return number;
}

static size_t padded(size_t length)
{
    return (length + WORD - 1) / WORD * WORD;
}

const uint8_t *sim_xdr_bytes(struct sim_xdr *xdr, size_t *length)
{
    *length = sim_xdr_number(xdr);

    const uint8_t *bytes = xdr->at;
    if (*length > SIM_RPC_BUFFER_SIZE || padded(*length) > (size_t)(xdr->end - xdr->at)) {
        xdr->spoilt = true;
        *length = 0;
    }
    xdr->at += padded(*length);
    return bytes;
}

static uint8_t *put_number(uint8_t *at, uint32_t number)
{
    for (int shift = 24; shift >= 0; shift -= 8)
        *at++ = (uint8_t)(number >> shift);
    return at;
}

static struct sim_cable *cable_of(const struct sim_rpc_client *client)
{
    return client->server->device.carrier;
}

struct clock *sim_rpc_clock(const struct sim_rpc_client *client)
{
    return cable_of(client)->clock;
}

static void send_reply(struct sim_rpc_client *client, uint32_t status, const uint32_t *numbers,
                       size_t count, const uint8_t *data, size_t length)
{
    /* It was accepted, with an empty verifier. */
    const uint32_t header[] = { client->call_id, REPLY, 0, 0, 0, status };
    uint8_t record[2 * SIM_RPC_MOST_DATA] = { 0 }, *at = record + WORD;

    for (size_t i = 0; i < COUNT_OF(header); i++)
        at = put_number(at, header[i]);
    for (size_t i = 0; i < count; i++)
        at = put_number(at, numbers[i]);
    if (data) {
        at = put_number(at, (uint32_t)length);
        memcpy(at, data, length);
        at += padded(length);
    }
    put_number(record, LAST_FRAGMENT | (uint32_t)(at - record - WORD));
    sim_cable_reply_to(cable_of(client), client->end, record, (size_t)(at - record));
    client->waiting = false;
    if (client->input_length)
        timer_start(sim_rpc_clock(client), &client->go_on, 0);
}

void sim_rpc_reply(struct sim_rpc_client *client, const uint32_t *numbers, size_t count,
                   const uint8_t *data, size_t length)
{
    send_reply(client, SUCCESS, numbers, count, data, length);
}

void sim_rpc_dismiss(struct sim_rpc_client *client)
{
    client->dismissed = true;
    timer_start(sim_rpc_clock(client), &client->go_on, 0);
}

static void serve_call(struct sim_rpc_client *client, struct sim_xdr *call)
{
    const struct sim_rpc_program *program = client->server->program;
    enum { ID, TYPE, PROTOCOL, PROGRAM, VERSION, PROCEDURE, FIELD_COUNT };
    uint32_t field[FIELD_COUNT], status = SUCCESS;
    size_t length;

    for (int i = 0; i < FIELD_COUNT; i++)
        field[i] = sim_xdr_number(call);
    /* The credentials and the verifier. */
    for (int i = 0; i < 2; i++) {
        sim_xdr_number(call);
        sim_xdr_bytes(call, &length);
    }
    if (call->spoilt || field[TYPE] != CALL || field[PROTOCOL] != RPC_VERSION) {
        sim_rpc_dismiss(client);
        return;
    }
    client->call_id = field[ID];
    client->waiting = true;
    if (field[PROGRAM] != program->number)
        send_reply(client, NO_PROGRAM, NULL, 0, NULL, 0);
    else if (field[VERSION] != program->version)
        send_reply(client, WRONG_VERSION, (uint32_t[]){ program->version, program->version }, 2,
                   NULL, 0);
    else if (field[PROCEDURE] == 0 || (status = program->call(client, field[PROCEDURE], call)))
        send_reply(client, status, NULL, 0, NULL, 0);
}

/* Joins the fragments of the first record, and takes them from the input. False until all came. */
static bool take_record(struct sim_rpc_client *client, uint8_t *record, size_t *length)
{
    struct sim_xdr input = { client->input, client->input + client->input_length, false };

    *length = 0;
    for (uint32_t mark = 0; !(mark & LAST_FRAGMENT);) {
        mark = sim_xdr_number(&input);

        size_t size = mark & ~LAST_FRAGMENT;
        if (size > sizeof client->input)
            sim_rpc_dismiss(client);
        if (input.spoilt || size > (size_t)(input.end - input.at))
            return false;
        memcpy(record + *length, input.at, size);
        *length += size;
        input.at += size;
    }
    client->input_length = (size_t)(input.end - input.at);
    memmove(client->input, input.at, client->input_length);
    return true;
}

static void serve_next(struct sim_rpc_client *client)
{
    uint8_t record[SIM_RPC_BUFFER_SIZE];
    size_t length;

    if (!client->waiting && !client->dismissed && take_record(client, record, &length))
        serve_call(client, &(struct sim_xdr){ record, record + length, false });
}

static void go_on(void *ctx)
{
    struct sim_rpc_client *client = ctx;

    if (client->dismissed)
        sim_cable_hang_up(cable_of(client), client->end);
    else
        serve_next(client);
}

static struct sim_rpc_client **place_of(struct sim_rpc_server *server, const struct sim_end *end)
{
    struct sim_rpc_client **place = &server->clients;

    while (*place && (*place)->end != end)
        place = &(*place)->next;
    return place;
}

static void receive(struct sim_device *device, const uint8_t *bytes, size_t length)
{
    struct sim_rpc_server *server = (struct sim_rpc_server *)device;
    struct sim_end *speaker = ((struct sim_cable *)device->carrier)->speaker;
    struct sim_rpc_client **place = place_of(server, speaker), *client = *place;

    if (!client) {
        client = *place = alloc_array(1, server->program->client_size);
        client->server = server;
        client->end = speaker;
        client->go_on = (struct timer){ .fire = go_on, .ctx = client };
    }
    if (length > sizeof client->input - client->input_length) {
        sim_rpc_dismiss(client);
        return;
    }
    memcpy(client->input + client->input_length, bytes, length);
    client->input_length += length;
    serve_next(client);
}

static void disconnected(struct sim_device *device, const struct sim_end *end)
{
    struct sim_rpc_server *server = (struct sim_rpc_server *)device;
    struct sim_rpc_client **place = place_of(server, end), *client = *place;

    if (!client)
        return;
    if (server->program->gone)
        server->program->gone(client);
    timer_stop(sim_rpc_clock(client), &client->go_on);
    *place = client->next;
    free(client);
}

/* Losing power closes its connections, which the cable sees to. */
static bool fault(struct sim_device *device, const char *name, bool present)
{
    (void)device, (void)present;
    return strcmp(name, "power-cycle") == 0;
}

static void destroy(struct sim_device *device)
{
    free(device);
}

void *sim_rpc_server_new(const struct sim_rpc_program *program, size_t size)
{
    static const struct sim_device_ops ops = {
        .receive = receive, .disconnected = disconnected, .fault = fault, .destroy = destroy
    };
    struct sim_rpc_server *server = alloc_array(1, size);

    server->device.ops = &ops;
    server->program = program;
    return server;
}
