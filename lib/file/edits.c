/* Changing an updatable file's content. */
#include <errno.h>
#include <stdlib.h>

#include "base/check.h"
#include "file/file.h"
#include "file/room.h"
#include "file/store.h"

static bool reserve(BWZ_File *file, size_t more)
{
    return file->space.reserve(file->watch.inner.opaque, bwz_room_needed(&file->dirty, more)) == 0;
}

/* Tells whether a change of `more` bytes may wait in memory. If not, all else has been committed.
 */
static bwz_status make_room(BWZ_File *file, size_t more, bool *may_wait)
{
    *may_wait = !file->secures_space;
    if (file->space.reserve) {
        /* Cutting it later would take the reserved space with it. */
        TRY(bwz_append_cut_tail(&file->appender));
        *may_wait = reserve(file, more);
        if (!*may_wait && file->unwritten > 0) {
            /* Compressed, what waits takes less than was reserved for it. */
            TRY(bwz_dirty_drain(&file->dirty));
            *may_wait = reserve(file, more);
        }
    }
    return *may_wait ? BWZ_OK : bwz_file_commit(file);
}

static bwz_status write_through(BWZ_File *file, const struct edit_through *edit)
{
    const bwz_status status = bwz_write_through(&file->dirty, edit);
    file->has_written_through |= status == BWZ_OK && edit->bytes.size > 0;
    bwz_file_release_space(file);
    return status;
}

static bwz_status take_piece(BWZ_File *file, struct span piece, uint64_t offset)
{
    const uint64_t size = MAX(file->size, offset + piece.size);
    bool may_wait;
    TRY(make_room(file, piece.size, &may_wait));
    /* Where space is not short, what a compaction will take up again need not be compressed twice.
     */
    const bool is_raw = !file->space.reserve && appender_is_logging(&file->appender) &&
                        !is_tidy_update(piece.size, file->dirty.block_size);
    TRY(may_wait ? bwz_dirty_write(&file->dirty, piece, offset)
                 : write_through(file, &(struct edit_through){.offset = offset,
                                                              .bytes = piece,
                                                              .content_size = size,
                                                              .is_raw = is_raw}));
    file->size = size;
    bwz_file_bound_waste(file);
    return BWZ_OK;
}

static bwz_status write_piece(BWZ_File *file, struct span piece, uint64_t offset)
{
    const size_t charge = charge_for(piece.size, 1);
    TRY(bwz_cache_reserve(file->view.map.cache, &file->owner, charge));
    const bwz_status status = bwz_file_lock_to_change(file);
    return bwz_file_unlock(file, charge,
                           status == BWZ_OK ? take_piece(file, piece, offset) : status);
}

size_t BWZ_File_pwrite(BWZ_File *file, const void *src, size_t size, uint64_t offset)
{
    if (offset > INT64_MAX || size > INT64_MAX - offset)
        return to_result(BWZ_error_parameter_outOfBound);
    for (size_t done = 0; done < size;) {
        const struct span piece = {(const uint8_t *)src + done,
                                   dirty_piece(&file->dirty, offset + done, size - done)};
        const bwz_status status = write_piece(file, piece, offset + done);
        if (status != BWZ_OK)
            return done > 0 ? done : to_result(status);
        done += piece.size;
    }
    return size;
}

/* A range with no data needs no record, but an open base frame cannot end below its zeros. */
static bool needs_hole_record(const BWZ_File *file, uint64_t start, uint64_t end)
{
    const struct extent *first = bwz_extents_find(&file->view.map, start);
    const bool cuts_base =
        file->appender.base_is_open && start < file->appender.ledger.content_size;
    return start < end && (cuts_base || (first && first->start < end));
}

