#include "file/room.h"

#include <assert.h>
#include <errno.h>

#include "file/store.h"

/* No payload is larger than its content, so only the records around it need a bound. */
enum {
    /* In the log, a chunk is one record. */
    LOG_CHUNK_COST = RECORD_HEADER_MAX,
    /* In the base, a block of zeros may come before it; both are listed, and may make an index due.
     */
    BASE_CHUNK_COST = 3 * RECORD_HEADER_MAX + 2 * INDEX_ENTRY_MAX,
    /* The header, a last hole, the last index's header and the end. */
    BASE_COST = BWZ_STORE_HEADER_SIZE + BASE_CHUNK_COST + INDEXED_END_MAX,
    /* The commit, and the one that notes a sync. */
    COMMIT_COST = 2 * ENCODED_MAX,
};

uint64_t bwz_room_needed(const struct dirty *dirty, size_t more)
{
    const struct appender *appender = dirty->appender;
    size_t chunks;
    const uint64_t needed =
        appender->state.end + bwz_dirty_size(dirty, &chunks) + more + COMMIT_COST;
    if (appender_is_logging(appender))
        return needed + (chunks + 1) * LOG_CHUNK_COST;
    const size_t unlisted = appender->base_is_open ? appender->ledger.entries.size : 0;
    return needed + (chunks + 1) * BASE_CHUNK_COST + unlisted + BASE_COST;
}

static bwz_status append_and_commit(struct dirty *dirty, const struct edit_through *edit,
                                    const struct block_info *block, struct span payload)
{
    struct appender *appender = dirty->appender;
    assert(!appender->base_is_open && appender->touched_start == appender->touched_end);
    TRY(bwz_extents_prepare(&dirty->view->map));
    const struct appender before = *appender;
    struct block_place place;
    const bool has_block = block->content_size > 0;
    bwz_status status =
        has_block ? bwz_append_block(appender, edit->offset, block, payload, &place) : BWZ_OK;
    const bool is_update = appender_is_logging(appender);
    if (status == BWZ_OK)
        status = bwz_append_commit(appender, edit->content_size);
    if (status != BWZ_OK) {
        bwz_append_undo(appender, &before);
        return status;
    }
    /* This cannot fail, since the map has been prepared. */
    return has_block ? bwz_view_add(dirty->view, edit->offset, &place,
                                    is_tidy_block(&place, is_update, dirty->block_size))
                     : BWZ_OK;
}

bwz_status bwz_write_through(struct dirty *dirty, const struct edit_through *edit)
{
    assert(dirty->open_count == 0 && dirty->queue.count == 0);
    struct block_info block = {.kind = BLOCK_ZEROS, .content_size = edit->hole_size};
    if (edit->block)
        return append_and_commit(dirty, edit, edit->block, edit->bytes);
    if (edit->bytes.size == 0)
        return append_and_commit(dirty, edit, &block, (struct span){0});

    struct job *job = edit->is_raw ? NULL : bwz_job_take(&dirty->queue);
    if (job && bwz_buffer_append(&job->content, edit->bytes, 0) == BWZ_OK) {
        job->method = dirty->method;
        bwz_job_encode(&dirty->queue, job, false);
    } else {
        bwz_job_give_back(&dirty->queue, job);
    }
    /* Short of memory to sort, the data still gets out. */
    job = bwz_job_oldest(&dirty->queue, true);
    const bool is_encoded = job && job->status == BWZ_OK;
    if (is_encoded)
        block = job->info;
    else
        bwz_block_store(edit->bytes, &block);
    const bwz_status status =
        append_and_commit(dirty, edit, &block,
                          is_encoded ? bwz_job_payload(job)
                                     : (struct span){edit->bytes.data, (size_t)block.payload_size});
    const int error = errno;
    bwz_dirty_discard(dirty);
    errno = error;
    return status;
}
