#include "block/models/stretches.h"

bwz_status bwz_add_stretch(struct stretches *stretches, struct stretch stretch)
{
    TRY(bwz_buffer_append(&stretches->memory, (struct span){(const void *)&stretch, sizeof stretch},
                          SIZE_MAX));
    stretches->items = (void *)stretches->memory.data;
    stretches->count = stretches->memory.size / sizeof stretch;
    return BWZ_OK;
}

void bwz_stretches_free(struct stretches *stretches)
{
    for (size_t i = 0; i < stretches->count; i++)
        bwz_buffer_free(&stretches->items[i].coded);
    bwz_buffer_free(&stretches->memory);
    *stretches = (struct stretches){0};
}

size_t bwz_stretches_size(const struct stretches *stretches, enum stretch_kind kind)
{
    size_t size = 0;
    for (size_t i = 0; i < stretches->count; i++)
        if (kind == STRETCH_KINDS || kind == stretches->items[i].kind)
            size += stretches->items[i].size;
    return size;
}

bwz_status bwz_stretches_write(const struct stretches *stretches, struct buffer *out)
{
    TRY(bwz_append_varint(out, stretches->count));
    for (size_t i = 0, done = 0; i < stretches->count; i++) {
        const struct stretch *stretch = &stretches->items[i];
        const struct image *image = &stretch->image;
        const size_t fields[] = {stretch->kind, stretch->start - done,
                                 stretch->size, image->type | image->channels,
                                 image->row,    image->slice};
        for (size_t field = 0; field < (is_image(stretch) ? COUNT_OF(fields) : 3); field++)
            TRY(bwz_append_varint(out, fields[field]));
        if (stretch->kind != STRETCH_READS)
            TRY(bwz_append_sized(out, stretch->part));
        done = stretch->start + stretch->size;
    }
    return BWZ_OK;
}

/* Too large a number stays too large. */
static size_t read_size(struct byte_reader *reader)
{
    const uint64_t value = read_varint(reader);
    return (size_t)MIN(value, INT32_MAX);
}

bwz_status bwz_stretches_read(struct stretches *stretches, struct byte_reader *reader,
                              size_t content_size)
{
    const size_t count = read_size(reader);
    if (count == 0 || count > content_size / SMALLEST_STRETCH)
        return BWZ_CORRUPT;
    for (size_t i = 0, done = 0; i < count; i++) {
        const size_t kind = read_size(reader), gap = read_size(reader), size = read_size(reader);
        if (kind >= STRETCH_KINDS)
            return BWZ_NEEDS_NEWER;
        struct stretch stretch = {(enum stretch_kind)kind, done + gap, .size = size};
        if (is_image(&stretch)) {
            const unsigned type = (unsigned)read_size(reader);
            stretch.image.type = type & IMAGE_TYPE_FLAGS;
            stretch.image.channels = type & ~(unsigned)IMAGE_TYPE_FLAGS;
            stretch.image.row = read_size(reader);
            stretch.image.slice = read_size(reader);
        }
        if (kind != STRETCH_READS)
            stretch.part = read_sized(reader);
        if (reader_failed(reader) || size < SMALLEST_STRETCH ||
            (uint64_t)gap + size > content_size - done ||
            (is_image(&stretch) && !is_valid_image(&stretch.image, size)))
            return BWZ_CORRUPT;
        TRY(bwz_add_stretch(stretches, stretch));
        done += gap + size;
    }
    return BWZ_OK;
}
