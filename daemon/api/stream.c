#include "daemon/api/stream.h"

#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"

enum { BLOCK_BYTES = 16 << 10 };

struct stream {
    struct producer producer;
    struct quota *quota;
    struct text piece;
    size_t sent;
};

static ssize_t read_stream(void *ctx, uint64_t offset, char *out, size_t size)
{
    struct stream *stream = ctx;

    (void)offset;
    if (stream->sent == stream->piece.length) {
        stream->sent = stream->piece.length = 0;
        if (!stream->producer.produce(stream->producer.ctx, &stream->piece))
            return MHD_CONTENT_READER_END_WITH_ERROR;
        if (!stream->piece.length)
            return MHD_CONTENT_READER_END_OF_STREAM;
    }
    if (size > stream->piece.length - stream->sent)
        size = stream->piece.length - stream->sent;
    memcpy(out, stream->piece.data + stream->sent, size);
    stream->sent += size;
    return (ssize_t)size;
}

static void end_stream(void *ctx)
{
    struct stream *stream = ctx;

    stream->producer.release(stream->producer.ctx);
    stream->quota->used--;
    text_free(&stream->piece);
    free(stream);
}

bool quota_take(struct request *request, struct quota *quota)
{
    if (++quota->used <= quota->limit)
        return true;
    quota->used--;
    request_refuse(request, MHD_HTTP_SERVICE_UNAVAILABLE, "%d %s are open already", quota->limit,
                   quota->what);
    return error_remedy(&request->err, "Try again when one has ended.");
}

bool reply_stream(struct request *request, const char *type, struct quota *quota,
                  const struct producer *producer)
{
    if (!quota_take(request, quota)) {
        producer->release(producer->ctx);
        return false;
    }

    struct stream *stream = alloc_array(1, sizeof *stream);
    stream->producer = *producer;
    stream->quota = quota;
    return reply_with(request, type,
                      MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, BLOCK_BYTES, read_stream,
                                                        stream, end_stream));
}
