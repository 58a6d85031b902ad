#include "transform/parts/ranks.h"

#include <assert.h>

#define ONES_8 1, 1, 1, 1, 1, 1, 1, 1
#define ONES_64 ONES_8, ONES_8, ONES_8, ONES_8, ONES_8, ONES_8, ONES_8, ONES_8

/* A line's worth from some place in here has ones at its start, or at its end. */
const uint8_t bwz_line_masks[3 * RANK_LINE] = {[RANK_LINE] = ONES_64};

/* A tile is the rows for which one symbol's marks fill a cache line. */
enum { TILE_MARKS = RANK_LINE / sizeof(uint16_t) };

/* Leaves the band's own counts in its entries. */
static bwz_status count_band(void *context, size_t band, struct buffer *scratch)
{
    (void)scratch;
    const struct ranks *ranks = context;
    uint32_t totals[SYMBOLS] = {0};
    for (size_t first = band * BAND_MARKS; first < (band + 1) * BAND_MARKS; first += TILE_MARKS) {
        /* Across the marks, so that in a run no increment waits for the one before. */
        uint8_t counts[SYMBOLS][TILE_MARKS] = {{0}};
        const uint8_t *rows = ranks->column + first * MARK_SPACING;
        for (size_t row = 0; row < MARK_SPACING; row++)
#pragma GCC unroll 32
            for (size_t mark = 0; mark < TILE_MARKS; mark++)
                counts[rows[mark * MARK_SPACING + row]][mark]++;
        for (size_t symbol = 0; symbol < SYMBOLS; symbol++) {
            uint16_t *marks = ranks->marks + symbol * ranks->band_count * BAND_MARKS + first;
            uint32_t total = totals[symbol];
            const uint8_t *own = counts[symbol];
            const bool is_absent =
                (load64(own) | load64(own + 8) | load64(own + 16) | load64(own + 24)) == 0;
            for (size_t mark = 0; mark < TILE_MARKS; mark++) {
                marks[mark] = (uint16_t)total;
                total += is_absent ? 0 : own[mark];
            }
            totals[symbol] = total;
        }
    }
    for (size_t symbol = 0; symbol < SYMBOLS; symbol++)
        ranks->bands[symbol * ranks->band_count + band] = totals[symbol];
    return BWZ_OK;
}

void bwz_ranks_count(struct ranks *ranks, struct worker *worker)
{
    bwz_worker_loop(worker, ranks->band_count, count_band, ranks);
    /* The empty suffix has the first row. The zeros of the padding and the primary row have none.
     */
    const uint32_t false_zeros = (uint32_t)(ranks->band_count * BAND_ROWS - ranks->row_count) + 1;
    uint32_t row = 1, *entry = ranks->bands;
    for (size_t symbol = 0; symbol < SYMBOLS; symbol++) {
        for (size_t band = 0; band < ranks->band_count; band++) {
            const uint32_t own = *entry;
            *entry++ = row;
            row += own;
        }
        row -= symbol == 0 ? false_zeros : 0;
    }
    assert(row == ranks->row_count);
}
