/* rpc.h - ONC RPC calls and replies on a stream (RFC 5531), in XDR (RFC 4506). Pure.
 * libtirpc's client waits for each reply, so it cannot serve a loop. */
#ifndef DRIVERS_LINK_RPC_H
#define DRIVERS_LINK_RPC_H

#include <stdint.h>

#include "lib/text.h"

enum { RPC_MAX_RECORD = 1 << 16 };

/* A call is begun in an empty text, given its arguments and ended. */
void rpc_begin_call(struct text *call, uint32_t id, uint32_t program, uint32_t version,
                    uint32_t procedure);
void xdr_put_word(struct text *call, uint32_t word);
void xdr_put_bytes(struct text *call, const void *bytes, size_t length);
void rpc_end_call(struct text *call);

/* What is left of a reply. Reading past its end sets `broken`, and gives zero or no bytes. */
struct xdr {
    const uint8_t *bytes;
    size_t length;
    bool broken;
};

uint32_t xdr_word(struct xdr *xdr);
struct xdr xdr_bytes(struct xdr *xdr);

/* Puts a reply together. Start it zeroed, and reset it before each reply. */
struct rpc_reader {
    struct text record;
    uint32_t mark;
    int mark_bytes;
    size_t missing, total;
};

enum rpc_outcome { RPC_INCOMPLETE, RPC_ANSWERED, RPC_REFUSED, RPC_MALFORMED };

/* Takes the next bytes of the reply to that call. Anything after its end makes it malformed.
 * With RPC_ANSWERED, `results` lasts until the reader is reset. */
enum rpc_outcome rpc_read_reply(struct rpc_reader *reader, uint32_t id, const uint8_t *bytes,
                                size_t length, struct xdr *results);
void rpc_reader_reset(struct rpc_reader *reader);

#endif
