#include "block/models/inner.h"
#include "block/models/modelled.h"
#include "block/models/parts.h"

struct decoding {
    uint8_t *content;
    struct stretches stretches;
    struct reads reads;
};

/* The rest is at the content's start. Its pieces go to the gaps, the last first. */
static void spread_rest(const struct decoding *decoding, size_t rest_size, size_t size)
{
    for (size_t i = decoding->stretches.count, end = size; i-- > 0;) {
        const struct stretch *stretch = &decoding->stretches.items[i];
        const size_t start = stretch->start + stretch->size;
        rest_size -= end - start;
        memmove(decoding->content + start, decoding->content + rest_size, end - start);
        end = stretch->start;
    }
}

static bwz_status decode_image(void *context, size_t index, struct buffer *scratch)
{
    const struct decoding *decoding = context;
    const struct stretch *stretch = &decoding->stretches.items[index];
    if (!is_image(stretch))
        return BWZ_OK;
    return bwz_image_coder(stretch->kind)
        ->decode(&stretch->image, stretch->part, decoding->content + stretch->start, stretch->size,
                 scratch);
}

static bwz_status fill_stretches(struct decoding *decoding, struct worker *worker)
{
    struct read_cursor cursor = {0};
    for (size_t i = 0; i < decoding->stretches.count; i++) {
        const struct stretch *stretch = &decoding->stretches.items[i];
        uint8_t *to = decoding->content + stretch->start;
        if (stretch->kind == STRETCH_LINES)
            TRY(bwz_lines_decode(stretch->part, to, stretch->size, worker));
        if (stretch->kind == STRETCH_READS &&
            !bwz_join_records(&decoding->reads, &cursor, to, stretch->size))
            return BWZ_CORRUPT;
    }
    if (cursor.record != read_count(&decoding->reads))
        return BWZ_CORRUPT;
    return bwz_worker_loop(worker, decoding->stretches.count, decode_image, decoding);
}

static bwz_status decode(struct decoding *decoding, struct span payload, size_t size,
                         struct buffer *content, struct worker *worker)
{
    struct byte_reader reader = {payload, .position = 1};
    TRY(bwz_stretches_read(&decoding->stretches, &reader, size));
    const size_t reads_size = bwz_stretches_size(&decoding->stretches, STRETCH_READS);
    const size_t rest_size = size - bwz_stretches_size(&decoding->stretches, STRETCH_KINDS);
    if (reads_size > 0)
        TRY(bwz_reads_decode(&reader, reads_size, &decoding->reads, worker));
    TRY(bwz_buffer_renew(content, size));
    TRY(bwz_inner_decode(&reader, rest_size, content, worker));
    if (reader_rest(&reader).size > 0)
        return BWZ_CORRUPT;
    decoding->content = content->data;
    content->size = size;
    spread_rest(decoding, rest_size, size);
    return fill_stretches(decoding, worker);
}

bwz_status bwz_modelled_decode(struct span payload, size_t size, struct buffer *content,
                               struct worker *worker)
{
    struct decoding decoding = {0};
    const bwz_status status = decode(&decoding, payload, size, content, worker);
    bwz_stretches_free(&decoding.stretches);
    bwz_reads_free(&decoding.reads);
    return status;
}
