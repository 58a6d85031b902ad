/* Division by a token's number of slots, as a multiplication. Each state of the rANS encoder waits
 * for the one before, and the divider would be most of that wait. */
#ifndef BWZ_ENTROPY_RECIPROCALS_H
#define BWZ_ENTROPY_RECIPROCALS_H

#include "base/bytes.h"

enum { LARGEST_DIVISOR = 1 << 15 };

/* Entry d is 2^(63 + bit_length(d - 1)) / d, rounded up. The first call makes the table, which
 * takes as long as coding some ten thousand runs. */
const uint64_t *bwz_reciprocals(void);

/* Exact for a dividend below 2^63. */
ALWAYS_INLINE uint64_t divide_by_table(const uint64_t *reciprocals, uint64_t dividend,
                                       uint64_t divisor)
{
#ifdef __SIZEOF_INT128__
    const unsigned shift = 63 - (unsigned)__builtin_clzll(2 * divisor - 1);
    return (uint64_t)((__uint128_t)(2 * dividend) * reciprocals[divisor] >> 64) >> shift;
#else
    (void)reciprocals;
    return dividend / divisor;
#endif
}

#endif
