/* Whole transfers through a BWZ_IO, and a window for parsing many small records. */
#ifndef BWZ_BASE_IO_H
#define BWZ_BASE_IO_H

#include <bwz/io.h>

#include "base/buffer.h"

/* Gives BWZ_error_truncated if the file ends first. */
bwz_status bwz_io_read(const BWZ_IO *io, void *to, size_t size, uint64_t offset);
bwz_status bwz_io_write(const BWZ_IO *io, struct span bytes, uint64_t offset);
bwz_status bwz_io_size(const BWZ_IO *io, uint64_t *size);
bwz_status bwz_io_truncate(const BWZ_IO *io, uint64_t size);
bwz_status bwz_io_sync(const BWZ_IO *io);

/* Set `io` and `end`, and zero the rest. Free `bytes` afterwards. */
struct window {
    const BWZ_IO *io;
    uint64_t end; /* nothing from here on is read */
    uint64_t start;
    struct buffer bytes;
};

/* A window that holds all its bytes from the start, and so never reads. It is not freed. */
static inline struct window window_on(struct span bytes)
{
    return (struct window){.end = bytes.size, .bytes = {(uint8_t *)bytes.data, bytes.size, 0}};
}

/* The `size` bytes at `offset`, or those before `end`. Valid until the next call. */
bwz_status bwz_window_read(struct window *window, uint64_t offset, size_t size, struct span *bytes);

/* The same, for a search: it gives all that is at hand, and reads much at a time. */
bwz_status bwz_window_read_ahead(struct window *window, uint64_t offset, size_t size,
                                 struct span *bytes);

#endif
