#include "file/compact.h"

#include <errno.h>

/* A smaller hole is filled with zeros, so that its neighbours can share a block. */
#define SMALLEST_HOLE (64 * KIB)
#define COPY_STEP (256 * KIB)

/* The new frame. It goes through the same pipeline as any other write. */
struct rewrite {
    struct view *old;
    struct appender appender;
    struct dirty dirty;
    struct buffer bytes;
    uint64_t start; /* of its records in the file */
};

static void start_rewrite(struct rewrite *rewrite, const struct dirty *file,
                          const struct frame_header *header, uint64_t start)
{
    *rewrite = (struct rewrite){.old = file->view, .start = start};
    bwz_appender_start_body(&rewrite->appender, &file->view->source.io, header, start);
    bwz_dirty_init(&rewrite->dirty, file->view->map.cache);
    rewrite->dirty.appender = &rewrite->appender;
    rewrite->dirty.method = file->method;
    rewrite->dirty.block_size = file->block_size;
}

static void free_rewrite(struct rewrite *rewrite)
{
    const int error = errno;
    bwz_dirty_discard(&rewrite->dirty);
    bwz_appender_free(&rewrite->appender);
    bwz_buffer_free(&rewrite->bytes);
    errno = error;
}

/* Compresses a range anew: of the view or, if `is_plain`, of the backing file itself. */
static bwz_status recode(struct rewrite *rewrite, uint64_t start, uint64_t end, bool is_plain)
{
    while (start < end) {
        const size_t size = dirty_piece(&rewrite->dirty, start, MIN(end - start, COPY_STEP));
        TRY(bwz_buffer_renew(&rewrite->bytes, size));
        TRY(is_plain ? bwz_io_read(&rewrite->old->source.io, rewrite->bytes.data, size, start)
                     : bwz_view_read(rewrite->old, rewrite->bytes.data, size, start));
        TRY(bwz_dirty_write(&rewrite->dirty, (struct span){rewrite->bytes.data, size}, start));
        start += size;
    }
    return BWZ_OK;
}

static bwz_status copy_block(struct rewrite *rewrite, const struct extent *extent)
{
    TRY(bwz_dirty_drain(&rewrite->dirty));
    struct block_info info;
    TRY(bwz_read_block(&rewrite->old->source.io, &extent->block->place, &info, &rewrite->bytes));
    TRY(bwz_block_check_payload(&info, buffer_span(&rewrite->bytes)));
    struct block_place place;
    return bwz_append_block(&rewrite->appender, extent->start, &info, buffer_span(&rewrite->bytes),
                            &place);
}

static bool is_worth_keeping(const struct extent *extent, size_t block_size)
{
    const uint64_t size = extent->end - extent->start;
    return extent->block && size == extent->block->place.content_size && size >= block_size;
}

static bwz_status rewrite_extents(struct rewrite *rewrite)
{
    const size_t block_size = rewrite->dirty.block_size;
    uint64_t done = 0;
    bool has_open_chunk = false;
    for (const struct extent *extent; (extent = bwz_extents_find(&rewrite->old->map, done));
         done = extent->end) {
        const bool joins = has_open_chunk && extent->start - done < SMALLEST_HOLE &&
                           extent->start / block_size == done / block_size;
        has_open_chunk = !is_worth_keeping(extent, block_size);
        if (!has_open_chunk) {
            TRY(copy_block(rewrite, extent));
            continue;
        }
        /* An open chunk before a hole must go out first, or the frame would be out of order. */
        if (!joins && extent->start > done)
            TRY(bwz_dirty_drain(&rewrite->dirty));
        TRY(recode(rewrite, joins ? done : extent->start, extent->end, false));
    }
    return BWZ_OK;
}

static bwz_status copy_bytes(const BWZ_IO *source, uint64_t from, const BWZ_IO *io, uint64_t to,
                             uint64_t size)
{
    struct buffer bytes = {0};
    bwz_status status = bwz_buffer_reserve(&bytes, (size_t)MIN(size, COPY_STEP));
    for (uint64_t done = 0; status == BWZ_OK && done < size; done += bytes.size) {
        bytes.size = (size_t)MIN(size - done, COPY_STEP);
        status = bwz_io_read(source, bytes.data, bytes.size, from + done);
        if (status == BWZ_OK)
            status = bwz_io_write(io, buffer_span(&bytes), to + done);
    }
    const int error = errno;
    bwz_buffer_free(&bytes);
    errno = error;
    return status;
}

