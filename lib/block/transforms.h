/* The one table of transforms, by the id that the format and the API share. */
#ifndef BWZ_BLOCK_TRANSFORMS_H
#define BWZ_BLOCK_TRANSFORMS_H

#include <bwz/transform.h>

#include "transform/bwt.h"

bool bwz_is_transform(int id);

/* As bwz_bwt_forward and bwz_bwt_inverse, for a known id. The other transforms have one cursor,
 * whose row is their index plus 1. */
bwz_status bwz_transform_block(BWZ_Transform id, BWZ_Sorter sorter, struct span text,
                               struct cursors *cursors, struct worker *worker);
bwz_status bwz_restore_block(BWZ_Transform id, const struct column *column,
                             const struct cursors *cursors, struct worker *worker);

#endif