/* Makes [start, end) a hole, and then gives the content this size. */
static bwz_status reshape(BWZ_File *file, uint64_t start, uint64_t end, uint64_t size)
{
    bool may_wait;
    TRY(make_room(file, 0, &may_wait));
    if (start < end)
        TRY(bwz_dirty_drain(&file->dirty));
    const uint64_t hole_size = needs_hole_record(file, start, end) ? end - start : 0;
    if (!may_wait) {
        TRY(write_through(
            file,
            &(struct edit_through){.offset = start, .hole_size = hole_size, .content_size = size}));
    } else if (hole_size > 0) {
        TRY(bwz_extents_prepare(&file->view.map));
        const struct block_info hole = {.kind = BLOCK_ZEROS, .content_size = hole_size};
        struct block_place place;
        TRY(bwz_append_block(&file->appender, start, &hole, (struct span){0}, &place));
        bwz_extents_erase(&file->view.map, start, end);
    }
    file->size = size;
    return BWZ_OK;
}

static bwz_status empty(BWZ_File *file)
{
    TRY(bwz_io_truncate(&file->view.source.io, 0));
    bwz_dirty_discard(&file->dirty);
    file->size = file->compact_from = file->size_at_checkpoint = 0;
    file->is_new = true;
    file->has_written_through = false;
    return bwz_file_load(file);
}

size_t BWZ_File_truncate(BWZ_File *file, uint64_t size)
{
    if (size > INT64_MAX)
        return to_result(BWZ_error_parameter_outOfBound);
    if (size == 0) {
        pthread_rwlock_wrlock(&file->lock);
        return to_result(bwz_file_unlock(file, 0, empty(file)));
    }
    bwz_status status = bwz_file_lock_to_change(file);
    if (status == BWZ_OK && size != file->size)
        status = reshape(file, size, file->size, size);
    return to_result(bwz_file_unlock(file, 0, status));
}

size_t BWZ_File_punch(BWZ_File *file, uint64_t offset, uint64_t size)
{
    bwz_status status = bwz_file_lock_to_change(file);
    const uint64_t content_size = file->size;
    if (status == BWZ_OK && offset < content_size)
        status = reshape(file, offset, offset + MIN(size, content_size - offset), content_size);
    return to_result(bwz_file_unlock(file, 0, status));
}

/* ---- Copying ---- */

struct BWZ_Piece_s {
    bool is_block; /* `bytes` is its payload; otherwise they are content */
    struct block_info block;
    struct buffer bytes;
};

void BWZ_Piece_free(BWZ_Piece *piece)
{
    const int error = errno;
    if (piece)
        bwz_buffer_free(&piece->bytes);
    free(piece);
    errno = error;
}

/* With the lock shared. If no whole block is to be had, shortens `*size` to where one may start. */
static bwz_status take_block(BWZ_File *file, BWZ_Piece *piece, size_t *size, uint64_t offset)
{
    const struct extent *extent = file->is_stale ? NULL : bwz_extents_find(&file->view.map, offset);
    const uint64_t next = !extent                  ? UINT64_MAX
                          : extent->start > offset ? extent->start
                                                   : extent->end;
    piece->is_block = extent && file->unwritten == 0 && extent->start == offset &&
                      view_check_block(&file->view, extent->block) == BWZ_OK &&
                      extent->block->place.content_size == extent->end - offset &&
                      extent->end - offset <= *size;
    *size = (size_t)MIN(*size, next - offset);
    if (!piece->is_block)
        return BWZ_OK;
    TRY(bwz_read_block(&file->view.source.io, &extent->block->place, &piece->block, &piece->bytes));
    return bwz_block_check_payload(&piece->block, buffer_span(&piece->bytes));
}

static size_t fill_piece(BWZ_File *file, BWZ_Piece *piece, size_t size, uint64_t offset)
{
    pthread_rwlock_rdlock(&file->lock);
    bwz_status status = take_block(file, piece, &size, offset);
    pthread_rwlock_unlock(&file->lock);
    if (status != BWZ_OK || piece->is_block)
        return status == BWZ_OK ? size : to_result(status);
    size = MIN(size, file->dirty.block_size);
    status = bwz_buffer_reserve(&piece->bytes, size);
    const size_t result = status == BWZ_OK ? BWZ_File_pread(file, piece->bytes.data, size, offset)
                                           : to_result(status);
    piece->bytes.size = BWZ_isError(result) ? 0 : result;
    return result;
}

