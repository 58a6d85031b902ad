/* Finding, from a last column alone, which sorted rows share their first few bytes. */
#ifndef BWZ_TRANSFORM_CONTEXTS_H
#define BWZ_TRANSFORM_CONTEXTS_H

#include "transform/column.h"

/* The first row of each symbol, in a matrix with no end marker. */
void bwz_symbol_starts(struct span column, uint32_t starts[SYMBOLS]);

/* Bit d - 1 of marks[row] says that the row differs from the one above within d bytes. Given that
 * for depth - 1, this adds it for `depth`; for depth 1 the marks must be zeros. Within a group of
 * the lower depth, the column's bytes may stand in any order. */
void bwz_mark_contexts(struct span column, const uint32_t starts[SYMBOLS], unsigned depth,
                       uint8_t *marks);

static inline unsigned depth_bit(unsigned depth)
{
    return 1U << depth >> 1;
}

#endif
