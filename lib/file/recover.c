#include <bwz/recover.h>
#include <errno.h>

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

struct recovery {
    struct view view;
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

static bwz_status take_loss(void *context, uint64_t size)
{
    return hand_over(context, size > 0 ? BWZ_salvage_lost : BWZ_salvage_unknown, size, NULL);
}

/* A block that this build cannot decode is not lost, and must not be reported so. */
static bool is_damage(bwz_status status)
{
    return is_data_error(status) && status != BWZ_NEEDS_NEWER &&
           status != BWZ_error_frameParameter_windowTooLarge;
}

static bwz_status decode(struct recovery *recovery, const struct block_info *block, uint64_t offset)
{
    if (block->payload_size > recovery->view.info.compressedSize - offset)
        return BWZ_error_truncated;
    if (block->content_size > recovery->view.block_size_max)
        return BWZ_error_frameParameter_windowTooLarge;
    TRY(bwz_buffer_renew(&recovery->payload, (size_t)block->payload_size));
    recovery->payload.size = (size_t)block->payload_size;
    TRY(bwz_io_read(&recovery->view.io, recovery->payload.data, recovery->payload.size, offset));
    return bwz_block_decode(block, &recovery->payload, &recovery->content, &recovery->worker);
}

static bwz_status take_block(void *context, const struct block_info *block, uint64_t offset)
{
    struct recovery *recovery = context;
    if (block->kind == BLOCK_ZEROS)
        return hand_over(recovery, BWZ_salvage_zeros, block->content_size, NULL);
    const bwz_status status = decode(recovery, block, offset);
    if (is_damage(status))
        return take_loss(recovery, block->content_size);
    TRY(status);
    return hand_over(recovery, BWZ_salvage_bytes, block->content_size, recovery->content.data);
}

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
        return take_loss(recovery, size);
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
    return info->isUnfinished || info->ignoredSize > 0 ? take_loss(recovery, 0) : BWZ_OK;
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
    return bwz_salvage_frames(window, &(struct salvage_visitor){recovery, take_block, take_loss});
}

size_t BWZ_recover(const BWZ_IO *io, const BWZ_ReaderOptions *options,
                   int (*deliver)(void *opaque, const BWZ_Salvage *salvage), void *opaque)
{
    struct patched_file file = {.io = io};
    const BWZ_IO patched = {.opaque = &file, .read = patched_read, .size = patched_size};
    struct recovery recovery = {.deliver = deliver, .opaque = opaque};
    bwz_status status = bwz_view_init(&recovery.view, &patched, options);
    if (status == BWZ_OK)
        status = bwz_io_size(io, &file.size);
    struct window window = {.io = &patched, .end = file.size};
    if (status == BWZ_OK)
        status = recover(&recovery, &file, &window);
    bwz_view_close(&recovery.view);
    bwz_buffer_free(&window.bytes);
    bwz_buffer_free(&recovery.payload);
    bwz_buffer_free(&recovery.content);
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
