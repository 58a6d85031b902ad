/* Putting each row's last byte in front of it, and sorting stably by that byte, gives the sorted
 * rows again, now known one byte deeper (Bird and Mu). Two neighbours there share a context exactly
 * if they have the same new first byte and came from the same group. */
#include "transform/contexts.h"

void bwz_symbol_starts(struct span column, uint32_t starts[SYMBOLS])
{
    uint32_t totals[SYMBOLS] = {0};
    bwz_count_symbols(column, totals);
    bwz_first_rows(totals, starts);
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
        starts[symbol]--;
}

void bwz_mark_contexts(struct span column, const uint32_t starts[SYMBOLS], unsigned depth,
                       uint8_t *marks)
{
    struct {
        uint32_t row, last_group;
    } next[SYMBOLS];
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++) {
        next[symbol].row = starts[symbol];
        next[symbol].last_group = 0;
    }
    const unsigned known = depth_bit(depth - 1);
    uint32_t group = 1;
    for (size_t row = 0; row < column.size; row++) {
        const uint8_t symbol = column.data[row];
        group += (marks[row] & known) != 0;
        marks[next[symbol].row++] |= (uint8_t)((next[symbol].last_group != group) << (depth - 1));
        next[symbol].last_group = group;
    }
}
