/* A page is coded as runs. Each has a length and a forward rank: the number of other symbols that
 * occur before its own symbol returns, or 0 if it never does. The decoder keeps the symbols in the
 * order in which they are next needed. So it knows a run's symbol before it decodes anything about
 * the run, and can use it as a context; the rank then tells where the symbol goes back in the list.
 *
 * Lengths and ranks are each split into one of 16 tokens, which is modelled, and raw bits. */
#ifndef BWZ_ENTROPY_TOKENS_H
#define BWZ_ENTROPY_TOKENS_H

#include "base/bits.h"

enum {
    TOKENS = 16,
    RANK_LAST = 0,
    TOKEN_LAST = 15, /* the token of RANK_LAST */
    LENGTH_TABLE_SIZE = 256,
};

/* clang-format off */
static const uint16_t length_bases[TOKENS] =
    {1, 2, 3, 4, 5, 6, 7, 9, 13, 17, 33, 65, 129, 257, 769, 4865};
static const uint8_t length_bits[TOKENS] = {0, 0, 0, 0, 0, 0, 1, 2, 2, 4, 5, 6, 7, 9, 12, 30};
static const uint8_t rank_bases[TOKENS] = {1, 2, 3, 4, 5, 6, 7, 9, 11, 15, 19, 27, 43, 75, 139, 0};
static const uint8_t rank_bits[TOKENS] = {0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 7, 0};
/* clang-format on */

/* The models keep moving means of these weights. From 0 to 63. They rise like a square root, so
 * that the means tell small tokens apart best. */
/* clang-format off */
static const uint8_t length_weights[TOKENS] = {0, 20, 30, 37, 42, 46, 50, 54, 57, 60, 63, 63, 63, 63, 63, 63};
static const uint8_t rank_weights[TOKENS] = {0, 12, 20, 26, 31, 35, 39, 43, 47, 50, 54, 57, 60, 62, 63, 63};
/* clang-format on */

ALWAYS_INLINE unsigned token_class(size_t token)
{
    return (unsigned)(token > 0) + (token > 1) + (token > 5);
}

/* The inverse of the tables of bases, for encoders. */
struct token_tables {
    uint8_t of_rank[SYMBOLS];
    uint8_t of_length[LENGTH_TABLE_SIZE + 1];
};

static inline void token_tables_init(struct token_tables *tables)
{
    unsigned rank_token = 0, length_token = 0;
    for (unsigned value = 1; value < SYMBOLS; value++) {
        rank_token += value == rank_bases[rank_token + 1];
        tables->of_rank[value] = (uint8_t)rank_token;
    }
    tables->of_rank[RANK_LAST] = TOKEN_LAST;
    for (unsigned value = 1; value <= LENGTH_TABLE_SIZE; value++) {
        length_token += value == length_bases[length_token + 1];
        tables->of_length[value] = (uint8_t)length_token;
    }
}

/* Without the tables, for a rank from 1 on. */
static inline unsigned rank_token_of(size_t rank)
{
    unsigned token = TOKEN_LAST - 1;
    while (rank < rank_bases[token])
        token--;
    return token;
}

ALWAYS_INLINE unsigned length_token_of(const struct token_tables *tables, uint32_t length)
{
    if (LIKELY(length <= LENGTH_TABLE_SIZE))
        return tables->of_length[length];
    return 13U + (length >= length_bases[14]) + (length >= length_bases[15]);
}

/* A run's raw bits: the length's, then the rank's. */
ALWAYS_INLINE void put_raw_bits(struct bit_writer *writer, uint32_t length, unsigned length_token,
                                unsigned rank, unsigned rank_token)
{
    const uint64_t of_rank = rank - rank_bases[rank_token];
    put_bits(writer, (length - length_bases[length_token]) | of_rank << length_bits[length_token],
             (unsigned)length_bits[length_token] + rank_bits[rank_token]);
}

#endif
