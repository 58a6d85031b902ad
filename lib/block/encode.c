/* From a block's content to its payload. */
#include "base/check.h"
#include "block/models/modelled.h"
#include "block/sorted.h"

void bwz_block_store(struct span content, struct block_info *info)
{
    *info = all_zero(content) ? (struct block_info){BLOCK_ZEROS, content.size, 0, 0, 0}
                              : (struct block_info){BLOCK_STORED, content.size, content.size,
                                                    check_of(content, 0), 0};
}

/* Sorts, unless the models are sure to win, and keeps the smaller. */
static bwz_status encode_best(struct buffer *block, const struct block_method *method,
                              struct modelling *modelling, enum block_kind *kind,
                              struct worker *worker)
{
    const struct buffer *payload = &modelling->payload;
    TRY(bwz_modelled_encode(buffer_span(block), method, modelling, worker));
    const bool is_modelled = payload->size > 0 && payload->size < block->size;
    if (!is_modelled || !modelling->is_sure)
        TRY(bwz_sorted_encode(block, method, kind, worker));
    if (is_modelled && payload->size < block->size) {
        memcpy(block->data, payload->data, payload->size);
        block->size = payload->size;
        *kind = BLOCK_CODED;
    }
    return BWZ_OK;
}

bwz_status bwz_block_encode(struct buffer *block, const struct block_method *method,
                            struct block_info *info, struct worker *worker)
{
    if (method->reorders)
        TRY(bwz_reorder_lines(block, worker));
    bwz_block_store(buffer_span(block), info);
    if (info->kind == BLOCK_ZEROS)
        return BWZ_OK;
    struct modelling modelling = {0};
    enum block_kind kind = BLOCK_STORED;
    const bwz_status status = encode_best(block, method, &modelling, &kind, worker);
    bwz_buffer_free(&modelling.payload);
    /* The content's check is from before any filter, so that it covers their work too. */
    if (status == BWZ_OK && kind == BLOCK_CODED)
        *info = (struct block_info){BLOCK_CODED, info->content_size, block->size,
                                    check_of(buffer_span(block), 0), info->payload_check};
    return status;
}
