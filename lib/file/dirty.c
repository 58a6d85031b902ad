#include "file/dirty.h"

#include "file/store.h"

/* A smaller update is appended raw. Compaction will compress it with its neighbours, and until then
 * the writer, who is often about to sync, does not wait for a sort. */
#define RAW_BELOW (16 * KIB)

/* A wrong guess makes the next write wait for it, and its memory is not charged to the cache. */
#define LARGEST_GUESS (256 * KIB)

static uint64_t chunk_end(const struct job *chunk)
{
    return chunk->offset + chunk->content.size;
}

void bwz_dirty_init(struct dirty *dirty, const BWZ_Cache *cache)
{
    /* One more than the threads, so that none idles while the writer fills the next chunk. */
    *dirty = (struct dirty){
        .queue.pool = cache->pool, .guess.pool = cache->pool, .queue_limit = cache->threads + 1};
}

bwz_status bwz_dirty_append(struct dirty *dirty, uint64_t offset, const struct block_info *block,
                            struct span payload)
{
    if (dirty->view)
        TRY(bwz_extents_prepare(&dirty->view->map));
    struct block_place place;
    TRY(bwz_append_block(dirty->appender, offset, block, payload, &place));
    const bool is_update = appender_is_logging(dirty->appender);
    return dirty->view ? bwz_view_add(dirty->view, offset, &place,
                                      is_tidy_block(&place, is_update, dirty->block_size))
                       : BWZ_OK;
}

static bwz_status append_job(struct dirty *dirty, struct job *job)
{
    /* Short of memory to sort: the data still gets out. */
    if (job->status != BWZ_OK)
        bwz_block_store(buffer_span(&job->content), &job->info);
    TRY(bwz_dirty_append(dirty, job->offset, &job->info, bwz_job_payload(job)));
    bwz_job_retire(&dirty->queue);
    bwz_jobs_free_spares(&dirty->queue);
    return BWZ_OK;
}

/* Appends the jobs that are done, and waits for more until at most `keep` are left. */
static bwz_status append_jobs(struct dirty *dirty, size_t keep)
{
    for (struct job *job; (job = bwz_job_oldest(&dirty->queue, dirty->queue.count > keep));)
        TRY(append_job(dirty, job));
    return BWZ_OK;
}

static void drop_guess(struct dirty *dirty)
{
    bwz_jobs_cancel(&dirty->guess);
    bwz_jobs_free_spares(&dirty->guess);
}

void bwz_dirty_anticipate(struct dirty *dirty)
{
    if (dirty->open_count != 1 || dirty->guess.count > 0 ||
        dirty->open[0]->content.size > LARGEST_GUESS || appender_is_logging(dirty->appender))
        return;
    struct job *guess = bwz_job_take(&dirty->guess);
    if (guess &&
        bwz_buffer_append(&guess->content, buffer_span(&dirty->open[0]->content), 0) == BWZ_OK) {
        guess->method = dirty->method;
        bwz_job_encode(&dirty->guess, guess, true);
    } else {
        bwz_job_give_back(&dirty->guess, guess);
    }
}

/* Makes the chunk as if it had been encoded itself. */
static bool take_guess(struct dirty *dirty, struct job *chunk)
{
    struct job *guess = bwz_job_oldest(&dirty->guess, true);
    const bool is_taken = guess && guess->status == BWZ_OK;
    if (is_taken) {
        const struct buffer unused = chunk->payload;
        chunk->payload = guess->content;
        guess->content = unused;
        chunk->info = guess->info;
        chunk->keeps_content = true;
    }
    drop_guess(dirty);
    return is_taken;
}

static void seal(struct dirty *dirty, size_t index, bool wake)
{
    struct job *chunk = dirty->open[index];
    for (dirty->open_count--; index < dirty->open_count; index++)
        dirty->open[index] = dirty->open[index + 1];
    if (take_guess(dirty, chunk)) {
        bwz_job_append(&dirty->queue, chunk);
    } else if (chunk->content.size < MIN(RAW_BELOW, dirty->block_size) &&
               appender_is_logging(dirty->appender)) {
        bwz_block_store(buffer_span(&chunk->content), &chunk->info);
        bwz_job_append(&dirty->queue, chunk);
    } else {
        chunk->method = dirty->method;
        chunk->keeps_content = true;
        bwz_job_encode(&dirty->queue, chunk, wake);
    }
}

