/* Backward search in a column that is not coded: from the number of a text's suffixes that are less
 * than some string, to the same for that string with one more symbol in front. */
#ifndef BWZ_TRANSFORM_PARTS_RANKS_H
#define BWZ_TRANSFORM_PARTS_RANKS_H

#include "base/pool.h"
#include "transform/column.h"

/* Each symbol is counted up to every MARK_SPACING'th row, so a row's own cache line reaches to a
 * mark. The counts are of 16 bits, from the start of a band. The tables go by symbol first, since
 * neighbouring rows are asked for the same few symbols. */
enum {
    RANK_LINE = 64,
    MARK_SPACING = 2 * RANK_LINE,
    BAND_ROWS = 1 << 16,
    BAND_MARKS = BAND_ROWS / MARK_SPACING,
};

struct ranks {
    /* A byte for each row, in whole bands, aligned to a line. That of the primary row is 0. */
    const uint8_t *column;
    uint32_t row_count, primary_row;
    size_t band_count;
    uint16_t *marks;
    uint32_t *bands; /* the symbol's first row, plus its count before the band */
};

static inline size_t band_count(size_t row_count)
{
    return (row_count + MARK_SPACING) / BAND_ROWS + 1;
}

static inline size_t marks_size(size_t row_count)
{
    return band_count(row_count) * BAND_MARKS * SYMBOLS * sizeof(uint16_t);
}

/* Fills in the marks and the bands. The column has zeros after its rows. */
void bwz_ranks_count(struct ranks *ranks, struct worker *worker);

ALWAYS_INLINE const uint16_t *count_at_mark(const struct ranks *ranks, uint8_t symbol, size_t rank)
{
    return &ranks->marks[symbol * ranks->band_count * BAND_MARKS +
                         (rank + RANK_LINE) / MARK_SPACING];
}

ALWAYS_INLINE void prefetch_rank(const struct ranks *ranks, uint8_t symbol, size_t rank)
{
    __builtin_prefetch(ranks->column + rank);
    __builtin_prefetch(count_at_mark(ranks, symbol, rank));
}

/* How often the symbol stands in the line, where the mask has ones. */
ALWAYS_INLINE uint32_t count_in_line(const uint8_t *line, const uint8_t *mask, uint8_t symbol)
{
    typedef uint8_t bytes16 __attribute__((vector_size(16)));
    bytes16 sums = {0};
    for (size_t at = 0; at < RANK_LINE; at += sizeof sums) {
        bytes16 bytes, wanted;
        memcpy(&bytes, line + at, sizeof bytes);
        memcpy(&wanted, mask + at, sizeof wanted);
        sums += (bytes16)(bytes == symbol) & wanted;
    }
    uint64_t halves[2];
    memcpy(halves, &sums, sizeof halves);
    return (uint32_t)((halves[0] + halves[1]) * (UINT64_MAX / UINT8_MAX) >> 56);
}

extern const uint8_t bwz_line_masks[3 * RANK_LINE];

ALWAYS_INLINE uint32_t rank_with(const struct ranks *ranks, uint8_t symbol, uint32_t rank)
{
    /* In every other line the nearest mark lies ahead, and what comes before it is taken off. */
    const uint32_t is_ahead = rank / RANK_LINE % 2;
    const uint32_t between =
        count_in_line(ranks->column + rank - rank % RANK_LINE,
                      bwz_line_masks + MARK_SPACING - rank % MARK_SPACING, symbol);
    return ranks->bands[symbol * ranks->band_count + (rank + RANK_LINE) / BAND_ROWS] +
           *count_at_mark(ranks, symbol, rank) + (between ^ -is_ahead) + is_ahead -
           ((symbol == 0) & (rank > ranks->primary_row));
}

#endif
