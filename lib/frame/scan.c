#include "frame/scan.h"

#define SEARCH_STEP (64 * KIB)

bwz_status bwz_read_header(struct window *window, uint64_t offset, struct frame_header *header)
{
    struct span bytes;
    TRY(bwz_window_read(window, offset, ENCODED_MAX, &bytes));
    return bwz_header_parse(header, bytes);
}

bwz_status bwz_read_last_trailer(struct window *window, uint64_t end, struct trailer *trailer)
{
    const size_t size = (size_t)MIN(end, (uint64_t)ENCODED_MAX);
    struct span bytes;
    TRY(bwz_window_read(window, end - size, size, &bytes));
    return bwz_trailer_parse_last(trailer, bytes);
}

bwz_status bwz_skip_zeros(struct window *window, uint64_t *offset)
{
    for (size_t step = 1; *offset < window->end; step = SEARCH_STEP) {
        struct span bytes;
        TRY(bwz_window_read(window, *offset, step, &bytes));
        for (size_t i = 0; i < bytes.size; i++, ++*offset)
            if (bytes.data[i] != 0)
                return BWZ_OK;
    }
    return BWZ_OK;
}

bwz_status bwz_skip_zeros_back(struct window *window, uint64_t *end)
{
    for (size_t step = ENCODED_MAX; *end > 0; step = SEARCH_STEP) {
        const size_t size = (size_t)MIN(*end, step);
        struct span bytes;
        TRY(bwz_window_read(window, *end - size, size, &bytes));
        for (size_t i = bytes.size; i > 0; i--, --*end)
            if (bytes.data[i - 1] != 0)
                return BWZ_OK;
    }
    return BWZ_OK;
}

static bwz_status accept_trailer(const struct scanner *scanner, const struct item *item)
{
    const struct trailer *trailer = &item->trailer;
    const uint64_t position = item->offset - scanner->origin;
    if (is_end(trailer) ? trailer->end.position != position : !scanner->header.is_store)
        return BWZ_error_block_misplaced;
    const uint64_t seed = is_end(trailer)
                              ? bwz_end_seed(&scanner->header, trailer->type, scanner->last_check)
                              : update_seed(&scanner->header, position);
    return bwz_trailer_verify(trailer, seed) ? BWZ_OK : BWZ_error_checksum_wrong;
}

static bwz_status accept_record(struct scanner *scanner, struct item *item)
{
    const struct record *record = &item->record;
    const uint64_t position = record->position ? record->position : scanner->header.encoded.size;
    if (position != item->offset - scanner->origin)
        return BWZ_error_block_misplaced;
    if (scanner->header.is_store && is_foreign_to_store(record->block.kind, record->purpose))
        return BWZ_CORRUPT;
    if (is_run(item))
        TRY(bwz_item_measure_run(scanner->window, item));
    if (item->size > scanner->window->end - item->offset)
        return BWZ_error_truncated;
    scanner->last_check = record->check;
    return BWZ_OK;
}

bwz_status bwz_scan_item(struct scanner *scanner, uint64_t offset, struct item *item)
{
    struct span bytes;
    TRY(bwz_window_read(scanner->window, offset, ENCODED_MAX, &bytes));
    TRY(bwz_item_parse(item, bytes, offset, scanner->header.id));
    if (item->kind == ITEM_HEADER) {
        *item = (struct item){.offset = offset};
        return BWZ_error_checksum_wrong;
    }
    return item->kind == ITEM_TRAILER ? accept_trailer(scanner, item)
                                      : accept_record(scanner, item);
}

/* A quick look that rules out nearly every offset. */
static bool may_stand_at(struct span bytes, uint64_t position)
{
    return starts_trailer(bytes.data[0]) || bwz_record_position(bytes) == position;
}

bwz_status bwz_scan_next(struct scanner *scanner, uint64_t offset, struct item *item)
{
    for (;;) {
        const bwz_status status = bwz_scan_item(scanner, offset, item);
        /* A whole header with its payload cut short is the end: nothing can lie beyond it. */
        if (!is_data_error(status) || status == BWZ_NEEDS_NEWER ||
            (status == BWZ_error_truncated && item->size > 0))
            return status;
        struct span bytes = {0};
        do {
            if (++offset >= scanner->window->end)
                return BWZ_error_truncated;
            if (bytes.size > RECORD_HEADER_MAX)
                bytes = (struct span){bytes.data + 1, bytes.size - 1};
            else
                TRY(bwz_window_read_ahead(scanner->window, offset, ENCODED_MAX, &bytes));
        } while (!may_stand_at(bytes, offset - scanner->origin));
    }
}

bwz_status bwz_pass_skippable(struct window *window, uint64_t *offset)
{
    struct span bytes;
    uint64_t size;
    TRY(bwz_window_read(window, *offset, SKIPPABLE_HEADER_SIZE, &bytes));
    TRY(bwz_skippable_parse(bytes, &size));
    if (size > window->end - *offset)
        return BWZ_error_truncated;
    *offset += size;
    return BWZ_OK;
}

bwz_status bwz_pass_frame(struct window *window, uint64_t *offset,
                          const struct block_visitor *visitor)
{
    const bwz_status skipped = bwz_pass_skippable(window, offset);
    if (skipped != BWZ_error_prefix_unknown)
        return skipped;
    struct scanner scanner = {.window = window, .origin = *offset};
    const bwz_status status = bwz_read_header(window, *offset, &scanner.header);
    TRY(status == BWZ_error_prefix_unknown && *offset > 0 ? BWZ_error_trailing_data : status);
    *offset += scanner.header.encoded.size;
    struct item item;
    do {
        item.kind = ITEM_NONE;
        const bwz_status found = bwz_scan_item(&scanner, *offset, &item);
        /* A run that is cut short still has its whole pieces. */
        const bool is_there = found == BWZ_OK || (found == BWZ_error_truncated && is_run(&item) &&
                                                  item.record.block.content_size > 0);
        if (visitor && is_there && item.kind == ITEM_RECORD && !item.record.is_index &&
            item.record.purpose != FOR_OUTLINE)
            TRY(visitor->visit(visitor->context, &scanner.header, &item));
        TRY(found);
        *offset += item.size;
    } while (item.kind != ITEM_TRAILER);
    return BWZ_OK;
}

bwz_status bwz_diagnose(struct window *window, const struct block_visitor *visitor)
{
    uint64_t offset = 0;
    do {
        TRY(bwz_pass_frame(window, &offset, visitor));
        TRY(bwz_skip_zeros(window, &offset));
    } while (offset < window->end);
    return BWZ_CORRUPT;
}

size_t BWZ_findFrameCompressedSize(const void *src, size_t srcSize)
{
    if (!src && srcSize > 0)
        return to_result(BWZ_error_srcBuffer_wrong);
    struct window window = window_on((struct span){src, srcSize});
    uint64_t end = 0;
    const bwz_status status = bwz_pass_frame(&window, &end, NULL);
    return status == BWZ_OK ? (size_t)end : to_result(status);
}
