#include "drivers/link/rpc.h"

#include <arpa/inet.h>
#include <string.h>

enum { RPC_VERSION = 2, MESSAGE_CALL = 0, MESSAGE_REPLY = 1, ACCEPTED = 0, SUCCESS = 0 };
enum { WORD = 4, AUTHENTICATION_NONE = 0 };

#define LAST_FRAGMENT 0x80000000U

static size_t padding(size_t length)
{
    return (WORD - length % WORD) % WORD;
}

void xdr_put_word(struct text *call, uint32_t word)
{
    word = htonl(word);
    text_add(call, &word, WORD);
}

void xdr_put_bytes(struct text *call, const void *bytes, size_t length)
{
    xdr_put_word(call, (uint32_t)length);
    text_add(call, bytes, length);
    text_add(call, "\0\0\0", padding(length));
}

void rpc_begin_call(struct text *call, uint32_t id, uint32_t program, uint32_t version,
                    uint32_t procedure)
{
    /* Room for the record's mark; at the end, empty credentials and an empty verifier. */
    const uint32_t header[] = {
        0,       id,        MESSAGE_CALL,        RPC_VERSION, program,
        version, procedure, AUTHENTICATION_NONE, 0,           AUTHENTICATION_NONE,
        0
    };

    for (size_t i = 0; i < sizeof header / WORD; i++)
        xdr_put_word(call, header[i]);
}

void rpc_end_call(struct text *call)
{
    uint32_t mark = htonl(LAST_FRAGMENT | (uint32_t)(call->length - WORD));

    memcpy(call->data, &mark, WORD);
}

static const uint8_t *take(struct xdr *xdr, size_t length)
{
    xdr->broken |= length > xdr->length;
    if (xdr->broken || length == 0)
        return NULL;
    xdr->bytes += length;
    xdr->length -= length;
    return xdr->bytes - length;
}

uint32_t xdr_word(struct xdr *xdr)
{
    const uint8_t *bytes = take(xdr, WORD);
    uint32_t word = 0;

    if (bytes)
        memcpy(&word, bytes, WORD);
    return ntohl(word);
}

struct xdr xdr_bytes(struct xdr *xdr)
{
    size_t length = xdr_word(xdr);
    const uint8_t *bytes = take(xdr, length);

    take(xdr, padding(length));
    return xdr->broken ? (struct xdr){ .broken = true } : (struct xdr){ bytes, length, false };
}

static enum rpc_outcome open_reply(const struct text *record, uint32_t id, struct xdr *reply)
{
    *reply = (struct xdr){ (const uint8_t *)record->data, record->length, false };
    if (xdr_word(reply) != id || xdr_word(reply) != MESSAGE_REPLY)
        return RPC_MALFORMED;
    if (xdr_word(reply) != ACCEPTED)
        return RPC_REFUSED;
    /* The verifier. */
    xdr_word(reply);
    xdr_bytes(reply);
    if (xdr_word(reply) != SUCCESS)
        return RPC_REFUSED;
    return reply->broken ? RPC_MALFORMED : RPC_ANSWERED;
}

enum rpc_outcome rpc_read_reply(struct rpc_reader *reader, uint32_t id, const uint8_t *bytes,
                                size_t length, struct xdr *results)
{
    reader->total += length;
    while (length > 0) {
        size_t used = 1;
        if (reader->mark_bytes < WORD) {
            reader->mark = reader->mark << 8 | *bytes;
            reader->missing = ++reader->mark_bytes == WORD ? reader->mark & ~LAST_FRAGMENT : 0;
        } else {
            used = length < reader->missing ? length : reader->missing;
            text_add(&reader->record, bytes, used);
            reader->missing -= used;
        }
        bytes += used;
        length -= used;
        if (reader->total > RPC_MAX_RECORD || reader->missing > RPC_MAX_RECORD)
            return RPC_MALFORMED;
        if (reader->mark_bytes < WORD || reader->missing > 0)
            continue;
        if (reader->mark & LAST_FRAGMENT)
            return length ? RPC_MALFORMED : open_reply(&reader->record, id, results);
        reader->mark_bytes = 0;
    }
    return RPC_INCOMPLETE;
}

void rpc_reader_reset(struct rpc_reader *reader)
{
    text_free(&reader->record);
    *reader = (struct rpc_reader){ 0 };
}
