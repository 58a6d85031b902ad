/* Sorting one text on several threads: each sorts a part of it, and all of them merge the columns
 * (Kärkkäinen, Kempa and Puglisi, "Parallel external memory suffix sorting", 2015).
 *
 * A part is sorted as a text of its own, but goes on a little into the next part. The cut is chosen
 * so that this overlap stands nowhere else in the text. No comparison then reads through it, and
 * the suffixes of the part are in the order that they have in the whole.
 *
 *   parts.c  the cuts, and the order of the merges
 *   merge.c  two columns into one
 *   gaps.c   how many suffixes of the right part fall between each two of the left
 *   ranks.c  the tables for the backward search that finds those */
#ifndef BWZ_TRANSFORM_PARTS_H
#define BWZ_TRANSFORM_PARTS_H

#include "base/pool.h"
#include "transform/column.h"

/* As bwz_bwt_forward, in at most `count` parts. Returns false if the text is too short for two, has
 * no place for a cut, or needs more memory. */
bool bwz_sort_in_parts(struct span text, size_t count, struct cursors *cursors,
                       struct worker *worker);

#endif
