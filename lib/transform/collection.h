/* The transform of a collection of reads (Cox, Bauer, Jakobi and Rosone); see docs/transforms.md.
 * Each line is a read, and its newline is its own end marker. */
#ifndef BWZ_TRANSFORM_COLLECTION_H
#define BWZ_TRANSFORM_COLLECTION_H

#include "base/buffer.h"

/* Sorts the lines by their text read backwards. Here and below, the last byte is a newline. */
bwz_status bwz_sort_lines_backwards(uint8_t *lines, size_t size, struct buffer *workspace);

/* Leaves the column at the start of the workspace. */
bwz_status bwz_collection_forward(struct span lines, struct buffer *workspace);

/* `lines` may be the column's own bytes. Gives BWZ_CORRUPT if it is no collection's column. */
bwz_status bwz_collection_inverse(struct span column, uint8_t *lines, struct buffer *workspace);

/* For each row of a collection's column: 1 if its suffix is the same as the previous row's, else 0.
 */
bwz_status bwz_collection_same_as_previous(struct span column, uint8_t *bits,
                                           struct buffer *workspace);

#endif
