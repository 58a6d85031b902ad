/* Spelling out the cycles of an LF mapping when no cursors were kept. */
#ifndef BWZ_TRANSFORM_CYCLES_H
#define BWZ_TRANSFORM_CYCLES_H

#include "base/buffer.h"

enum { NO_END_MARKER = 0, ALL_CYCLES = -1 };

/* Writes the bytes met on the cycle through row `first` backwards from the end of `column`, and
 * gives their number. With ALL_CYCLES, does so for each cycle in turn, from its lowest row.
 *
 * A `primary_row` is one more row, which the column leaves out and which leads to row 0. */
bwz_status bwz_spell_cycles(uint8_t *column, size_t size, uint32_t primary_row, int64_t first,
                            size_t *length, struct buffer *workspace);

#endif
