#include <bwz/recover.h>
#include <errno.h>

#include "block/copies/history.h"
#include "block/pieces.h"
#include "file/store.h"
#include "frame/salvage.h"

#define SECTOR 512

/* The file as recovery reads it: a sector that cannot be read is zeros, and a store file's lost
 * header is back in its place. */
struct patched_file {
    const BWZ_IO *io;
    uint64_t size;
    struct encoded header;
};

static int64_t patched_read(void *opaque, void *dst, size_t size, uint64_t offset)
{
    const struct patched_file *file = opaque;
    if (offset < file->header.size) {
        size = MIN(size, file->header.size - (size_t)offset);
        memcpy(dst, file->header.bytes + offset, size);
        return (int64_t)size;
    }
    int64_t got = file->io->read(file->io->opaque, dst, size, offset);
    if (got >= 0 || errno != EIO || offset >= file->size)
        return got;
    size = (size_t)MIN(MIN(size, SECTOR - offset % SECTOR), file->size - offset);
    got = file->io->read(file->io->opaque, dst, size, offset);
    if (got >= 0 || errno != EIO)
        return got;
    memset(dst, 0, size);
    return (int64_t)size;
}

static int64_t patched_size(void *opaque)
{
    return (int64_t)((const struct patched_file *)opaque)->size;
}

struct lost_text {
    uint64_t start, end;
};

struct recovery {
    struct view view;
    /* For the segments of the present frame: */
    struct history history;
    struct buffer lost;    /* of struct lost_text, ascending */
    struct item copies;    /* that wait for their text, unless it is none */
    struct buffer segment; /* those, decoded */
    struct piece_run run;
    struct buffer payload, content;
    struct worker worker;
    int (*deliver)(void *opaque, const BWZ_Salvage *salvage);
    void *opaque;
};

/* No decoding gives this status. */
#define STOPPED BWZ_error_maxCode

static bwz_status hand_over(const struct recovery *recovery, BWZ_SalvageKind kind, uint64_t size,
                            const uint8_t *bytes)
{
    return recovery->deliver(recovery->opaque, &(BWZ_Salvage){kind, size, bytes}) == 0 ? BWZ_OK
                                                                                       : STOPPED;
}

static bwz_status report_loss(const struct recovery *recovery, uint64_t size)
{
    return hand_over(recovery, size > 0 ? BWZ_salvage_lost : BWZ_salvage_unknown, size, NULL);
}

/* A block that this build cannot decode is not lost, and must not be reported so. */
static bool is_damage(bwz_status status)
{
    return is_data_error(status) && status != BWZ_NEEDS_NEWER &&
           status != BWZ_error_dictionary_wrong &&
           status != BWZ_error_frameParameter_windowTooLarge;
}

/* ---- Frames ---- */

static bwz_status read_payload(struct recovery *recovery, const struct item *item)
{
    const uint64_t offset = item->offset + item->record.encoded.size,
                   size = item->record.block.payload_size;
    if (size > recovery->view.info.compressedSize - offset)
        return BWZ_error_truncated;
    TRY(bwz_buffer_renew(&recovery->payload, (size_t)size));
    recovery->payload.size = (size_t)size;
    return bwz_io_read(&recovery->view.source.io, recovery->payload.data, (size_t)size, offset);
}

static bwz_status decode(struct recovery *recovery, const struct item *item)
{
    const struct block_info *block = &item->record.block;
    TRY(read_payload(recovery, item));
    if (block->content_size > recovery->view.block_size_max)
        return BWZ_error_frameParameter_windowTooLarge;
    return bwz_block_decode(block, &recovery->payload, &recovery->content, &recovery->worker);
}

static void forget_text(struct recovery *recovery)
{
    const uint64_t window = MIN(recovery->view.window_max, (uint64_t)1 << WINDOW_LOG_MAX);
    bwz_history_start(&recovery->history, (size_t)window, recovery->view.source.dictionary);
    recovery->lost.size = 0;
}

/* The text that is missing below this address is lost. */
static bwz_status lose_text_below(struct recovery *recovery, uint64_t address)
{
    if (address < recovery->history.size)
        forget_text(recovery);
    const struct lost_text lost = {recovery->history.size, address};
    if (lost.start == lost.end)
        return BWZ_OK;
    TRY(bwz_buffer_append(&recovery->lost, (struct span){(const void *)&lost, sizeof lost},
                          SIZE_MAX));
    return bwz_history_add(&recovery->history,
                           (struct span){NULL, (size_t)(lost.end - lost.start)});
}

