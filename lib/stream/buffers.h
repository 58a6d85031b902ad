/* Moving bytes in and out of the caller's buffers. */
#ifndef BWZ_STREAM_BUFFERS_H
#define BWZ_STREAM_BUFFERS_H

#include <bwz.h>

#include "base/bytes.h"
#include "base/status.h"

#define RECOMMENDED_BUFFER_SIZE (128 * KIB)

static inline bwz_status check_buffers(const BWZ_outBuffer *out, const BWZ_inBuffer *in)
{
    if (!out || out->pos > out->size || (!out->dst && out->size > 0))
        return BWZ_error_dstBuffer_wrong;
    if (!in || in->pos > in->size || (!in->src && in->size > 0))
        return BWZ_error_srcBuffer_wrong;
    return BWZ_OK;
}

/* Up to `limit` unconsumed bytes, of which there must be some. */
static inline struct span input_span(const BWZ_inBuffer *in, uint64_t limit)
{
    return (struct span){(const uint8_t *)in->src + in->pos,
                         (size_t)MIN(in->size - in->pos, limit)};
}

/* Moves what fits from the front of `bytes`. Returns whether that was all. */
static inline bool move_to_output(BWZ_outBuffer *out, struct span *bytes)
{
    const size_t size = MIN(bytes->size, out->size - out->pos);
    if (size > 0) {
        memcpy((uint8_t *)out->dst + out->pos, bytes->data, size);
        out->pos += size;
        bytes->data += size;
        bytes->size -= size;
    }
    return bytes->size == 0;
}

static inline bool is_reset_directive(BWZ_ResetDirective reset)
{
    return reset >= BWZ_reset_session_only && reset <= BWZ_reset_session_and_parameters;
}

#endif
