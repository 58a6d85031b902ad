/* From a block's payload to its content. */
#include "base/check.h"
#include "block/copies/segment.h"
#include "block/models/modelled.h"
#include "block/sorted.h"

bool bwz_block_is_plausible(const struct block_info *info)
{
    if (info->content_size == 0)
        return false;
    if (info->kind == BLOCK_ZEROS)
        return info->payload_size == 0;
    if (info->content_size > BWZ_BLOCKSIZE_MAX)
        return false;
    if (info->kind == BLOCK_COPIES)
        return info->payload_size > 0 && info->payload_size <= COPIES_PAYLOAD_MAX;
    return info->kind == BLOCK_STORED
               ? info->payload_size == info->content_size
               : info->payload_size > 0 && info->payload_size < info->content_size;
}

bwz_status bwz_block_check_payload(const struct block_info *info, struct span payload)
{
    return check_matches(info->payload_check, check_of(payload, 0)) ? BWZ_OK
                                                                    : BWZ_error_checksum_wrong;
}

bool bwz_payload_is_of_1_0(struct span payload)
{
    return payload.size >= ID_COUNT && payload.data[FILTERS_AT] <= ALL_FILTERS &&
           payload.data[CODER_AT] <= CODER_MIXING_FULL;
}

bwz_status bwz_block_decode(const struct block_info *info, struct buffer *payload,
                            struct buffer *content, struct worker *worker)
{
    if (info->kind == BLOCK_ZEROS) {
        TRY(bwz_buffer_renew(content, (size_t)info->content_size));
        content->size = (size_t)info->content_size;
        memset(content->data, 0, content->size);
        return BWZ_OK;
    }
    if (info->kind == BLOCK_STORED) {
        TRY(bwz_block_check_payload(info, buffer_span(payload)));
        swap_buffers(content, payload);
        return BWZ_OK;
    }
    struct payload_layout layout;
    bwz_status status = bwz_payload_read(&layout, info, payload);
    if (status == BWZ_OK)
        status = layout.is_modelled
                     ? bwz_modelled_decode(buffer_span(payload), (size_t)info->content_size,
                                           content, worker)
                     : bwz_sorted_decode(&layout, content, worker);
    bwz_payload_free(&layout);
    TRY(status);
    return check_matches(info->content_check, check_of(buffer_span(content), 0))
               ? BWZ_OK
               : BWZ_error_checksum_wrong;
}