/* Shortens `*size` to where the answer changes. */
static bool is_lost_text(const struct recovery *recovery, uint64_t address, uint64_t *size)
{
    const struct lost_text *lost = (const void *)recovery->lost.data;
    for (size_t i = recovery->lost.size / sizeof *lost; i-- > 0 && lost[i].end > address;) {
        const bool is_within = lost[i].start <= address;
        *size = MIN(*size, (is_within ? lost[i].end : lost[i].start) - address);
        if (is_within)
            return true;
    }
    return false;
}

static bwz_status hand_over_parts(const struct recovery *recovery, const struct segment *segment,
                                  struct span own_text)
{
    for (uint64_t offset = 0, size; offset < segment->parts[segment->part_count - 1].end;
         offset += size) {
        int64_t address;
        size = bwz_segment_find(segment, offset, &address);
        const struct surroundings found = bwz_history_find(&recovery->history, own_text, address);
        size = found.at ? MIN(size, found.after) : size;
        const bool is_lost =
            !found.at || (address >= 0 && is_lost_text(recovery, (uint64_t)address, &size));
        TRY(is_lost ? report_loss(recovery, size)
                    : hand_over(recovery, BWZ_salvage_bytes, size, found.at));
    }
    return BWZ_OK;
}

/* Hands over the segment that waits, if one does. `text` may be its own, if that is at `address`.
 */
static bwz_status finish_segment(struct recovery *recovery, struct span text, uint64_t address)
{
    if (recovery->copies.kind == ITEM_NONE)
        return BWZ_OK;
    recovery->copies.kind = ITEM_NONE;
    const struct block_info *block = &recovery->copies.record.block;
    bwz_status status = read_payload(recovery, &recovery->copies);
    if (status == BWZ_OK)
        status = bwz_segment_decode(&recovery->segment, block, &recovery->payload,
                                    recovery->view.source.dictionary, &recovery->worker);
    if (is_damage(status))
        return report_loss(recovery, block->content_size);
    TRY(status);
    const struct segment *segment = (const void *)recovery->segment.data;
    if (segment->head.reach > recovery->history.window)
        return BWZ_error_frameParameter_windowTooLarge;
    TRY(lose_text_below(recovery, segment->head.text_offset));
    const bool is_own =
        address == segment->head.text_offset && text.size == segment->head.text_size;
    return hand_over_parts(recovery, segment, is_own ? text : (struct span){0});
}

static bwz_status finish_without_text(struct recovery *recovery)
{
    return finish_segment(recovery, (struct span){0}, 0);
}

static bwz_status take_text(struct recovery *recovery, const struct item *item)
{
    const bwz_status status = decode(recovery, item);
    if (is_damage(status))
        return finish_without_text(recovery);
    TRY(status);
    const struct span text = buffer_span(&recovery->content);
    TRY(finish_segment(recovery, text, item->record.content_offset));
    TRY(lose_text_below(recovery, item->record.content_offset));
    return bwz_history_add(&recovery->history, text);
}

static bwz_status take_run(struct recovery *recovery, struct item *item)
{
    struct block_info *block = &item->record.block;
    TRY(read_payload(recovery, item));
    TRY(bwz_run_start(&recovery->run, block, item->record.check, recovery->view.source.dictionary));
    size_t used;
    const bwz_status status =
        bwz_run_decode_all(&recovery->run, buffer_span(&recovery->payload), &used);
    TRY(is_damage(status) ? BWZ_OK : status);
    const struct span content = run_content(&recovery->run);
    block->content_size = content.size;
    block->payload_size = used;
    item->size = record_size(&item->record);
    return content.size > 0 ? hand_over(recovery, BWZ_salvage_bytes, content.size, content.data)
                            : BWZ_OK;
}

static bwz_status take_block(void *context, struct item *item)
{
    struct recovery *recovery = context;
    const struct block_info *block = &item->record.block;
    if (item->record.purpose == FOR_TEXT)
        return take_text(recovery, item);
    TRY(finish_without_text(recovery));
    if (block->kind == BLOCK_COPIES) {
        recovery->copies = *item;
        return BWZ_OK;
    }
    if (is_run(item))
        return take_run(recovery, item);
    if (block->kind == BLOCK_ZEROS)
        return hand_over(recovery, BWZ_salvage_zeros, block->content_size, NULL);
    const bwz_status status = decode(recovery, item);
    if (is_damage(status))
        return report_loss(recovery, block->content_size);
    TRY(status);
    return hand_over(recovery, BWZ_salvage_bytes, block->content_size, recovery->content.data);
}

/* Copies from another frame's text would give wrong bytes, and pass every check. */
static bwz_status take_boundary(void *context)
{
    TRY(finish_without_text(context));
    forget_text(context);
    return BWZ_OK;
}

static bwz_status take_loss(void *context, uint64_t size)
{
    TRY(finish_without_text(context));
    return report_loss(context, size);
}

