/* Blocks of which some stretches are coded by a model instead of by sorting; see stretches.h. */
#ifndef BWZ_BLOCK_MODELS_MODELLED_H
#define BWZ_BLOCK_MODELS_MODELLED_H

#include "block/block.h"

/* Start from zeros, and free the payload. */
struct modelling {
    struct buffer payload; /* empty if no model applies */
    bool is_sure;          /* sorting the whole block need not be tried */
};

bwz_status bwz_modelled_encode(struct span content, const struct block_method *method,
                               struct modelling *modelling, struct worker *worker);

/* The payload has a buffer's margin. */
bwz_status bwz_modelled_decode(struct span payload, size_t size, struct buffer *content,
                               struct worker *worker);

/* Puts the block's lines in the order that codes best. */
bwz_status bwz_reorder_lines(struct buffer *content, struct worker *worker);

#endif
