/* Any bytes as the reply to an RPC call, whole and in pieces whose size the first byte gives. */
#include <stdlib.h>

#include "drivers/link/rpc.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Reads the results as those of a device_read, and sums them up. */
static unsigned digest(struct xdr *results)
{
    unsigned sum = xdr_word(results);

    sum ^= xdr_word(results);

    struct xdr data = xdr_bytes(results);
    for (size_t i = 0; i < data.length; i++)
        sum += data.bytes[i];
    return sum + results->broken;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct rpc_reader whole = { 0 }, pieces = { 0 };
    struct xdr results, pieced_results;
    enum rpc_outcome pieced = RPC_INCOMPLETE;

    if (size < 2)
        return 0;

    size_t step = 1 + data[0] % 16, at = 1;
    for (; at < size && pieced == RPC_INCOMPLETE; at += step)
        pieced = rpc_read_reply(&pieces, 1, data + at, step < size - at ? step : size - at,
                                &pieced_results);
    if (rpc_read_reply(&whole, 1, data + 1, (at < size ? at : size) - 1, &results) != pieced ||
        (pieced == RPC_ANSWERED && digest(&results) != digest(&pieced_results)))
        abort();
    rpc_reader_reset(&whole);
    rpc_reader_reset(&pieces);
    return 0;
}
