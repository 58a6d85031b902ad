/* Growable memory. Large buffers are mapped directly, on huge pages where the kernel has them:
 * the transforms are bound by TLB misses and page faults. */
#ifndef BWZ_BASE_BUFFER_H
#define BWZ_BASE_BUFFER_H

#include "base/bytes.h"
#include "base/status.h"

/* This many bytes beyond the capacity can be read and written, so that kernels use whole vectors.
 */
enum { BUFFER_MARGIN = 64 };

/* All zeros is an empty buffer. */
struct buffer {
    uint8_t *data;
    size_t size;
    size_t capacity;
};

/* Keeps the first `size` bytes. On failure the buffer is unchanged. */
bwz_status bwz_buffer_reserve(struct buffer *buffer, size_t capacity);

/* Empties the buffer and reserves `capacity`: for memory whose old content does not matter. */
bwz_status bwz_buffer_renew(struct buffer *buffer, size_t capacity);

/* Grows by doubling, but not beyond `expected`, the final size as far as the caller knows. */
bwz_status bwz_buffer_append(struct buffer *buffer, struct span bytes, size_t expected);

bwz_status bwz_append_varint(struct buffer *out, uint64_t value);

/* The bytes, after a varint of their number. */
bwz_status bwz_append_sized(struct buffer *out, struct span bytes);

/* Gives back the memory beyond `size` bytes, where that can be done in place. */
void bwz_buffer_trim(struct buffer *buffer, size_t size);

void bwz_buffer_free(struct buffer *buffer);

static inline struct span buffer_span(const struct buffer *buffer)
{
    return (struct span){buffer->data, buffer->size};
}

static inline void swap_buffers(struct buffer *a, struct buffer *b)
{
    const struct buffer spare = *a;
    *a = *b;
    *b = spare;
}

#endif
