#include "file/sync_watch.h"

#include <errno.h>

static int64_t pass_read(void *opaque, void *dst, size_t size, uint64_t offset)
{
    const BWZ_IO *io = &((const struct sync_watch *)opaque)->inner;
    return io->read(io->opaque, dst, size, offset);
}

static int64_t pass_size(void *opaque)
{
    const BWZ_IO *io = &((const struct sync_watch *)opaque)->inner;
    return io->size(io->opaque);
}

static int64_t pass_write(void *opaque, const void *src, size_t size, uint64_t offset)
{
    const BWZ_IO *io = &((const struct sync_watch *)opaque)->inner;
    return io->write(io->opaque, src, size, offset);
}

static int pass_truncate(void *opaque, uint64_t size)
{
    const BWZ_IO *io = &((const struct sync_watch *)opaque)->inner;
    return io->truncate(io->opaque, size);
}

static int watched_sync(void *opaque)
{
    struct sync_watch *watch = opaque;
    if (watch->skips_syncs || bwz_io_sync(&watch->inner) == BWZ_OK)
        return 0;
    watch->error_number = errno;
    return -1;
}

BWZ_IO bwz_watch_syncs(struct sync_watch *watch, const BWZ_IO *inner)
{
    *watch = (struct sync_watch){.inner = *inner};
    return (BWZ_IO){watch, pass_read, pass_size, pass_write, pass_truncate, watched_sync};
}