size_t BWZ_File_take(BWZ_File *file, BWZ_Piece **piece, size_t size, uint64_t offset)
{
    *piece = calloc(1, sizeof **piece);
    const size_t result =
        *piece ? fill_piece(file, *piece, size, offset) : to_result(BWZ_NO_MEMORY);
    if (BWZ_isError(result)) {
        BWZ_Piece_free(*piece);
        *piece = NULL;
    }
    return result;
}

static bwz_status put_block(BWZ_File *file, const BWZ_Piece *piece, uint64_t offset)
{
    const uint64_t size = MAX(file->size, offset + piece->block.content_size);
    const struct span payload = buffer_span(&piece->bytes);
    bool may_wait;
    TRY(make_room(file, payload.size, &may_wait));
    if (may_wait) {
        /* What waits is older, and must not land on top. */
        TRY(bwz_dirty_drain(&file->dirty));
        TRY(bwz_dirty_append(&file->dirty, offset, &piece->block, payload));
    } else {
        TRY(write_through(file, &(struct edit_through){.offset = offset,
                                                       .bytes = payload,
                                                       .block = &piece->block,
                                                       .content_size = size}));
    }
    file->size = size;
    bwz_file_bound_waste(file);
    return BWZ_OK;
}

static size_t put_decoded(BWZ_File *file, const BWZ_Piece *piece, uint64_t offset)
{
    struct buffer payload = {0}, content = {0};
    struct worker worker = {0};
    bwz_status status = bwz_buffer_append(&payload, buffer_span(&piece->bytes), 0);
    if (status == BWZ_OK)
        status = bwz_block_decode(&piece->block, &payload, &content, &worker);
    const size_t result = status == BWZ_OK
                              ? BWZ_File_pwrite(file, content.data, content.size, offset)
                              : to_result(status);
    const int error = errno;
    bwz_worker_free(&worker);
    bwz_buffer_free(&payload);
    bwz_buffer_free(&content);
    errno = error;
    return result;
}

size_t BWZ_File_put(BWZ_File *file, const BWZ_Piece *piece, uint64_t offset)
{
    if (!piece->is_block)
        return BWZ_File_pwrite(file, piece->bytes.data, piece->bytes.size, offset);
    const uint64_t size = piece->block.content_size;
    if (offset > INT64_MAX - size)
        return to_result(BWZ_error_parameter_outOfBound);
    /* Joining many small files must not make many small blocks. */
    const bool starts_file = offset == 0 && file->size == 0;
    const bool is_too_new = file->dirty.method.is_for_1_0 && piece->block.kind == BLOCK_CODED &&
                            !bwz_payload_is_of_1_0(buffer_span(&piece->bytes));
    if (size > file->view.block_size_max || is_too_new ||
        !(starts_file || is_tidy_update(size, file->dirty.block_size)))
        return put_decoded(file, piece, offset);
    bwz_status status = bwz_file_lock_to_change(file);
    status = bwz_file_unlock(file, 0, status == BWZ_OK ? put_block(file, piece, offset) : status);
    return status == BWZ_OK ? (size_t)size : to_result(status);
}

/* A stored block that fails its check. In the log, that would pass for an update that was torn. */
static bwz_status append_lost(BWZ_File *file, struct buffer *zeros, size_t size)
{
    TRY(bwz_dirty_drain(&file->dirty));
    if (file->secures_space || appender_is_logging(&file->appender))
        return BWZ_error_stage_wrong;
    TRY(bwz_buffer_renew(zeros, size));
    const struct span payload = {memset(zeros->data, 0, size), size};
    const struct block_info block = {BLOCK_STORED, size, size, ~check_of(payload, 0), 0};
    TRY(bwz_dirty_append(&file->dirty, file->size, &block, payload));
    file->size += size;
    return BWZ_OK;
}

size_t BWZ_File_appendLost(BWZ_File *file, size_t size)
{
    if (size == 0 || size > BWZ_BLOCKSIZE_MAX || file->size > INT64_MAX - size)
        return to_result(BWZ_error_parameter_outOfBound);
    struct buffer zeros = {0};
    bwz_status status = bwz_file_lock_to_change(file);
    if (status == BWZ_OK)
        status = append_lost(file, &zeros, size);
    bwz_buffer_free(&zeros);
    return to_result(bwz_file_unlock(file, 0, status));
}