static bwz_status put_move(const BWZ_IO *io, uint64_t start, uint64_t size,
                           struct store_state *state)
{
    struct trailer move = {.type = TRAILER_MOVE, .move = {start, size}};
    bwz_trailer_encode(&move, update_seed(&state->header, start + size));
    TRY(bwz_io_write(io, encoded_span(&move.encoded), start + size));
    state->move_start = start;
    state->move_size = size;
    return BWZ_OK;
}

/* Ends the new frame and appends the move record. */
static bwz_status announce(struct rewrite *rewrite, uint64_t content_size,
                           struct store_state *state)
{
    const BWZ_IO *io = rewrite->appender.io;
    TRY(bwz_dirty_drain(&rewrite->dirty));
    TRY(bwz_append_commit(&rewrite->appender, content_size));
    const uint64_t size = rewrite->appender.state.end - BWZ_STORE_HEADER_SIZE;
    uint64_t start = rewrite->start;
    /* The move must not overwrite its own source. */
    if (start < BWZ_STORE_HEADER_SIZE + size) {
        TRY(copy_bytes(io, start, io, start + size, size));
        start += size;
    }
    TRY(bwz_io_sync(io));
    return put_move(io, start, size, state);
}

bwz_status bwz_compact_prepare(const struct dirty *file, uint64_t content_size)
{
    struct appender *appender = file->appender;
    TRY(bwz_append_cut_tail(appender));
    struct rewrite rewrite;
    start_rewrite(&rewrite, file, &appender->state.header, appender->state.end);
    bwz_status status = rewrite_extents(&rewrite);
    if (status == BWZ_OK)
        status = announce(&rewrite, content_size, &appender->state);
    free_rewrite(&rewrite);
    if (status != BWZ_OK) {
        const int error = errno;
        appender->has_tail = true;
        bwz_append_cut_tail(appender);
        errno = error;
    }
    return status;
}

bwz_status bwz_compact_finish(const BWZ_IO *io, const struct store_state *state)
{
    TRY(bwz_io_sync(io));
    /* The same header, which mends it if it was damaged. */
    TRY(bwz_io_write(io, encoded_span(&state->header.encoded), 0));
    TRY(copy_bytes(io, state->move_start, io, BWZ_STORE_HEADER_SIZE, state->move_size));
    TRY(bwz_io_sync(io));
    TRY(bwz_io_truncate(io, BWZ_STORE_HEADER_SIZE + state->move_size));
    return bwz_io_sync(io);
}

/* If all has gone well so far, writes the header and moves the frame. Otherwise cuts the file back
 * to `size`. */
static bwz_status switch_over(const BWZ_IO *io, const struct store_state *state, uint64_t size,
                              bwz_status status)
{
    if (status == BWZ_OK)
        status = bwz_io_sync(io);
    if (status == BWZ_OK)
        status = bwz_io_write(io, encoded_span(&state->header.encoded), 0);
    if (status == BWZ_OK)
        return bwz_compact_finish(io, state);
    const int error = errno;
    bwz_io_truncate(io, size);
    errno = error;
    return status;
}

bwz_status bwz_compact_plain(const struct dirty *file)
{
    const BWZ_IO *io = &file->view->source.io;
    struct store_state state = {0};
    uint64_t size;
    TRY(bwz_io_size(io, &size));
    if (size == 0)
        return BWZ_OK;
    TRY(bwz_new_store_header(&state.header));
    struct rewrite rewrite;
    start_rewrite(&rewrite, file, &state.header, MAX(size, BWZ_STORE_HEADER_SIZE));
    bwz_status status = recode(&rewrite, 0, size, true);
    if (status == BWZ_OK)
        status = announce(&rewrite, size, &state);
    free_rewrite(&rewrite);
    return switch_over(io, &state, size, status);
}

bwz_status bwz_compact_from(const BWZ_IO *io, const BWZ_IO *from, const struct store_state *frame)
{
    struct store_state state = {.header = frame->header};
    uint64_t size;
    TRY(bwz_io_size(io, &size));
    /* The move must not overwrite its own source. */
    const uint64_t start = MAX(size, frame->end), body_size = frame->end - BWZ_STORE_HEADER_SIZE;
    bwz_status status = copy_bytes(from, BWZ_STORE_HEADER_SIZE, io, start, body_size);
    if (status == BWZ_OK)
        status = put_move(io, start, body_size, &state);
    return switch_over(io, &state, size, status);
}
