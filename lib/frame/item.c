#include "frame/item.h"

#include "block/pieces.h"

bool bwz_may_start_item(uint8_t first_byte)
{
    return starts_trailer(first_byte) || first_byte == (uint8_t)BWZ_MAGICNUMBER ||
           bwz_may_start_record(first_byte);
}

bwz_status bwz_item_parse(struct item *item, struct span bytes, uint64_t offset, uint32_t id)
{
    item->kind = ITEM_NONE;
    item->offset = offset;
    item->size = 0;
    if (bytes.size > 0 && starts_trailer(bytes.data[0])) {
        TRY(bwz_trailer_parse(&item->trailer, bytes));
        item->kind = ITEM_TRAILER;
        item->size = item->trailer.encoded.size;
    } else if (bwz_header_parse(&item->header, bytes) == BWZ_OK) {
        item->kind = ITEM_HEADER;
        item->size = item->header.encoded.size;
    } else {
        TRY(bwz_record_parse(&item->record, bytes, id));
        item->kind = ITEM_RECORD;
        item->size = record_size(&item->record);
    }
    return BWZ_OK;
}

bwz_status bwz_item_measure_run(struct window *window, struct item *item)
{
    struct block_info *block = &item->record.block;
    for (struct piece_head head = {.content_size = 1}; head.content_size > 0;) {
        struct span bytes;
        if (item_end(item) >= window->end)
            return BWZ_error_truncated;
        TRY(bwz_window_read_ahead(window, item_end(item), PIECE_HEAD_MAX, &bytes));
        TRY(bwz_piece_parse(&head, bytes));
        if (block->content_size + head.content_size > RUN_MAX)
            return BWZ_CORRUPT;
        if (head.size + head.payload_size > window->end - item_end(item))
            return BWZ_error_truncated;
        block->content_size += head.content_size;
        block->payload_size += head.size + head.payload_size;
        item->size = record_size(&item->record);
    }
    return block->content_size > 0 ? BWZ_OK : BWZ_CORRUPT;
}

bwz_status bwz_item_check_payload(struct window *window, const struct item *item)
{
    const struct block_info *block = &item->record.block;
    if (block->payload_size == 0)
        return BWZ_OK;
    if (record_size(&item->record) > window->end - item->offset)
        return BWZ_error_truncated;
    struct span payload;
    TRY(bwz_window_read(window, item->offset + item->record.encoded.size,
                        (size_t)block->payload_size, &payload));
    return bwz_block_check_payload(block, payload);
}
