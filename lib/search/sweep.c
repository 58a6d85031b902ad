#include "search/sweep.h"

#include <errno.h>
#include <stdlib.h>

#include "search/excerpt.h"
#include "search/locate.h"

#define ZEROS_AT_ONCE (64 * KIB)
#define ASSEMBLED_AT_ONCE MIB

static bwz_status open_index(struct view *view, const struct piece *piece, struct fm_index *index)
{
    struct kept_index *kept =
        piece->start == 0 ? (struct kept_index *)atomic_exchange(&view->keepsake, NULL) : NULL;
    if (!kept)
        return bwz_fm_open(index, &view->source.io, &piece->block->place);
    *index = kept->index;
    free(kept);
    return BWZ_OK;
}

/* With more hits than this in a block, its bytes are needed. */
static uint64_t most_hits(const struct sweep *sweep, const struct fm_index *index)
{
    const bool has_nul = symbol_totals(&index->layout.directory)[0] > 0;
    switch (sweep->goal) {
    case GOAL_COUNT:
        return UINT32_MAX;
    case GOAL_POSITIONS:
        return MAX_HITS;
    case GOAL_BYTES:
        return 0;
    default:
        return has_nul && sweep->goal == GOAL_LINE ? 0 : MAX_EXCERPT_HITS;
    }
}

static bwz_status ask_index(struct probe *probe, struct worker *worker)
{
    const struct sweep *sweep = probe->sweep;
    struct fm_index *index = &probe->index;
    TRY(open_index(sweep->view, &probe->piece, index));
    if (!index->is_searchable || sweep->needle_count == 0)
        return BWZ_OK;
    const uint64_t most = most_hits(sweep, index);
    uint64_t hits = 0;
    for (size_t i = 0; i < sweep->needle_count; i++) {
        /* A match could then span the whole block, which neither of its ends would show. */
        if (sweep->needles[i].bytes.size > probe->piece.size)
            return BWZ_OK;
        TRY(bwz_fm_find(index, &sweep->needles[i], most - hits + 1, &probe->findings[i]));
        hits += probe->findings[i].count;
        if (probe->findings[i].is_unknown || hits > most)
            return BWZ_OK;
    }
    if (hits > 0 && sweep->goal == GOAL_POSITIONS) {
        if (!bwz_fm_walking_pays(index, probe->findings))
            return BWZ_OK;
        TRY(bwz_fm_locate(index, probe->findings, probe->positions, worker));
    } else if (hits > 0 && sweep->goal != GOAL_COUNT) {
        TRY(bwz_fm_excerpt(index, probe->findings, sweep->needle_count, &probe->line));
        if (probe->line.size == 0)
            return BWZ_OK;
    }
    probe->is_answered = true;
    return BWZ_OK;
}

static void run_probe(struct task *task, struct worker *worker)
{
    struct probe *probe = (struct probe *)task;
    struct view *view = probe->sweep->view;
    struct piece *piece = &probe->piece;
    probe->status = view_check_block(view, piece->block);
    if (probe->status == BWZ_OK && is_whole_coded_block(piece))
        probe->status = ask_index(probe, worker);
    probe->error_number = errno;
    piece->page_count = probe->index.layout.directory.page_count;
    piece->pages_decoded = probe->index.pages_decoded;
    if (probe->is_answered)
        return;
    bwz_fm_close(&probe->index);
    /* A segment may yet be ruled out. */
    if (probe->status == BWZ_OK && view->map.cache->threads > 0 && !is_segment(piece->block))
        bwz_cache_prefetch(view->map.cache, &view->source, piece->block);
}

/* Returns the offset after the piece. */
static uint64_t start_probe(const struct sweep *sweep, struct probe *probe, uint64_t offset,
                            bool wake)
{
    struct view *view = sweep->view;
    BWZ_Extent extent = bwz_view_extent(view, offset, view->info.contentSize);
    extent.end = MIN(extent.end, view->info.contentSize - sweep->left_out);
    probe->task = (struct task){.run = run_probe};
    probe->sweep = sweep;
    probe->piece = (struct piece){
        .start = offset, .size = extent.end - offset, .is_hole = extent.kind == BWZ_extent_hole};
    probe->status = BWZ_OK;
    probe->is_answered = false;
    probe->line.size = 0;
    if (!probe->piece.is_hole) {
        probe->piece.block = bwz_extents_find(&view->map, offset)->block;
        bwz_pool_submit(view->map.cache->pool, &probe->task, wake);
    }
    return extent.end;
}