/* Returns the open chunk that the piece falls in or continues, if any. All others that it overlaps
 * are sealed, so that they reach the file before it. */
static struct job *clear_way(struct dirty *dirty, uint64_t start, uint64_t end)
{
    struct job *target = NULL;
    for (size_t i = 0; i < dirty->open_count;) {
        struct job *chunk = dirty->open[i];
        if (!target && chunk->offset <= start && start <= chunk_end(chunk))
            target = chunk;
        if (chunk != target && chunk->offset < end && start < chunk_end(chunk))
            seal(dirty, i, true);
        else
            i++;
    }
    return target;
}

static bwz_status open_chunk(struct dirty *dirty, struct span piece, uint64_t offset)
{
    struct job *chunk = bwz_job_take(&dirty->queue);
    if (!chunk || bwz_buffer_append(&chunk->content, piece, 0) != BWZ_OK) {
        bwz_job_give_back(&dirty->queue, chunk);
        return BWZ_NO_MEMORY;
    }
    chunk->offset = offset;
    if (dirty->open_count == OPEN_CHUNKS)
        seal(dirty, 0, true);
    dirty->open[dirty->open_count++] = chunk;
    return BWZ_OK;
}

bwz_status bwz_dirty_write(struct dirty *dirty, struct span piece, uint64_t offset)
{
    drop_guess(dirty);
    TRY(append_jobs(dirty, dirty->queue_limit));
    const uint64_t end = offset + piece.size;
    struct job *chunk = clear_way(dirty, offset, end);
    if (chunk) {
        const size_t overlap = (size_t)(MIN(end, chunk_end(chunk)) - offset);
        TRY(bwz_buffer_append(&chunk->content,
                              (struct span){piece.data + overlap, piece.size - overlap},
                              dirty->block_size));
        memcpy(chunk->content.data + (offset - chunk->offset), piece.data, overlap);
    } else {
        TRY(open_chunk(dirty, piece, offset));
    }
    for (size_t i = 0; i < dirty->open_count; i++)
        if (end % dirty->block_size == 0 && chunk_end(dirty->open[i]) == end)
            seal(dirty, i, true);
    return BWZ_OK;
}

static void overlay_chunk(const struct job *chunk, uint8_t *to, size_t size, uint64_t offset)
{
    const uint64_t start = MAX(offset, chunk->offset), end = MIN(offset + size, chunk_end(chunk));
    if (start < end)
        memcpy(to + (start - offset), chunk->content.data + (start - chunk->offset),
               (size_t)(end - start));
}

void bwz_dirty_overlay(const struct dirty *dirty, uint8_t *to, size_t size, uint64_t offset)
{
    for (const struct job *chunk = dirty->queue.first; chunk; chunk = chunk->next)
        overlay_chunk(chunk, to, size, offset);
    for (size_t i = 0; i < dirty->open_count; i++)
        overlay_chunk(dirty->open[i], to, size, offset);
}

bwz_status bwz_dirty_append_sealed(struct dirty *dirty)
{
    return append_jobs(dirty, 0);
}

bwz_status bwz_dirty_drain(struct dirty *dirty)
{
    /* In the order of their offsets, which keeps a base frame going. */
    while (dirty->open_count > 0) {
        size_t lowest = 0;
        for (size_t i = 1; i < dirty->open_count; i++)
            if (dirty->open[i]->offset < dirty->open[lowest]->offset)
                lowest = i;
        seal(dirty, lowest, dirty->queue.count > 0);
    }
    return append_jobs(dirty, 0);
}

void bwz_dirty_discard(struct dirty *dirty)
{
    while (dirty->open_count > 0)
        bwz_job_give_back(&dirty->queue, dirty->open[--dirty->open_count]);
    drop_guess(dirty);
    bwz_jobs_cancel(&dirty->queue);
    bwz_jobs_free_spares(&dirty->queue);
}

size_t bwz_dirty_size(const struct dirty *dirty, size_t *chunk_count)
{
    size_t size = 0;
    for (const struct job *chunk = dirty->queue.first; chunk; chunk = chunk->next)
        size += chunk->content.size;
    for (size_t i = 0; i < dirty->open_count; i++)
        size += dirty->open[i]->content.size;
    *chunk_count = dirty->queue.count + dirty->open_count;
    return size;
}
