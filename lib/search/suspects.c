#include "search/suspects.h"

#include <stdlib.h>

#include "frame/scan.h"

enum { LONGEST_COVERED = COPY_MARGIN + 1 };

/* A larger block whose index cannot rule it out is a suspect unread. */
#define LARGEST_SCANNED MIB

struct suspect {
    uint64_t start, end;
};

/* An occurrence of a longer needle that touches a segment starts in it, ends in it, or is larger.
 * So the needle's two ends stand for it. */
bwz_status bwz_suspects_init(struct suspects *suspects, const struct sweep *sweep)
{
    memset(suspects, 0, sizeof *suspects);
    if (!is_covered_by_text(sweep->view) || sweep->needle_count == 0)
        return BWZ_OK;
    struct needle *needles = suspects->needles = calloc(2 * sweep->needle_count, sizeof *needles);
    if (!needles)
        return BWZ_NO_MEMORY;
    size_t count = 0;
    for (size_t i = 0; i < sweep->needle_count; i++) {
        const struct needle *needle = &sweep->needles[i];
        const size_t size = MIN(needle->bytes.size, (size_t)LONGEST_COVERED);
        needles[count++] = (struct needle){{needle->bytes.data, size}, needle->ignores_case};
        if (size < needle->bytes.size)
            needles[count++] = (struct needle){
                {needle->bytes.data + needle->bytes.size - size, size}, needle->ignores_case};
    }
    suspects->longest = longest_needle(sweep);
    suspects->sweep = (struct sweep){.view = sweep->view->text,
                                     .needles = needles,
                                     .needle_count = count,
                                     .goal = GOAL_BYTES,
                                     .stats = &suspects->stats};
    suspects->told = sweep->stats;
    return bwz_seam_init(&suspects->seam, &suspects->sweep);
}

void bwz_suspects_free(struct suspects *suspects)
{
    bwz_seam_free(&suspects->seam);
    bwz_buffer_free(&suspects->stretches);
    free(suspects->needles);
}

static bwz_status add_suspect(struct suspects *suspects, uint64_t start, uint64_t end)
{
    const struct suspect suspect = {start, end};
    return bwz_buffer_append(&suspects->stretches,
                             (struct span){(const void *)&suspect, sizeof suspect}, SIZE_MAX);
}

static bwz_status note_crossing(struct suspects *suspects, uint64_t at,
                                const struct finding *findings, struct span bytes)
{
    bool crosses;
    TRY(bwz_seam_crosses(&suspects->seam, &suspects->sweep, findings, bytes, &crosses));
    return crosses ? add_suspect(suspects, at - 1, at + 1) : BWZ_OK;
}

static bwz_status scan_text(void *context, const struct piece *piece, struct span bytes)
{
    struct suspects *suspects = context;
    TRY(note_crossing(suspects, piece->start, NULL, bytes));
    bwz_seam_pass_bytes(&suspects->seam, bytes);
    return holds_needle(&suspects->sweep, bytes)
               ? add_suspect(suspects, piece->start, piece->start + piece->size)
               : BWZ_OK;
}

static bwz_status visit_text(void *context, struct probe *probe)
{
    struct suspects *suspects = context;
    const struct piece *piece = &probe->piece;
    if (probe->is_answered) {
        TRY(note_crossing(suspects, piece->start, probe->findings, (struct span){0}));
        bwz_seam_pass_index(&suspects->seam, probe);
        return BWZ_OK;
    }
    if (piece->is_hole || piece->size <= LARGEST_SCANNED)
        return bwz_piece_read(&suspects->sweep, piece, scan_text, suspects);
    /* Nothing is known of its two seams either. */
    bwz_seam_forget(&suspects->seam);
    return add_suspect(suspects, piece->start - (piece->start > 0), piece->start + piece->size + 1);
}

/* Looks at the text up to `end`, and at the seam there. It takes a block for each thread at once.
 */
static bwz_status look_beyond(struct suspects *suspects, uint64_t end)
{
    struct sweep *sweep = &suspects->sweep;
    const uint64_t size = sweep->view->info.contentSize;
    end = MIN(end + LONGEST_COVERED, size);
    if (suspects->end >= end)
        return BWZ_OK;
    sweep->start = suspects->end;
    for (unsigned count = 0; suspects->end < size &&
                             (suspects->end < end || count < 2 * sweep->view->map.cache->threads);
         count++)
        suspects->end = bwz_view_extent(sweep->view, suspects->end, size).end;
    sweep->left_out = size - suspects->end;
    suspects->stats = (BWZ_SearchStats){0};
    const bwz_status status = bwz_sweep(sweep, visit_text, suspects);
    suspects->told->pages += suspects->stats.pages;
    suspects->told->pagesDecoded += suspects->stats.pagesDecoded;
    return status;
}

static bool has_suspect(const struct suspects *suspects, uint64_t start, uint64_t end)
{
    const struct suspect *stretches = (const void *)suspects->stretches.data;
    for (size_t i = suspects->stretches.size / sizeof *stretches; i-- > 0;)
        if (stretches[i].start < end && stretches[i].end > start)
            return true;
    return start < suspects->start;
}

static bwz_status read_head(const struct view *view, const struct stored_block *block,
                            struct segment_head *head)
{
    struct block_info info;
    struct buffer payload = {0};
    bwz_status status = bwz_read_block(&view->source.io, &block->place, &info, &payload);
    if (status == BWZ_OK)
        status = bwz_segment_read_head(head, &info, buffer_span(&payload));
    bwz_buffer_free(&payload);
    return status == BWZ_OK ? bwz_view_check_head(view, block, head) : status;
}

bwz_status bwz_rule_out(struct suspects *suspects, const struct view *view,
                        const struct piece *piece, struct segment_head *head, bool *is_clean)
{
    const struct stored_block *block = piece->block;
    *is_clean = false;
    if (!suspects->sweep.view || !is_segment(block) || piece->size < block->place.content_size ||
        piece->size < suspects->longest)
        return BWZ_OK;
    TRY(read_head(view, block, head));
    const uint64_t start = block->text_start - head->reach,
                   end = block->text_start + block->text_size;
    /* The first look starts with the block that has the seam before `start`. */
    if (suspects->end == 0 && start > LONGEST_COVERED) {
        const struct extent *first = bwz_extents_find(&view->text->map, start - LONGEST_COVERED);
        suspects->end = MIN(first ? first->start : UINT64_MAX, start - LONGEST_COVERED);
        suspects->start = suspects->end + LONGEST_COVERED;
    }
    const bwz_status status = look_beyond(suspects, end);
    /* Damage is for the segments that need that block to report. */
    if (is_data_error(status))
        suspects->sweep.view = NULL;
    *is_clean = status == BWZ_OK && !has_suspect(suspects, start, end);
    return is_data_error(status) ? BWZ_OK : status;
}