static bwz_status run(struct sweep *sweep, struct probe *ring, size_t depth,
                      bwz_status (*visit)(void *, struct probe *), void *context)
{
    const uint64_t end = sweep->view->info.contentSize - sweep->left_out;
    uint64_t offset = sweep->start;
    for (size_t started = 0, visited = 0; !sweep->is_stopped; visited++) {
        for (; started - visited < depth && offset < end; started++)
            offset = start_probe(sweep, &ring[started % depth], offset, started > visited);
        if (visited == started)
            break;
        struct probe *probe = &ring[visited % depth];
        bwz_pool_wait(sweep->view->map.cache->pool, &probe->task);
        errno = probe->error_number;
        TRY(probe->status);
        sweep->stats->blocks += !probe->piece.is_hole;
        sweep->stats->pages += probe->piece.page_count;
        sweep->stats->pagesDecoded += probe->piece.pages_decoded;
        TRY(visit(context, probe));
        bwz_fm_close(&probe->index);
    }
    return BWZ_OK;
}

bwz_status bwz_sweep(struct sweep *sweep, bwz_status (*visit)(void *context, struct probe *probe),
                     void *context)
{
    for (size_t i = 0; i < sweep->needle_count; i++)
        if (!sweep->needles[i].bytes.data || sweep->needles[i].bytes.size == 0)
            return BWZ_error_parameter_outOfBound;
    const size_t zero_count = longest_needle(sweep) + ZEROS_AT_ONCE;
    uint8_t *zeros = calloc(zero_count, 1);
    sweep->zeros = (struct span){zeros, zero_count};
    const BWZ_Cache *cache = sweep->view->map.cache;
    const size_t depth = cache->threads + 1;
    struct probe *ring = calloc(depth, sizeof *ring);
    struct finding *findings = calloc(depth * sweep->needle_count + 1, sizeof *findings);
    bwz_status status = BWZ_NO_MEMORY;
    if (zeros && ring && findings) {
        for (size_t i = 0; i < depth; i++)
            ring[i].findings = findings + i * sweep->needle_count;
        bwz_pool_narrow(cache->pool);
        status = run(sweep, ring, depth, visit, context);
        const int error = errno;
        for (size_t i = 0; i < depth; i++) {
            bwz_pool_cancel(cache->pool, &ring[i].task);
            bwz_fm_close(&ring[i].index);
            bwz_buffer_free(&ring[i].line);
        }
        bwz_pool_widen(cache->pool);
        errno = error;
    }
    free(zeros);
    free(ring);
    free(findings);
    return status;
}

static bwz_status read_segment(const struct sweep *sweep, const struct piece *whole,
                               bwz_status (*take)(void *, const struct piece *, struct span),
                               void *context)
{
    const size_t step = ASSEMBLED_AT_ONCE;
    struct buffer bytes = {0};
    bwz_status status = bwz_buffer_reserve(&bytes, (size_t)MIN(whole->size, step));
    for (uint64_t done = 0; status == BWZ_OK && done < whole->size && !sweep->is_stopped;
         done += bytes.size) {
        bytes.size = (size_t)MIN(whole->size - done, step);
        const struct piece piece = {
            .start = whole->start + done, .size = bytes.size, .block = whole->block};
        bwz_view_read_ahead(sweep->view, bytes.size, piece.start);
        status = bwz_view_read(sweep->view, bytes.data, bytes.size, piece.start);
        if (status == BWZ_OK)
            status = take(context, &piece, buffer_span(&bytes));
    }
    const int error = errno;
    bwz_buffer_free(&bytes);
    errno = error;
    return status;
}

bwz_status bwz_piece_read(const struct sweep *sweep, const struct piece *piece,
                          bwz_status (*take)(void *context, const struct piece *piece,
                                             struct span bytes),
                          void *context)
{
    if (piece->is_hole)
        return take(context, piece, hole_bytes(sweep, piece));
    sweep->stats->blocksDecoded++;
    sweep->stats->pagesDecoded += piece->page_count - piece->pages_decoded;
    if (is_segment(piece->block))
        return read_segment(sweep, piece, take, context);
    struct view *view = sweep->view;
    struct cache_entry *entry;
    const uint8_t *content;
    TRY(bwz_cache_get(view->map.cache, &view->source, piece->block, &entry, &content));
    const bwz_status status =
        take(context, piece,
             (struct span){content + (piece->start - piece->block->content_offset),
                           (size_t)piece->size});
    bwz_cache_release(view->map.cache, entry);
    return status;
}
