#include "block/payload.h"

#include "block/transforms.h"

bwz_status bwz_payload_parse(struct payload_layout *layout, struct span payload,
                             size_t content_size)
{
    *layout = (struct payload_layout){0};
    struct byte_reader reader = {.bytes = payload};
    const uint8_t filters = read_byte(&reader);
    layout->is_modelled = filters == FILTER_MODELS;
    if (layout->is_modelled)
        return BWZ_OK;
    const uint8_t transform = read_byte(&reader);
    const uint8_t coder = read_byte(&reader);
    if (filters > (ALL_FILTERS | FILTER_WORDS) || !bwz_is_transform(transform) ||
        coder >= CODER_COUNT)
        return BWZ_NEEDS_NEWER;
    layout->transform = (BWZ_Transform)transform;
    layout->coder = (enum coder_id)coder;
    TRY(bwz_filters_read(&layout->filters, filters & ALL_FILTERS, content_size, &reader));
    layout->directory.column_size = (uint32_t)layout->filters.sizes[FILTER_COUNT];
    if (filters & FILTER_WORDS) {
        const uint64_t size = read_varint(&reader);
        if (size == 0 || size >= layout->directory.column_size ||
            layout->directory.column_size < LEXICON_HEAD)
            return BWZ_CORRUPT;
        layout->directory.column_size = (uint32_t)size;
        TRY(bwz_lexicon_read(&layout->lexicon, &reader));
    }
    return bwz_directory_read(&layout->directory, reader_rest(&reader));
}

bwz_status bwz_payload_read(struct payload_layout *layout, const struct block_info *info,
                            const struct buffer *payload)
{
    const bwz_status status = bwz_block_check_payload(info, buffer_span(payload));
    if (status == BWZ_OK)
        return bwz_payload_parse(layout, buffer_span(payload), (size_t)info->content_size);
    *layout = (struct payload_layout){0};
    return status;
}

void bwz_payload_free(struct payload_layout *layout)
{
    bwz_lexicon_free(&layout->lexicon);
    bwz_directory_free(&layout->directory);
}
