/* rpc_server.h - the server's side of ONC RPC over TCP (RFC 5531), as a device on a cable.
 * Each client's calls are served one at a time. */
#ifndef SIMULATOR_RPC_SERVER_H
#define SIMULATOR_RPC_SERVER_H

#include "simulator/cable.h"

enum { SIM_RPC_MOST_DATA = 1024, SIM_RPC_BUFFER_SIZE = 4 * SIM_RPC_MOST_DATA };

/* What is left of a call's arguments. Reading past their end gives zeros, and spoils them. */
struct sim_xdr {
    const uint8_t *at, *end;
    bool spoilt;
};

uint32_t sim_xdr_number(struct sim_xdr *xdr);
const uint8_t *sim_xdr_bytes(struct sim_xdr *xdr, size_t *length);

/* A program keeps its own state for a client behind this. */
struct sim_rpc_client {
    struct sim_rpc_server *server;
    struct sim_end *end;
    struct sim_rpc_client *next;
    uint8_t input[SIM_RPC_BUFFER_SIZE];
    size_t input_length;
    uint32_t call_id;
    bool waiting, dismissed;
    struct timer go_on;
};

enum sim_rpc_outcome { SIM_RPC_TAKEN = 0, SIM_RPC_NO_PROCEDURE = 3, SIM_RPC_GARBAGE = 4 };

struct sim_rpc_program {
    uint32_t number, version;
    size_t client_size;
    /* A call that is taken is answered with sim_rpc_reply(), now or later. */
    enum sim_rpc_outcome (*call)(struct sim_rpc_client *client, uint32_t procedure,
                                 struct sim_xdr *arguments);
    /* May be NULL. */
    void (*gone)(struct sim_rpc_client *client);
};

struct sim_rpc_server {
    struct sim_device device;
    const struct sim_rpc_program *program;
    struct sim_rpc_client *clients;
};

/* The server is the first member of `size` zeroed bytes, which are freed through its device. */
void *sim_rpc_server_new(const struct sim_rpc_program *program, size_t size);
struct clock *sim_rpc_clock(const struct sim_rpc_client *client);

/* The result is so many numbers and then, unless it is NULL, the data. */
void sim_rpc_reply(struct sim_rpc_client *client, const uint32_t *numbers, size_t count,
                   const uint8_t *data, size_t length);
/* Closes its connection, soon. */
void sim_rpc_dismiss(struct sim_rpc_client *client);

#endif
