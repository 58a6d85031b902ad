/* The table that the inverse transform follows: for each row, the row of an earlier suffix. */
#ifndef BWZ_TRANSFORM_LINKS_H
#define BWZ_TRANSFORM_LINKS_H

#include "base/pool.h"
#include "transform/column.h"

enum { PAIRS = SYMBOLS * SYMBOLS, PAIR_HINT_BITS = 16 };

/* Which two symbols a row starts with. Rows are sorted, so each pair owns one range of them. */
struct pair_table {
    uint32_t ends[PAIRS]; /* of the ranges that are not empty; the last is UINT32_MAX */
    uint8_t symbols[PAIRS][2];
    uint16_t hints[1 << PAIR_HINT_BITS]; /* the first range that reaches row (i << hint_shift) */
    unsigned hint_shift;
};

/* Without `pairs`, an entry is the row one position earlier, shifted left by 8, above the symbol
 * that is passed on the way. With it, an entry is the row two positions earlier. */
struct links {
    uint32_t *entries;
    struct pair_table *pairs;
};

/* Builds the table in the worker's workspace. `primary_row` is from 1 to the column's size. */
bwz_status bwz_links_build(struct links *links, const struct column *column, uint32_t primary_row,
                           struct worker *worker);

ALWAYS_INLINE const uint8_t *pair_of_row(const struct pair_table *pairs, unsigned hint_shift,
                                         uint32_t row)
{
    size_t range = pairs->hints[row >> hint_shift];
    while (UNLIKELY(row >= pairs->ends[range]))
        range++;
    return pairs->symbols[range];
}

#endif
