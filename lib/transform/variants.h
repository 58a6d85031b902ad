/* The relatives of the Burrows-Wheeler transform, for texts of 1 byte to 1 GiB.
 *
 * Forwards, each leaves the last column at the start of the workspace. An inverse replaces the
 * column with the text; its index is below the size, and any column is safe. `order` is the K of
 * st:K and twist:K. twist:0 is the plain sort of rotations. */
#ifndef BWZ_TRANSFORM_VARIANTS_H
#define BWZ_TRANSFORM_VARIANTS_H

#include "base/buffer.h"

bwz_status bwz_st_forward(struct span text, unsigned order, uint32_t *index,
                          struct buffer *workspace);
bwz_status bwz_st_inverse(uint8_t *column, size_t size, unsigned order, uint32_t index,
                          struct buffer *workspace);

bwz_status bwz_twist_forward(struct span text, unsigned order, uint32_t *index,
                             struct buffer *workspace);
bwz_status bwz_twist_inverse(uint8_t *column, size_t size, unsigned order, uint32_t index,
                             struct buffer *workspace);

/* These ignore the order, and their index is 0. */
bwz_status bwz_bijective_forward(struct span text, unsigned order, uint32_t *index,
                                 struct buffer *workspace);
bwz_status bwz_bijective_inverse(uint8_t *column, size_t size, unsigned order, uint32_t index,
                                 struct buffer *workspace);

/* The inverse of bwz_bwt_forward from the primary row alone, which is from 1 to the size. The
 * column needs room for one more byte. */
bwz_status bwz_bwt_inverse_without_cursors(uint8_t *column, size_t size, uint32_t primary_row,
                                           struct buffer *workspace);

#endif
