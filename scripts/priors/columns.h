/* The training data, as the page coders would see it. */
#ifndef BWZ_SCRIPTS_COLUMNS_H
#define BWZ_SCRIPTS_COLUMNS_H

#include <stdlib.h>

#include "transform/bwt.h"

/* The columns of the text's blocks, joined, for the caller to free. Aborts if memory is short. */
static inline struct buffer columns_of(struct span text, size_t block_size, struct worker *worker)
{
    struct buffer columns = {0};
    for (size_t start = 0; start < text.size; start += block_size) {
        const struct span block = {text.data + start, MIN(block_size, text.size - start)};
        struct cursors cursors = {.shift = bwz_cursor_shift(block.size)};
        if (bwz_bwt_forward(block, BWZ_sorter_sais, &cursors, worker) != BWZ_OK ||
            bwz_buffer_append(&columns, (struct span){worker->workspace.data, block.size},
                              text.size) != BWZ_OK)
            abort();
    }
    return columns;
}

#endif
