#include "block/models/parts.h"

#include "base/cpu.h"
#include "block/models/inner.h"
#include "block/pages.h"
#include "models/bwic.h"
#include "models/names.h"
#include "transform/collection.h"

const struct pixel_coder *bwz_image_coder(enum stretch_kind kind)
{
    return kind == STRETCH_BWIC ? &bwz_bwic_coder : BEST_KERNEL(bwz_pixel_coder);
}

const struct quality_coder *bwz_quality_coder(void)
{
    return BEST_KERNEL(bwz_quality_coder);
}

/* ---- Reads ---- */

static bwz_status encode_streams(struct reads *reads, const struct block_method *method,
                                 struct buffer *out, struct buffer *coded, struct worker *worker)
{
    TRY(bwz_append_varint(out, read_count(reads)));
    TRY(bwz_append_varint(out, reads->names.size));
    TRY(bwz_names_encode(reads, coded, &worker->scratch));
    TRY(bwz_append_sized(out, buffer_span(coded)));
    coded->size = 0;
    if (reads->bases.size == 0)
        return BWZ_OK;
    TRY(bwz_quality_coder()->encode(reads, coded, &worker->scratch));
    TRY(bwz_append_sized(out, buffer_span(coded)));
    bwz_buffer_free(&reads->qualities);
    struct block_method for_bases = *method;
    for_bases.words_from = 0;
    return bwz_inner_encode(&reads->bases, &for_bases, out, worker);
}

bwz_status bwz_reads_encode(struct reads *reads, const struct block_method *method,
                            struct buffer *out, struct worker *worker)
{
    struct buffer coded = {0};
    const bwz_status status = encode_streams(reads, method, out, &coded, worker);
    bwz_buffer_free(&coded);
    return status;
}

static bwz_status make_stream(struct buffer *stream, size_t size)
{
    TRY(bwz_buffer_renew(stream, size));
    stream->size = size;
    return BWZ_OK;
}

bwz_status bwz_reads_decode(struct byte_reader *reader, size_t size, struct reads *reads,
                            struct worker *worker)
{
    const uint64_t count = read_varint(reader), names_size = read_varint(reader);
    const struct span names = read_sized(reader);
    if (reader_failed(reader) || count > size / SHORTEST_RECORD || names_size > size)
        return BWZ_CORRUPT;
    TRY(make_stream(&reads->shapes, (size_t)count * sizeof(uint32_t)));
    TRY(make_stream(&reads->names, (size_t)names_size));
    TRY(bwz_names_decode(names, reads, &worker->scratch));
    uint64_t bases = 0;
    for (size_t i = 0; i < count; i++)
        bases += ((const uint32_t *)(void *)reads->shapes.data)[i] >> SHAPE_FLAG_BITS;
    if (bases == 0 || bases > size / 2)
        return bases == 0 ? BWZ_OK : BWZ_CORRUPT;
    const struct span qualities = read_sized(reader);
    TRY(bwz_inner_decode(reader, (size_t)bases, &reads->bases, worker));
    TRY(make_stream(&reads->qualities, (size_t)bases));
    return bwz_quality_coder()->decode(qualities, reads, &worker->scratch);
}

/* ---- Lines ---- */

bwz_status bwz_lines_encode(struct span lines, const struct block_method *method,
                            struct buffer *out, struct worker *worker)
{
    /* A directory must have a cursor, though this one means nothing. */
    struct directory directory = {.column_size = (uint32_t)lines.size,
                                  .cursors = {.shift = BWZ_BLOCKSIZELOG_MAX, .rows = {1}}};
    struct span coded;
    TRY(bwz_collection_forward(lines, &worker->workspace));
    TRY(bwz_pages_encode(&directory, method->coder, &coded, worker));
    TRY(bwz_append_varint(out, method->coder));
    return bwz_buffer_append(out, coded, 0);
}

bwz_status bwz_lines_decode(struct span part, uint8_t *lines, size_t size, struct worker *worker)
{
    if (part.size == 0 || part.data[0] >= CODER_COUNT)
        return part.size == 0 ? BWZ_CORRUPT : BWZ_NEEDS_NEWER;
    struct directory directory = {.column_size = (uint32_t)size};
    bwz_status status = bwz_directory_read(&directory, (struct span){part.data + 1, part.size - 1});
    if (status == BWZ_OK)
        status = bwz_pages_decode(&directory, (enum coder_id)part.data[0], lines, worker);
    bwz_directory_free(&directory);
    TRY(status);
    return bwz_collection_inverse((struct span){lines, size}, lines, &worker->workspace);
}
