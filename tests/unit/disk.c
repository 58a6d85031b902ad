#include "disk.h"

#include <errno.h>

/* These use malloc's own memory and no assertions where they can: they run on the pool's threads,
 * and while allocations are made to fail. */
static void resize(struct buffer *bytes, size_t size)
{
    if (size > bytes->capacity) {
        bytes->capacity = 2 * size;
        bytes->data = reallocarray(bytes->data, bytes->capacity, 1);
        if (!bytes->data)
            abort();
    }
    if (size > bytes->size)
        memset(bytes->data + bytes->size, 0, size - bytes->size);
    bytes->size = size;
}

static void put(struct buffer *bytes, const uint8_t *from, size_t size, size_t offset)
{
    if (size == 0)
        return;
    resize(bytes, MAX(bytes->size, offset + size));
    memcpy(bytes->data + offset, from, size);
}

static void remember(struct disk *disk, enum change_kind kind, size_t offset, struct span bytes)
{
    if (!disk->remembers)
        return;
    disk->changes = reallocarray(disk->changes, disk->change_count + 1, sizeof *disk->changes);
    if (!disk->changes)
        abort();
    struct change *change = &disk->changes[disk->change_count++];
    *change = (struct change){.kind = kind, .offset = offset};
    put(&change->bytes, bytes.data, bytes.size, 0);
}

/* Takes the lock, and tells whether this call is to work. */
static bool begin(struct disk *disk)
{
    pthread_mutex_lock(&disk->lock);
    const bool fails = ++disk->calls == disk->failing_call;
    disk->has_failed |= fails;
    errno = EIO;
    return !fails;
}

static int64_t end(struct disk *disk, bool works, size_t result)
{
    pthread_mutex_unlock(&disk->lock);
    return works ? (int64_t)result : -1;
}

static int64_t disk_read(void *opaque, void *dst, size_t size, uint64_t offset)
{
    struct disk *disk = opaque;
    const bool works = begin(disk);
    size = offset < disk->bytes.size ? MIN(size, disk->bytes.size - (size_t)offset) : 0;
    if (works && size > 0)
        memcpy(dst, disk->bytes.data + offset, size);
    return end(disk, works, size);
}

static int64_t disk_size(void *opaque)
{
    struct disk *disk = opaque;
    const bool works = begin(disk);
    return end(disk, works, disk->bytes.size);
}

static int64_t disk_write(void *opaque, const void *src, size_t size, uint64_t offset)
{
    struct disk *disk = opaque;
    bool works = begin(disk);
    if (!works)
        size /= 2; /* a failing write may have done part of its work */
    if (disk->capacity > 0 && offset + size > disk->capacity) {
        size = offset < disk->capacity ? disk->capacity - (size_t)offset : 0;
        works = size > 0;
        errno = ENOSPC;
    }
    put(&disk->bytes, src, size, (size_t)offset);
    remember(disk, CHANGE_WRITE, (size_t)offset, (struct span){src, size});
    return end(disk, works, size);
}

static int disk_truncate(void *opaque, uint64_t size)
{
    struct disk *disk = opaque;
    const bool works = begin(disk);
    if (works) {
        resize(&disk->bytes, (size_t)size);
        remember(disk, CHANGE_TRUNCATE, (size_t)size, (struct span){0});
    }
    return (int)end(disk, works, 0);
}

static int disk_sync(void *opaque)
{
    struct disk *disk = opaque;
    if (disk->fails_next_sync)
        disk->failing_call = disk->calls + 1;
    disk->fails_next_sync = false;
    const bool works = begin(disk);
    if (works)
        remember(disk, CHANGE_SYNC, 0, (struct span){0});
    return (int)end(disk, works, 0);
}

BWZ_IO disk_io(struct disk *disk)
{
    return (BWZ_IO){disk, disk_read, disk_size, disk_write, disk_truncate, disk_sync};
}

void disk_free(struct disk *disk)
{
    for (size_t i = 0; i < disk->change_count; i++)
        free(disk->changes[i].bytes.data);
    free(disk->changes);
    free(disk->bytes.data);
    *disk = (struct disk){0};
}

static void apply_in_part(struct buffer *image, const struct change *change, struct rng *rng)
{
    const size_t size = change->bytes.size;
    size_t from = 0, to = size;
    switch (below(rng, 5)) {
    case 0:
        return;
    case 1:
        to = below(rng, size);
        break;
    case 2:
        from = below(rng, size);
        break;
    case 3: /* the file grew, but the data never arrived */
        resize(image, MAX(image->size, change->offset + size));
        return;
    default:
        break;
    }
    put(image, change->bytes.data + from, to - from, change->offset + from);
}

void image_after_power_cut(const struct disk *disk, size_t count, struct rng *rng,
                           struct disk *image)
{
    size_t synced = count;
    while (synced > 0 && disk->changes[synced - 1].kind != CHANGE_SYNC)
        synced--;
    const size_t spared = 1 + below(rng, 4);
    *image = (struct disk){0};
    for (size_t i = 0; i < count; i++) {
        const struct change *change = &disk->changes[i];
        /* The two things that the format asks of a filesystem: a truncation is not overtaken by
         * later writes, and a file's first bytes are not by those after them. */
        if (change->kind == CHANGE_TRUNCATE && (i + 1 < count || below(rng, 2)))
            resize(&image->bytes, change->offset);
        else if (i < synced || change->offset == 0 || below(rng, spared) != 0)
            put(&image->bytes, change->bytes.data, change->bytes.size, change->offset);
        else if (change->kind == CHANGE_WRITE)
            apply_in_part(&image->bytes, change, rng);
    }
}

BWZ_File *open_on(struct disk *disk, BWZ_Cache *cache)
{
    const BWZ_IO io = disk_io(disk);
    BWZ_File *file;
    assert_ok(
        BWZ_File_open(&file, &io, &(BWZ_FileOptions){.cache = cache, .blockSize = TEST_BLOCK}));
    return file;
}

struct buffer content_of(struct disk *disk)
{
    BWZ_File *file = open_on(disk, NULL);
    struct buffer content = {0}, again = {0};
    content.size = (size_t)BWZ_File_size(file);
    assert_ok(bwz_buffer_reserve(&content, content.size));
    assert_int_equal(BWZ_File_pread(file, content.data, content.size + 1, 0), content.size);
    assert_ok(BWZ_File_close(file));
    if (disk->bytes.size == 0)
        return content;

    assert_ok(read_whole(buffer_span(&disk->bytes), &again));
    assert_same(buffer_span(&again), buffer_span(&content));
    bwz_buffer_free(&again);
    const BWZ_IO io = disk_io(disk);
    uint64_t size;
    assert_ok(BWZ_File_probe(&io, &size));
    assert_int_equal(size, content.size);
    return content;
}
