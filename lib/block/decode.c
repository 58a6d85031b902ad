/* From a block's payload to its content. */
#include "base/check.h"
#include "block/pages.h"
#include "block/payload.h"
#include "block/transforms.h"
#include "block/words/words.h"

bool bwz_block_is_plausible(const struct block_info *info)
{
    if (info->content_size == 0)
        return false;
    if (info->kind == BLOCK_ZEROS)
        return info->payload_size == 0;
    if (info->content_size > BWZ_BLOCKSIZE_MAX)
        return false;
    return info->kind == BLOCK_STORED
               ? info->payload_size == info->content_size
               : info->payload_size > 0 && info->payload_size < info->content_size;
}

bwz_status bwz_block_check_payload(const struct block_info *info, struct span payload)
{
    return check_matches(info->payload_check, check_of(payload, 0)) ? BWZ_OK
                                                                    : BWZ_error_checksum_wrong;
}

bwz_status bwz_payload_read(struct payload_layout *layout, const struct block_info *info,
                            const struct buffer *payload)
{
    *layout = (struct payload_layout){0};
    TRY(bwz_block_check_payload(info, buffer_span(payload)));
    struct byte_reader reader = {.bytes = buffer_span(payload)};
    const uint8_t filters = read_byte(&reader);
    const uint8_t transform = read_byte(&reader);
    const uint8_t coder = read_byte(&reader);
    if (filters > (ALL_FILTERS | FILTER_WORDS) || !bwz_is_transform(transform) ||
        coder >= CODER_COUNT)
        return BWZ_NEEDS_NEWER;
    layout->transform = (BWZ_Transform)transform;
    layout->coder = (enum coder_id)coder;
    TRY(bwz_filters_read(&layout->filters, filters & ALL_FILTERS, (size_t)info->content_size,
                         &reader));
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

bool bwz_payload_is_of_1_0(struct span payload)
{
    return payload.size >= ID_COUNT && payload.data[FILTERS_AT] <= ALL_FILTERS &&
           payload.data[CODER_AT] <= CODER_MIXING_FULL;
}

void bwz_payload_free(struct payload_layout *layout)
{
    bwz_lexicon_free(&layout->lexicon);
    bwz_directory_free(&layout->directory);
}

static bwz_status decode_payload(struct payload_layout *layout, struct buffer *content,
                                 struct worker *worker)
{
    struct directory *directory = &layout->directory;
    TRY(bwz_buffer_renew(content, layout->filters.sizes[0]));
    TRY(bwz_pages_decode(directory, layout->coder, content->data, worker));
    const struct column column = {content->data, directory->column_size, directory->checkpoints,
                                  directory->page_count + 1};
    TRY(bwz_restore_block(layout->transform, &column, &directory->cursors, worker));
    if (layout->lexicon.entries)
        TRY(bwz_words_undo(&layout->lexicon, content->data, column.size,
                           layout->filters.sizes[FILTER_COUNT], &worker->workspace));
    TRY(bwz_filters_undo(&layout->filters, content->data, &worker->workspace));
    content->size = layout->filters.sizes[0];
    return BWZ_OK;
}

bwz_status bwz_block_decode(const struct block_info *info, struct buffer *payload,
                            struct buffer *content, struct worker *worker)
{
    if (info->kind == BLOCK_STORED) {
        TRY(bwz_block_check_payload(info, buffer_span(payload)));
        const struct buffer spare = *content;
        *content = *payload;
        *payload = spare;
        return BWZ_OK;
    }
    struct payload_layout layout;
    bwz_status status = bwz_payload_read(&layout, info, payload);
    if (status == BWZ_OK)
        status = decode_payload(&layout, content, worker);
    bwz_payload_free(&layout);
    TRY(status);
    return check_matches(info->content_check, check_of(buffer_span(content), 0))
               ? BWZ_OK
               : BWZ_error_checksum_wrong;
}
