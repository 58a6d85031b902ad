/* Coding by sorting: filters, a transform, and pages. */
#ifndef BWZ_BLOCK_SORTED_H
#define BWZ_BLOCK_SORTED_H

#include "block/payload.h"

/* What a coder gives for data that it would make larger. */
#define NO_GAIN BWZ_error_dstSize_tooSmall

/* Replaces the content by its payload, unless the kind is another than BLOCK_CODED. */
bwz_status bwz_sorted_encode(struct buffer *block, const struct block_method *method,
                             enum block_kind *kind, struct worker *worker);

bwz_status bwz_sorted_decode(struct payload_layout *layout, struct buffer *content,
                             struct worker *worker);

#endif
