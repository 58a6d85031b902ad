#include "transform/parts/parts.h"

#include <stdlib.h>

#include "transform/parts/merge.h"
#include "transform/sais/sais.h"

enum {
    MOST_PARTS = 16,
    /* A cut is at one of the cursors near to where it should be: at most this far, either way. */
    CUT_LEEWAY = 2,
    /* So that parts are of much the same size wherever their cuts fall. */
    FEWEST_CURSORS = 16,
};

/* With less, waking the threads and merging take what the sort saves. */
#define SMALLEST_PART (320 * KIB)

struct sorting {
    struct span text;
    unsigned shift;
    size_t count;
    size_t cuts[MOST_PARTS + 1];
    struct part parts[MOST_PARTS];
};

static bool is_unique(struct span text, size_t cut)
{
    const uint8_t *overlap = text.data + cut;
    return !memmem(text.data, cut + OVERLAP - 1, overlap, OVERLAP) &&
           !memmem(overlap + 1, text.size - cut - 1, overlap, OVERLAP);
}

static bwz_status find_cut(void *context, size_t index, struct buffer *scratch)
{
    (void)scratch;
    struct sorting *sorting = context;
    const size_t spacing = (size_t)1 << sorting->shift;
    const size_t best = (sorting->text.size / sorting->count * (index + 1) + spacing / 2) / spacing;
    for (size_t try = 0; try <= 2 * (size_t)CUT_LEEWAY; try++) {
        const size_t cut = (try % 2 ? best - (try + 1) / 2 : best + try / 2) * spacing;
        if (is_unique(sorting->text, cut)) {
            sorting->cuts[index + 1] = cut;
            return BWZ_OK;
        }
    }
    return BWZ_error_GENERIC;
}

static bwz_status sort_part(void *context, size_t index, struct buffer *scratch)
{
    (void)scratch;
    struct part *part = &((struct sorting *)context)->parts[index];
    return bwz_sais_column(part->text, (void *)part->memory, &part->cursors);
}

static bwz_status merge_all(struct part *parts, size_t count, struct worker *worker)
{
    if (count == 1)
        return BWZ_OK;
    TRY(merge_all(parts, count / 2, worker));
    TRY(merge_all(parts + count / 2, count - count / 2, worker));
    return bwz_merge_parts(parts, parts + count / 2, worker);
}

static bwz_status sort_parts(struct sorting *sorting, struct worker *worker)
{
    const size_t count = sorting->count;
    TRY(bwz_worker_loop(worker, count - 1, find_cut, sorting));
    sorting->cuts[count] = sorting->text.size - OVERLAP;
    size_t total = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t size = sorting->cuts[i + 1] + OVERLAP - sorting->cuts[i];
        const size_t needed = MAX(sais_words(size) * sizeof(uint32_t), merge_memory(size));
        sorting->parts[i] = (struct part){{sorting->text.data + sorting->cuts[i], size},
                                          .memory_size = round_up(needed, PART_ALIGNMENT),
                                          .cursors.shift = sorting->shift};
        total += sorting->parts[i].memory_size;
    }
    TRY(bwz_buffer_renew(&worker->workspace, total));
    uint8_t *memory = worker->workspace.data;
    for (size_t i = 0; i < count; memory += sorting->parts[i++].memory_size)
        sorting->parts[i].memory = memory;
    TRY(bwz_worker_loop(worker, count, sort_part, sorting));
    return merge_all(sorting->parts, count, worker);
}

bool bwz_sort_in_parts(struct span text, size_t count, struct cursors *cursors,
                       struct worker *worker)
{
    const size_t shortest = MAX(SMALLEST_PART, (size_t)FEWEST_CURSORS << cursors->shift);
    count = MIN(MIN(count, (size_t)MOST_PARTS), text.size / shortest);
    struct sorting *sorting = count > 1 ? calloc(1, sizeof *sorting) : NULL;
    if (!sorting)
        return false;
    sorting->text = text;
    sorting->shift = cursors->shift;
    sorting->count = count;
    const bool is_sorted = sort_parts(sorting, worker) == BWZ_OK;
    if (is_sorted)
        *cursors = sorting->parts[0].cursors;
    free(sorting);
    return is_sorted;
}
