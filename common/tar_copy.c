#include "common/tar_copy.h"

#include <errno.h>
#include <unistd.h>

#include "common/array.h"
#include "tar/framer.h"

struct kept_range {
    uint64_t start, end; /* in the tar */
    uint64_t place;      /* in the copy */
};

/* ---- Reading the copy ---- */

/* The first that ends after the offset, or the end of them. */
static const struct kept_range *range_after(const struct tar_copy *copy, uint64_t offset)
{
    size_t low = 0;
    for (size_t high = copy->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (copy->ranges[middle].end > offset)
            high = middle;
        else
            low = middle + 1;
    }
    return copy->ranges + low;
}

static int64_t read_copy(void *opaque, void *to, size_t size, uint64_t offset)
{
    const struct tar_copy *copy = opaque;
    if (offset >= copy->size)
        return 0;
    const struct kept_range *range = range_after(copy, offset);
    const uint64_t next = range < copy->ranges + copy->count ? range->start : copy->size;
    if (offset >= next)
        return pread(fileno(copy->file), to, (size_t)MIN(size, range->end - offset),
                     (off_t)(range->place + offset - range->start));
    size = (size_t)MIN(size, next - offset);
    memset(to, 0, size);
    return (int64_t)size;
}

static int64_t size_of_copy(void *opaque)
{
    return (int64_t)((const struct tar_copy *)opaque)->size;
}

BWZ_IO tar_copy_io(struct tar_copy *copy)
{
    return (BWZ_IO){.opaque = copy, .read = read_copy, .size = size_of_copy};
}

bool has_data_of(const struct tar_copy *copy, const BWZ_Member *member)
{
    const uint64_t end = MIN(member->end, copy->size);
    const struct kept_range *range = range_after(copy, member->offset);
    return range < copy->ranges + copy->count && range->end >= end;
}

/* ---- Making it ---- */

struct copying {
    struct tar_copy *copy;
    struct input *input;
    uint8_t chunk[64 << 10];
    size_t start, end; /* of what has not been taken of the chunk */
    bool has_ended;
};

static void keep(struct tar_copy *copy, const void *bytes, size_t size)
{
    if (copy->count == 0 || copy->ranges[copy->count - 1].end != copy->size) {
        copy->ranges = or_exit(room_for_item(copy->ranges, copy->count, sizeof *copy->ranges));
        copy->ranges[copy->count++] = (struct kept_range){copy->size, copy->size, copy->kept_size};
    }
    fwrite(bytes, 1, size, copy->file);
    copy->ranges[copy->count - 1].end += size;
    copy->kept_size += size;
}

/* Takes so many bytes of the input, and returns whether there were as many. `to` may be NULL. */
static bool take(struct copying *copying, uint64_t size, bool keeps, uint8_t *to)
{
    struct tar_copy *copy = copying->copy;
    for (size_t step; size > 0 && !ferror(copy->file); size -= step) {
        if (copying->start == copying->end) {
            const ssize_t got = copying->has_ended ? 0
                                                   : input_read(copying->input, copying->chunk,
                                                                sizeof copying->chunk);
            copy->is_cut |= got < 0;
            if ((copying->has_ended = got <= 0))
                return false;
            copying->start = 0;
            copying->end = (size_t)got;
        }
        step = (size_t)MIN(size, copying->end - copying->start);
        if (keeps)
            keep(copy, copying->chunk + copying->start, step);
        if (to)
            to = mempcpy(to, copying->chunk + copying->start, step);
        copying->start += step;
        copy->size += step;
    }
    return size == 0;
}

static int64_t read_headers(void *opaque, void *to, size_t size, uint64_t offset)
{
    const struct buffer *headers = opaque;
    size = (size_t)MIN(size, headers->size - MIN(offset, headers->size));
    memcpy(to, headers->data + MIN(offset, headers->size), size);
    return (int64_t)size;
}

static int64_t size_of_headers(void *opaque)
{
    return (int64_t)((const struct buffer *)opaque)->size;
}

/* The library reads the entry's headers, as a tar that is cut after them. What it makes no member
 * of is kept, such as a global header, or a sparse file whose map is in its data. */
static bool is_wanted(struct buffer *headers, uint64_t offset, struct member_filter filter)
{
    const BWZ_IO io = {.opaque = headers, .read = read_headers, .size = size_of_headers};
    BWZ_Reader *reader = NULL;
    BWZ_Archive *alone = NULL;
    const BWZ_Member *found = filter.wants &&
                                      !BWZ_isError(BWZ_Reader_openPlain(&reader, &io, NULL)) &&
                                      !BWZ_isError(BWZ_Archive_open(&alone, reader, 0))
                                  ? BWZ_Archive_member(alone, 0)
                                  : NULL;
    const bool is =
        !found ||
        filter.wants(filter.context,
                     &(BWZ_Member){.name = found->name, .path = found->path, .offset = offset});
    BWZ_Archive_close(alone);
    BWZ_Reader_close(reader);
    return is;
}

bool copy_tar(struct tar_copy *copy, struct input *input, struct member_filter filter)
{
    const int fd = create_scratch_file();
    if (fd < 0 || !(copy->file = fdopen(fd, "w"))) {
        close_keeping_errno(fd);
        return false;
    }
    struct copying copying = {.copy = copy, .input = input};
    struct framer framer = {0};
    uint8_t sector[SECTOR];
    bool is_entry;
    while (take(&copying, SECTOR, true, sector) &&
           bwz_framer_take(&framer, sector, &is_entry) == BWZ_OK)
        if (is_entry && framer.data_size > 0)
            take(&copying, whole_sectors(framer.data_size),
                 is_wanted(&framer.headers, copy->size - framer.headers.size, filter), NULL);
    bwz_buffer_free(&framer.headers);
    /* The decoder's own check comes at its end. */
    if (copy->size > SECTOR)
        take(&copying, UINT64_MAX, !filter.wants, NULL);
    return fflush(copy->file) == 0 && !ferror(copy->file);
}

void free_tar_copy(struct tar_copy *copy)
{
    if (copy->file)
        fclose(copy->file);
    free(copy->ranges);
    *copy = (struct tar_copy){0};
}
