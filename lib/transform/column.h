/* The last column of a transformed text, and what locates positions in it. */
#ifndef BWZ_TRANSFORM_COLUMN_H
#define BWZ_TRANSFORM_COLUMN_H

#include "base/bytes.h"

enum { MAX_CURSORS = 1024 };

/* Rows of the text positions 0, 2^shift, 2 * 2^shift... Each starts its own chain in the inverse,
 * so that the chains' cache misses overlap instead of queueing. rows[0] is the primary row. */
struct cursors {
    unsigned shift; /* at least 1 */
    uint32_t rows[MAX_CURSORS];
};

static inline size_t cursor_count(const struct cursors *cursors, size_t text_size)
{
    return divide_up(text_size, (size_t)1 << cursors->shift);
}

/* How often each symbol occurs in the column before `offset`. */
struct checkpoint {
    uint32_t offset;
    uint32_t before[SYMBOLS];
};

/* The checkpoints ascend; the first is at 0 and the last at `size`. They must be true. */
struct column {
    uint8_t *data;
    size_t size;
    const struct checkpoint *checkpoints;
    size_t checkpoint_count;
};

/* The rows are the sorted suffixes, the empty one first. The column leaves out the primary row, so
 * this is the number of its bytes above `row`. */
static inline uint32_t column_offset(uint32_t row, uint32_t primary_row)
{
    return row - (row > primary_row);
}

/* Adds the symbols of `bytes` to `counts`. */
void bwz_count_symbols(struct span bytes, uint32_t counts[SYMBOLS]);

uint32_t bwz_count_symbol(const uint8_t *bytes, size_t size, uint8_t symbol);

/* The first row that starts with each symbol, from the symbols' totals. */
void bwz_first_rows(const uint32_t totals[SYMBOLS], uint32_t first_rows[SYMBOLS]);

/* The last of `count` checkpoints whose offset is at most `offset`. */
size_t bwz_checkpoint_before(const struct checkpoint *checkpoints, size_t count, uint32_t offset);

/* Moves `point` to `offset`, counting from the nearest place where the counts are known. */
void bwz_column_seek(const struct column *column, struct checkpoint *point, uint32_t offset);

/* The spacing of cursors that suits a text of this size. */
unsigned bwz_cursor_shift(size_t text_size);

#endif
