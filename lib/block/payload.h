/* The parts of a coded block's payload. */
#ifndef BWZ_BLOCK_PAYLOAD_H
#define BWZ_BLOCK_PAYLOAD_H

#include "block/block.h"
#include "block/directory.h"
#include "block/filters/chain.h"

struct payload_layout {
    struct filter_chain filters;
    BWZ_Transform transform;
    enum coder_id coder;
    struct directory directory;
};

/* Whether the column is that of the content's own suffixes, in pages that are quick to decode. */
static inline bool payload_is_searchable(const struct payload_layout *layout)
{
    return layout->filters.used == 0 && layout->transform == BWZ_transform_bwt &&
           layout->coder <= CODER_ADAPTIVE;
}

/* Checks a coded block's payload and finds its parts, which point into the buffer. Free the
 * directory whatever the result. */
bwz_status bwz_payload_read(struct payload_layout *layout, const struct block_info *info,
                            const struct buffer *payload);

#endif
