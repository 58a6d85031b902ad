/* Which stretches of a block the models get. */
#ifndef BWZ_BLOCK_MODELS_SURVEY_H
#define BWZ_BLOCK_MODELS_SURVEY_H

#include "block/block.h"
#include "block/models/stretches.h"

bwz_status bwz_survey_block(struct span content, const struct block_method *method,
                            struct stretches *stretches, struct buffer *scratch);

/* The lines that may be reordered: not the first or an unfinished last, since they may be parts of
 * lines that cross the block's edges. Empty if that would not pay. */
struct span bwz_movable_lines(struct span content);

#endif
