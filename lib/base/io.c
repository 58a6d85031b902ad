#include "base/io.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

/* A window reads whole pages of this size: the kernel would anyway. */
#define WINDOW_PAGE (4 * KIB)
#define SEARCH_READ (128 * KIB)

static int descriptor(void *opaque)
{
    return (int)(intptr_t)opaque;
}

static int64_t fd_read(void *opaque, void *dst, size_t size, uint64_t offset)
{
    return pread(descriptor(opaque), dst, size, (off_t)offset);
}

static int64_t fd_write(void *opaque, const void *src, size_t size, uint64_t offset)
{
    return pwrite(descriptor(opaque), src, size, (off_t)offset);
}

static int64_t fd_size(void *opaque)
{
    struct stat status;
    if (fstat(descriptor(opaque), &status) != 0)
        return -1;
    return S_ISREG(status.st_mode) ? status.st_size : lseek(descriptor(opaque), 0, SEEK_END);
}

static int fd_truncate(void *opaque, uint64_t size)
{
    return ftruncate(descriptor(opaque), (off_t)size);
}

static int fd_sync(void *opaque)
{
    return fdatasync(descriptor(opaque));
}

BWZ_IO BWZ_fdIO(int fd)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the pointer only carries the number. */
    return (BWZ_IO){(void *)(intptr_t)fd, fd_read, fd_size, fd_write, fd_truncate, fd_sync};
}

bwz_status bwz_io_read(const BWZ_IO *io, void *to, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        const int64_t got = io->read(io->opaque, (uint8_t *)to + done, size - done, offset + done);
        if (got == 0)
            return BWZ_error_truncated;
        if (got > 0)
            done += (size_t)got;
        else if (errno != EINTR)
            return BWZ_error_io;
    }
    return BWZ_OK;
}

bwz_status bwz_io_write(const BWZ_IO *io, struct span bytes, uint64_t offset)
{
    for (size_t done = 0; done < bytes.size;) {
        const int64_t put =
            io->write(io->opaque, bytes.data + done, bytes.size - done, offset + done);
        if (put == 0)
            errno = ENOSPC;
        if (put > 0)
            done += (size_t)put;
        else if (errno != EINTR)
            return BWZ_error_io;
    }
    return BWZ_OK;
}

bwz_status bwz_io_size(const BWZ_IO *io, uint64_t *size)
{
    int64_t result;
    while ((result = io->size(io->opaque)) < 0)
        if (errno != EINTR)
            return BWZ_error_io;
    *size = (uint64_t)result;
    return BWZ_OK;
}

bwz_status bwz_io_truncate(const BWZ_IO *io, uint64_t size)
{
    while (io->truncate(io->opaque, size) != 0)
        if (errno != EINTR)
            return BWZ_error_io;
    return BWZ_OK;
}

bwz_status bwz_io_sync(const BWZ_IO *io)
{
    while (io->sync(io->opaque) != 0)
        if (errno != EINTR)
            return BWZ_error_io;
    return BWZ_OK;
}

bwz_status bwz_window_read(struct window *window, uint64_t offset, size_t size, struct span *bytes)
{
    *bytes = (struct span){(const uint8_t *)"", 0};
    if (offset >= window->end || size == 0)
        return BWZ_OK;
    size = (size_t)MIN(size, window->end - offset);
    if (offset < window->start || offset + size > window->start + window->bytes.size) {
        window->start = offset - offset % WINDOW_PAGE;
        const size_t pages = round_up((size_t)(offset - window->start) + size, WINDOW_PAGE);
        const size_t length = (size_t)MIN(pages, window->end - window->start);
        TRY(bwz_buffer_renew(&window->bytes, length));
        TRY(bwz_io_read(window->io, window->bytes.data, length, window->start));
        window->bytes.size = length;
    }
    *bytes = (struct span){window->bytes.data + (offset - window->start), size};
    return BWZ_OK;
}

bwz_status bwz_window_read_ahead(struct window *window, uint64_t offset, size_t size,
                                 struct span *bytes)
{
    const uint64_t held_end = window->start + window->bytes.size;
    const bool is_held =
        offset >= window->start && offset < held_end && MIN(offset + size, window->end) <= held_end;
    return bwz_window_read(window, offset, is_held ? (size_t)(held_end - offset) : SEARCH_READ,
                           bytes);
}
