/* The filter for binary numbers, in machine code and in tables. An edit rewrites `first` bytes in
 * the way that `second` names. */
#ifndef BWZ_BLOCK_FILTERS_NUMBERS_H
#define BWZ_BLOCK_FILTERS_NUMBERS_H

#include "block/filters/filter.h"

/* The format's values. From FIRST_DELTA on, a way is 4 * stride + log2(width): each number of
 * `width` bytes becomes its difference from the one `stride` bytes before. */
enum { WAY_NONE = 0, WAY_X86 = 1, WAY_ARM64 = 2, FIRST_DELTA = 4 };

static inline uint32_t delta_way(size_t stride, unsigned width_log)
{
    return (uint32_t)(4 * stride + width_log);
}

/* In place. `offset` is that of `bytes` in the block. */
void bwz_rewrite_numbers(uint32_t way, uint8_t *bytes, size_t size, uint32_t offset, bool undoes);

bwz_status bwz_find_numbers(struct span content, struct buffer *edits, struct worker *worker);

#endif
