/* The updatable file: opening, reading, and when to commit and to compact. */
#include "file/file.h"

#include <bwz.h>
#include <errno.h>
#include <stdlib.h>

#include "file/compact.h"
#include "file/store.h"

enum {
    /* Opening reads every update's header, and each takes memory. */
    UPDATES_ALLOWED = 1 << 16,
    UPDATES_PER_BLOCK = 16,
};

/* Compaction is due when waste passes this share of the live data, plus this many bytes. */
struct waste_bound {
    uint64_t percent, bytes;
};

static const struct waste_bound while_in_use = {200, 4 * MIB}, when_at_rest = {30, 48 * KIB};
static const struct waste_bound when_written_through = {0, 0};

bwz_status bwz_file_load(BWZ_File *file)
{
    struct store_state state;
    file->is_stale = true;
    TRY(bwz_store_load(&file->view, &state, file->dirty.block_size));
    bwz_appender_resume(&file->appender, &file->view.source.io, &state, &file->view.info);
    file->size = file->view.info.contentSize;
    file->is_stale = false;
    return BWZ_OK;
}

bwz_status bwz_file_unlock(BWZ_File *file, size_t reserved, bwz_status status)
{
    const int error = errno;
    size_t chunks;
    const size_t bytes = bwz_dirty_size(&file->dirty, &chunks);
    file->unwritten = bytes;
    bwz_cache_settle(file->view.map.cache, &file->owner, charge_for(bytes, chunks), reserved);
    pthread_rwlock_unlock(&file->lock);
    errno = error;
    return status;
}

/* Takes the lock exclusively, even if it fails. */
static bwz_status lock(BWZ_File *file)
{
    pthread_rwlock_wrlock(&file->lock);
    return file->is_stale ? bwz_file_load(file) : BWZ_OK;
}

/* Nothing can be appended until a compaction that was cut short has been completed. */
static bwz_status finish_move(BWZ_File *file)
{
    if (file->appender.state.move_size == 0)
        return BWZ_OK;
    /* Before the bytes move under them, stop the blocks that are being read ahead. */
    bwz_extents_clear(&file->view.map);
    file->is_stale = true;
    TRY(bwz_compact_finish(&file->view.source.io, &file->appender.state));
    return bwz_file_load(file);
}

bwz_status bwz_file_lock_to_change(BWZ_File *file)
{
    TRY(lock(file));
    return finish_move(file);
}

static bwz_status spill(struct dirty_owner *owner)
{
    BWZ_File *file = CONTAINER_OF(owner, BWZ_File, owner);
    pthread_rwlock_wrlock(&file->lock);
    return bwz_file_unlock(file, 0, bwz_dirty_drain(&file->dirty));
}

bwz_status bwz_file_commit(BWZ_File *file)
{
    TRY(bwz_dirty_drain(&file->dirty));
    return bwz_append_commit(&file->appender, file->size);
}

void bwz_file_release_space(BWZ_File *file)
{
    const int error = errno;
    if (file->space.release)
        file->space.release(file->watch.inner.opaque);
    errno = error;
}

static bwz_status commit_and_release(BWZ_File *file)
{
    TRY(bwz_file_commit(file));
    bwz_file_release_space(file);
    return BWZ_OK;
}

static bwz_status compact(BWZ_File *file)
{
    TRY(bwz_file_commit(file));
    file->is_new &= file->watch.skips_syncs;
    if (file->appender.state.end == 0)
        return bwz_io_sync(&file->view.source.io);
    if (file->view.map.lost_count > 0)
        return BWZ_CORRUPT;
    if (file->appender.state.move_size == 0)
        TRY(bwz_compact_prepare(&file->dirty, file->size));
    return finish_move(file);
}

static bool is_wasteful(const BWZ_File *file, struct waste_bound bound)
{
    const struct appender *appender = &file->appender;
    const uint64_t used = appender->state.end, live = file->view.map.live_bytes;
    if (!appender_is_logging(appender) || used == appender->state.log_start ||
        used < file->compact_from)
        return false;
    const uint64_t updates = file->view.info.updateCount + appender->update_count;
    return used > live + live / 100 * bound.percent + bound.bytes ||
           updates > UPDATES_ALLOWED + live / (file->dirty.block_size / 4) * UPDATES_PER_BLOCK;
}

/* A failure is not the caller's concern. If the disk is full, the caller's own writes will say so,
 * and a failed sync is kept for the caller's next. */
static void compact_if_wasteful(BWZ_File *file, struct waste_bound bound)
{
    if (!is_wasteful(file, bound))
        return;
    const uint64_t used = file->appender.state.end;
    /* Writing through makes this routine for new files. Its order alone guards against a kill. */
    file->watch.skips_syncs = file->is_new && file->has_written_through;
    file->compact_from = compact(file) == BWZ_OK ? 0 : used + used / 2;
    file->watch.skips_syncs = false;
}

void bwz_file_bound_waste(BWZ_File *file)
{
    compact_if_wasteful(file, while_in_use);
}