/* ---- Store files ---- */

static bwz_status recover_extent(struct recovery *recovery, uint64_t offset, BWZ_Extent extent)
{
    const uint64_t size = extent.end - offset;
    if (extent.kind != BWZ_extent_data)
        return hand_over(recovery,
                         extent.kind == BWZ_extent_hole ? BWZ_salvage_zeros : BWZ_salvage_lost,
                         size, NULL);
    TRY(view_check_block(&recovery->view, bwz_extents_find(&recovery->view.map, offset)->block));
    TRY(bwz_buffer_renew(&recovery->content, (size_t)size));
    bwz_view_read_ahead(&recovery->view, (size_t)size, offset);
    const bwz_status status =
        bwz_view_read(&recovery->view, recovery->content.data, (size_t)size, offset);
    if (is_damage(status))
        return report_loss(recovery, size);
    TRY(status);
    return hand_over(recovery, BWZ_salvage_bytes, size, recovery->content.data);
}

static bwz_status recover_store_file(struct recovery *recovery)
{
    const BWZ_Info *info = &recovery->view.info;
    for (uint64_t offset = 0; offset < info->contentSize;) {
        const BWZ_Extent extent = bwz_view_extent(&recovery->view, offset, info->contentSize);
        TRY(recover_extent(recovery, offset, extent));
        offset = extent.end;
    }
    return info->isUnfinished || info->ignoredSize > 0 ? report_loss(recovery, 0) : BWZ_OK;
}

static bwz_status recover(struct recovery *recovery, struct patched_file *file,
                          struct window *window)
{
    struct frame_header header;
    const bwz_status parsed = bwz_read_header(window, 0, &header);
    uint32_t id = 0;
    if (is_data_error(parsed))
        TRY(bwz_salvage_id(window, &id));
    if (id != 0)
        file->header = bwz_store_header(id).encoded;

    struct store_state state;
    const bool is_store = id != 0 || (parsed == BWZ_OK && header.is_store);
    const bwz_status status = is_store ? bwz_store_load(&recovery->view, &state, 0) : BWZ_CORRUPT;
    if (!is_damage(status))
        return status == BWZ_OK ? recover_store_file(recovery) : status;
    recovery->view.info.compressedSize = file->size;
    forget_text(recovery);
    TRY(bwz_salvage_frames(
        window, &(struct salvage_visitor){recovery, take_block, take_boundary, take_loss}));
    return finish_without_text(recovery);
}

size_t BWZ_recover(const BWZ_IO *io, const BWZ_ReaderOptions *options,
                   int (*deliver)(void *opaque, const BWZ_Salvage *salvage), void *opaque)
{
    return BWZ_recover_usingDDict(io, options, NULL, deliver, opaque);
}

size_t BWZ_recover_usingDDict(const BWZ_IO *io, const BWZ_ReaderOptions *options,
                              const BWZ_DDict *ddict,
                              int (*deliver)(void *opaque, const BWZ_Salvage *salvage),
                              void *opaque)
{
    struct patched_file file = {.io = io};
    const BWZ_IO patched = {.opaque = &file, .read = patched_read, .size = patched_size};
    struct recovery recovery = {.deliver = deliver, .opaque = opaque};
    bwz_status status = bwz_view_init(&recovery.view, &patched, options);
    recovery.view.source.dictionary = ddict ? ddict->dictionary : NULL;
    if (status == BWZ_OK)
        status = bwz_io_size(io, &file.size);
    struct window window = {.io = &patched, .end = file.size};
    if (status == BWZ_OK)
        status = recover(&recovery, &file, &window);
    bwz_view_close(&recovery.view);
    bwz_buffer_free(&window.bytes);
    bwz_buffer_free(&recovery.payload);
    bwz_buffer_free(&recovery.content);
    bwz_buffer_free(&recovery.history.ring);
    bwz_buffer_free(&recovery.lost);
    bwz_buffer_free(&recovery.segment);
    bwz_run_free(&recovery.run);
    bwz_worker_free(&recovery.worker);
    return to_result(status == STOPPED ? BWZ_OK : status);
}

unsigned BWZ_isStoreRemnant(const BWZ_IO *io)
{
    struct window window = {.io = io};
    struct trailer last;
    struct frame_header header;
    uint32_t id = 0;
    const bool is_remnant = bwz_io_size(io, &window.end) == BWZ_OK &&
                            bwz_read_last_trailer(&window, window.end, &last) == BWZ_OK &&
                            is_data_error(bwz_read_header(&window, 0, &header)) &&
                            bwz_salvage_id(&window, &id) == BWZ_OK && id != 0;
    bwz_buffer_free(&window.bytes);
    return is_remnant;
}
