#include "base/buffer.h"

#include <stdlib.h>
#include <sys/mman.h>

/* Sanitizers see the bounds of malloc's memory only, and do not follow mremap. */
#ifdef BWZ_SANITIZED
#define MAP_FROM SIZE_MAX
#else
/* Mapped memory goes back to the system when freed, which keeps long-lived processes small. */
#define MAP_FROM (256 * KIB)
#endif

#define HUGE_PAGE (2 * MIB)

/* The kernel aligns a mapping to huge pages only if its length is a multiple of one. */
static size_t mapped_length(size_t capacity)
{
    const size_t length = capacity + BUFFER_MARGIN;
    return round_up(length, length >= HUGE_PAGE ? HUGE_PAGE : 4 * KIB);
}

static uint8_t *map(const struct buffer *old, size_t capacity)
{
    const size_t length = mapped_length(capacity);
    const bool remap = old->capacity >= MAP_FROM;
    uint8_t *data =
        remap ? mremap(old->data, mapped_length(old->capacity), length, MREMAP_MAYMOVE)
              : mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (data == MAP_FAILED)
        return NULL;
    if (length >= HUGE_PAGE)
        madvise(data, length, MADV_HUGEPAGE);
    if (!remap && old->data) {
        memcpy(data, old->data, old->size);
        free(old->data);
    }
    return data;
}

bwz_status bwz_buffer_reserve(struct buffer *buffer, size_t capacity)
{
    if (buffer->data && capacity <= buffer->capacity)
        return BWZ_OK;
    if (capacity > SIZE_MAX / 2)
        return BWZ_NO_MEMORY;
    uint8_t *data = capacity >= MAP_FROM ? map(buffer, capacity)
                                         : realloc(buffer->data, capacity + BUFFER_MARGIN);
    if (!data)
        return BWZ_NO_MEMORY;
    buffer->data = data;
    buffer->capacity = capacity;
    return BWZ_OK;
}

bwz_status bwz_buffer_renew(struct buffer *buffer, size_t capacity)
{
    buffer->size = 0;
    return bwz_buffer_reserve(buffer, capacity);
}

bwz_status bwz_buffer_append(struct buffer *buffer, struct span bytes, size_t expected)
{
    if (bytes.size == 0)
        return BWZ_OK;
    const size_t size = buffer->size + bytes.size;
    if (size > buffer->capacity)
        TRY(bwz_buffer_reserve(buffer, MAX(size, MIN(2 * buffer->capacity, expected))));
    memcpy(buffer->data + buffer->size, bytes.data, bytes.size);
    buffer->size = size;
    return BWZ_OK;
}

bwz_status bwz_append_varint(struct buffer *out, uint64_t value)
{
    uint8_t bytes[VARINT_MAX];
    return bwz_buffer_append(
        out, (struct span){bytes, (size_t)(store_varint(bytes, value) - bytes)}, SIZE_MAX);
}

bwz_status bwz_append_sized(struct buffer *out, struct span bytes)
{
    TRY(bwz_append_varint(out, bytes.size));
    return bwz_buffer_append(out, bytes, SIZE_MAX);
}

void bwz_buffer_trim(struct buffer *buffer, size_t size)
{
    const size_t capacity = MAX(size, MAP_FROM);
    buffer->size = size;
    if (capacity < buffer->capacity && mremap(buffer->data, mapped_length(buffer->capacity),
                                              mapped_length(capacity), 0) != MAP_FAILED)
        buffer->capacity = capacity;
}

void bwz_buffer_free(struct buffer *buffer)
{
    if (buffer->capacity >= MAP_FROM)
        munmap(buffer->data, mapped_length(buffer->capacity));
    else
        free(buffer->data);
    *buffer = (struct buffer){0};
}
