/* From a block's payload to its content. */
#include "base/check.h"
#include "block/pages.h"
#include "block/payload.h"
#include "block/transforms.h"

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
    if (filters > ALL_FILTERS || !bwz_is_transform(transform) || coder >= CODER_COUNT)
        return BWZ_NEEDS_NEWER;
    layout->transform = (BWZ_Transform)transform;
    layout->coder = (enum coder_id)coder;
    TRY(bwz_filters_read(&layout->filters, filters, (size_t)info->content_size, &reader));
    layout->directory.column_size = (uint32_t)layout->filters.sizes[FILTER_COUNT];
    return bwz_directory_read(&layout->directory, reader_rest(&reader));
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
    bwz_directory_free(&layout.directory);
    TRY(status);
    return check_matches(info->content_check, check_of(buffer_span(content), 0))
               ? BWZ_OK
               : BWZ_error_checksum_wrong;
}
