#include "transform/bwt.h"

#include <divsufsort.h>

#include "transform/parts/parts.h"
#include "transform/sais/sais.h"

/* Far enough ahead to cover a cache miss. */
enum { PREFETCH_DISTANCE = 32 };

/* The column overwrites the suffix array from its start, always behind the entry being read. */
static void gather_column(struct span text, void *suffix_array, struct cursors *cursors)
{
    const int32_t *suffixes = suffix_array;
    uint8_t *column = suffix_array;
    const uint32_t between = (1U << cursors->shift) - 1;
    size_t filled = 1;
    for (size_t i = 0; i < text.size; i++) {
        if (i + PREFETCH_DISTANCE < text.size)
            __builtin_prefetch(text.data + suffixes[i + PREFETCH_DISTANCE]);
        const uint32_t position = (uint32_t)suffixes[i];
        if (UNLIKELY((position & between) == 0)) {
            cursors->rows[position >> cursors->shift] = (uint32_t)i + 1;
            if (position == 0)
                continue;
        }
        column[filled++] = text.data[position - 1];
    }
    column[0] = text.data[text.size - 1];
}

bwz_status bwz_bwt_forward(struct span text, BWZ_Sorter sorter, struct cursors *cursors,
                           struct worker *worker)
{
    if (sorter == BWZ_sorter_sais &&
        bwz_sort_in_parts(text, bwz_worker_width(worker), cursors, worker))
        return BWZ_OK;
    if (sorter == BWZ_sorter_sais &&
        bwz_buffer_renew(&worker->workspace, sais_words(text.size) * sizeof(uint32_t)) == BWZ_OK &&
        bwz_sais_column(text, (void *)worker->workspace.data, cursors) == BWZ_OK)
        return BWZ_OK;
    TRY(bwz_buffer_renew(&worker->workspace, text.size * sizeof(int32_t)));
    void *suffix_array = worker->workspace.data;
    if (divsufsort(text.data, suffix_array, (saidx_t)text.size) != 0)
        return BWZ_NO_MEMORY;
    gather_column(text, suffix_array, cursors);
    return BWZ_OK;
}