/* Gives `status`, unless all went well but a sync has failed before, with `missed_errno`. */
static bwz_status or_missed_error(bwz_status status, int missed_errno)
{
    if (status != BWZ_OK || missed_errno == 0)
        return status;
    errno = missed_errno;
    return BWZ_error_io;
}

static bwz_status init(BWZ_File *file, const BWZ_IO *io, const BWZ_FileOptions *options)
{
    const BWZ_FileOptions given = options ? *options : (BWZ_FileOptions){0};
    *file =
        (BWZ_File){.lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP, .owner.spill = spill};
    const BWZ_IO watched = bwz_watch_syncs(&file->watch, io);
    TRY(bwz_view_init(&file->view, &watched,
                      &(BWZ_ReaderOptions){given.cache, given.blockSizeMax}));
    bwz_dirty_init(&file->dirty, file->view.map.cache);
    file->dirty.appender = &file->appender;
    file->dirty.view = &file->view;
    file->dirty.method = bwz_level_method(given.level);
    const size_t block_size = given.blockSize ? given.blockSize : BWZ_FILE_BLOCKSIZE_DEFAULT;
    file->dirty.block_size = block_size;
    file->view.block_size_max = MAX(file->view.block_size_max, block_size);
    return block_size >= BWZ_BLOCKSIZE_MIN && block_size <= BWZ_BLOCKSIZE_MAX
               ? BWZ_OK
               : BWZ_error_parameter_outOfBound;
}

static size_t destroy(BWZ_File *file, bwz_status status)
{
    const int error = errno;
    bwz_view_close(&file->view);
    bwz_appender_free(&file->appender);
    pthread_rwlock_destroy(&file->lock);
    free(file);
    errno = error;
    return to_result(status);
}

size_t BWZ_File_setParameter(BWZ_File *file, BWZ_cParameter parameter, int value)
{
    if (parameter == BWZ_c_model) {
        if (value < BWZ_model_auto || value > BWZ_model_bwic)
            return to_result(BWZ_error_parameter_outOfBound);
        file->dirty.method.model = (BWZ_Model)value;
        return 0;
    }
    if (parameter != BWZ_c_compat)
        return to_result(BWZ_error_parameter_unsupported);
    if (value != 0 && value != BWZ_COMPAT_1_0 && value != BWZ_COMPAT_1_1)
        return to_result(BWZ_error_parameter_outOfBound);
    file->dirty.method.is_for_1_0 = value == BWZ_COMPAT_1_0;
    return 0;
}

size_t BWZ_File_open(BWZ_File **file, const BWZ_IO *io, const BWZ_FileOptions *options)
{
    BWZ_File *opened = malloc(sizeof *opened);
    *file = NULL;
    if (!opened)
        return to_result(BWZ_NO_MEMORY);
    bwz_status status = init(opened, io, options);
    if (status == BWZ_OK)
        status = bwz_file_load(opened);
    if (status != BWZ_OK)
        return destroy(opened, status);
    opened->is_new = opened->view.info.compressedSize == 0;
    *file = opened;
    return 0;
}

void BWZ_File_secureSpace(BWZ_File *file, const BWZ_Space *space)
{
    pthread_rwlock_wrlock(&file->lock);
    file->secures_space = true;
    file->space = space ? *space : (BWZ_Space){0};
    pthread_rwlock_unlock(&file->lock);
}

size_t BWZ_File_convert(const BWZ_IO *io, const BWZ_FileOptions *options)
{
    BWZ_File *file = malloc(sizeof *file);
    if (!file)
        return to_result(BWZ_NO_MEMORY);
    const bwz_status status = init(file, io, options);
    file->dirty.method.is_for_1_0 = true;
    return destroy(file, status == BWZ_OK ? bwz_compact_plain(&file->dirty) : status);
}

size_t BWZ_File_copyOver(BWZ_File *file, const BWZ_IO *io)
{
    _Static_assert(ENCODED_MAX <= BWZ_FILE_COPY_OVERHEAD, "room for the move record");
    pthread_rwlock_rdlock(&file->lock);
    const struct store_state frame = file->appender.state;
    const bool is_one_frame = !file->is_stale && file->unwritten == 0 &&
                              appender_is_logging(&file->appender) &&
                              frame.log_start == frame.end && frame.move_size == 0 &&
                              file->appender.committed_size == file->size &&
                              !file->view.info.isUnfinished && !file->view.info.isDamaged;
    pthread_rwlock_unlock(&file->lock);
    return to_result(is_one_frame ? bwz_compact_from(io, &file->view.source.io, &frame)
                                  : BWZ_error_stage_wrong);
}

