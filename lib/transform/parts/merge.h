/* From the columns of two neighbouring parts of a text to the column of both. */
#ifndef BWZ_TRANSFORM_PARTS_MERGE_H
#define BWZ_TRANSFORM_PARTS_MERGE_H

#include "base/pool.h"
#include "transform/column.h"

/* The left part's last bytes are the right part's first. They stand nowhere else in the text. */
enum { OVERLAP = 2048 };

struct part {
    struct span text;
    /* Its column is at the start. Both are multiples of PART_ALIGNMENT. */
    uint8_t *memory;
    size_t memory_size;
    struct cursors cursors;
};

enum { PART_ALIGNMENT = 64 };

/* What a part needs for merging. */
static inline size_t merge_memory(size_t size)
{
    return 5 * size + 384 * KIB;
}

/* Makes `left` the whole of both. The right part starts at one of its cursors, and its memory
 * follows the left's. Neither is more than three times as long as the other. */
bwz_status bwz_merge_parts(struct part *left, const struct part *right, struct worker *worker);

#endif
