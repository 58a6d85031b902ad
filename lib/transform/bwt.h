/* The Burrows-Wheeler transform with an end marker, for texts of 1 byte to 1 GiB. */
#ifndef BWZ_TRANSFORM_BWT_H
#define BWZ_TRANSFORM_BWT_H

#include <bwz.h>

#include "base/pool.h"
#include "transform/column.h"

/* Leaves the last column at the start of the workspace, and fills in the rows for the given
 * cursors->shift. */
bwz_status bwz_bwt_forward(struct span text, BWZ_Sorter sorter, struct cursors *cursors,
                           struct worker *worker);

/* Replaces the column with the text. Any column and any rows are safe: what no text transforms to
 * gives an error or arbitrary bytes. */
bwz_status bwz_bwt_inverse(const struct column *column, const struct cursors *cursors,
                           struct worker *worker);

#endif