size_t BWZ_File_close(BWZ_File *file)
{
    if (!file)
        return 0;
    pthread_rwlock_wrlock(&file->lock);
    bwz_status status = file->is_stale ? BWZ_OK : bwz_file_commit(file);
    const int error = errno;
    const struct store_state *state = &file->appender.state;
    if (status != BWZ_OK) {
        bwz_dirty_discard(&file->dirty);
        bwz_append_abandon(&file->appender);
        errno = error;
    } else if (!file->is_stale && file->appender.update_count > 0 &&
               state->last_commit > state->durable) {
        status = bwz_append_sync(&file->appender);
    }
    bwz_file_release_space(file);
    status = or_missed_error(status, file->watch.error_number);
    bwz_jobs_free_spares(&file->dirty.queue);
    bwz_file_unlock(file, 0, status);
    bwz_cache_disown(file->view.map.cache, &file->owner);
    return destroy(file, status);
}

uint64_t BWZ_File_size(const BWZ_File *file)
{
    return file->size;
}

uint64_t BWZ_File_unwritten(const BWZ_File *file)
{
    return file->unwritten;
}

size_t BWZ_File_pread(BWZ_File *file, void *dst, size_t size, uint64_t offset)
{
    pthread_rwlock_rdlock(&file->lock);
    while (file->is_stale) {
        pthread_rwlock_unlock(&file->lock);
        const bwz_status status = bwz_file_unlock(file, 0, lock(file));
        if (status != BWZ_OK)
            return to_result(status);
        pthread_rwlock_rdlock(&file->lock);
    }
    const uint64_t content_size = file->size;
    size = offset < content_size ? (size_t)MIN(size, content_size - offset) : 0;
    bwz_status status = BWZ_OK;
    if (size > 0) {
        bwz_view_read_ahead(&file->view, size, offset);
        status = bwz_view_read(&file->view, dst, size, offset);
        bwz_dirty_overlay(&file->dirty, dst, size, offset);
    }
    pthread_rwlock_unlock(&file->lock);
    return status == BWZ_OK ? size : to_result(status);
}

size_t BWZ_File_seek(BWZ_File *file, uint64_t *offset, unsigned toHole)
{
    bwz_status status = lock(file);
    if (status == BWZ_OK)
        status = bwz_dirty_drain(&file->dirty);
    while (status == BWZ_OK && *offset < file->size) {
        const BWZ_Extent extent = bwz_view_extent(&file->view, *offset, file->size);
        if ((extent.kind == BWZ_extent_hole) == (toHole != 0))
            break;
        *offset = extent.end;
    }
    return to_result(bwz_file_unlock(file, 0, status));
}

static size_t run_locked(BWZ_File *file, bwz_status (*action)(BWZ_File *))
{
    const bwz_status status = lock(file);
    return to_result(bwz_file_unlock(file, 0, status == BWZ_OK ? action(file) : status));
}

static bwz_status commit_and_sync(BWZ_File *file)
{
    const int missed_errno = file->watch.error_number;
    file->is_new = false;
    bwz_status status = bwz_file_commit(file);
    if (status == BWZ_OK)
        status = bwz_append_sync(&file->appender);
    if (status == BWZ_OK)
        compact_if_wasteful(file, while_in_use);
    file->watch.error_number = 0;
    return or_missed_error(status, missed_errno);
}

/* Whether the file is being written from start to end, and its first `size` bytes are out. */
static bool has_streamed(const BWZ_File *file, uint64_t size)
{
    const struct appender *appender = &file->appender;
    const struct dirty *dirty = &file->dirty;
    const uint64_t out = appender->base_is_open ? appender->ledger.content_size : 0;
    const bool is_in_order =
        dirty->open_count == 0 || (dirty->open_count == 1 && dirty->open[0]->offset >= out);
    return !appender_is_logging(appender) && is_in_order && out >= size;
}

static bwz_status commit_unless_streaming(BWZ_File *file)
{
    const uint64_t due = file->size_at_checkpoint;
    file->size_at_checkpoint = file->size;
    file->is_new &= due == 0;
    TRY(bwz_dirty_append_sealed(&file->dirty));
    return has_streamed(file, due) ? BWZ_OK : commit_and_release(file);
}

static bwz_status commit_and_tidy(BWZ_File *file)
{
    TRY(commit_and_release(file));
    const bool is_pieced = file->is_new && file->has_written_through;
    compact_if_wasteful(file, is_pieced ? when_written_through : when_at_rest);
    file->is_new &= file->size == 0;
    return BWZ_OK;
}

static bwz_status anticipate(BWZ_File *file)
{
    if (file->view.map.cache->threads > 0)
        bwz_dirty_anticipate(&file->dirty);
    return BWZ_OK;
}

void BWZ_File_anticipate(BWZ_File *file)
{
    run_locked(file, anticipate);
}

size_t BWZ_File_commit(BWZ_File *file)
{
    return run_locked(file, commit_and_release);
}

size_t BWZ_File_checkpoint(BWZ_File *file)
{
    return run_locked(file, commit_unless_streaming);
}

size_t BWZ_File_sync(BWZ_File *file)
{
    return run_locked(file, commit_and_sync);
}

size_t BWZ_File_tidy(BWZ_File *file)
{
    return run_locked(file, commit_and_tidy);
}

size_t BWZ_File_compact(BWZ_File *file)
{
    return run_locked(file, compact);
}
