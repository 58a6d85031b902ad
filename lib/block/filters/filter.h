/* A filter rewrites parts of a block so that they sort better, and never makes it longer. What it
 * did is a list of edits; each is a stretch of the block, and two numbers that the filter defines.
 */
#ifndef BWZ_BLOCK_FILTERS_FILTER_H
#define BWZ_BLOCK_FILTERS_FILTER_H

#include "base/pool.h"

struct edit {
    uint32_t start;
    uint32_t first, second;
};

struct edit_size {
    uint64_t plain, filtered;
};

struct filter {
    /* Appends edits that ascend and do not overlap; none if the filter would not pay. */
    bwz_status (*find)(struct span content, struct buffer *edits, struct worker *worker);
    /* Returns false for an edit that is not valid. */
    bool (*measure)(const struct edit *edit, struct edit_size *size);
    /* `to` may equal `from`, or lie before it. When undoing, all before `to` has been restored.
     * When applying, the workspace is as `find` left it. */
    void (*apply)(const struct edit *edit, const uint8_t *from, uint8_t *to,
                  const struct buffer *workspace);
    bwz_status (*undo)(const struct edit *edit, const uint8_t *from, uint8_t *to,
                       struct buffer *workspace);
};

extern const struct filter bwz_lines_filter, bwz_numbers_filter, bwz_repeats_filter,
    bwz_predictions_filter;

static inline bwz_status add_edit(struct buffer *edits, size_t start, size_t first, size_t second)
{
    const struct edit edit = {(uint32_t)start, (uint32_t)first, (uint32_t)second};
    return bwz_buffer_append(edits, (struct span){(const void *)&edit, sizeof edit}, SIZE_MAX);
}

#endif
