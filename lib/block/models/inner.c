#include "block/models/inner.h"

#include "block/models/stretches.h"
#include "block/sorted.h"

bwz_status bwz_inner_encode(struct buffer *bytes, const struct block_method *method,
                            struct buffer *out, struct worker *worker)
{
    if (bytes->size == 0)
        return BWZ_OK;
    enum block_kind kind;
    TRY(bwz_sorted_encode(bytes, method, &kind, worker));
    TRY(bwz_append_varint(out, kind));
    return bwz_append_sized(out, (struct span){bytes->data, kind == BLOCK_ZEROS ? 0 : bytes->size});
}

bwz_status bwz_inner_decode(struct byte_reader *reader, size_t size, struct buffer *bytes,
                            struct worker *worker)
{
    TRY(bwz_buffer_renew(bytes, size));
    if (size == 0)
        return BWZ_OK;
    const uint8_t kind = read_byte(reader);
    const struct span payload = read_sized(reader);
    if (reader_failed(reader))
        return BWZ_CORRUPT;
    bytes->size = size;
    if (kind == BLOCK_ZEROS && payload.size == 0) {
        memset(bytes->data, 0, size);
        return BWZ_OK;
    }
    if (kind == BLOCK_STORED && payload.size == size) {
        memcpy(bytes->data, payload.data, size);
        return BWZ_OK;
    }
    if (kind != BLOCK_CODED || payload.size < ID_COUNT)
        return BWZ_CORRUPT;
    struct payload_layout layout;
    bwz_status status = bwz_payload_parse(&layout, payload, size);
    if (status == BWZ_OK)
        status = layout.is_modelled ? BWZ_CORRUPT : bwz_sorted_decode(&layout, bytes, worker);
    bwz_payload_free(&layout);
    return status;
}
