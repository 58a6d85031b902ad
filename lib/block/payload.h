/* The parts of a coded block's payload. */
#ifndef BWZ_BLOCK_PAYLOAD_H
#define BWZ_BLOCK_PAYLOAD_H

#include "block/block.h"
#include "block/directory.h"
#include "block/filters/chain.h"
#include "block/words/lexicon.h"

/* A payload starts with these bytes. */
enum { FILTERS_AT, TRANSFORM_AT, CODER_AT, ID_COUNT };

struct payload_layout {
    bool is_modelled; /* then the rest is empty; see models/stretches.h */
    struct filter_chain filters;
    struct lexicon lexicon; /* has entries if words have been replaced */
    BWZ_Transform transform;
    enum coder_id coder;
    struct directory directory;
};

/* Whether the column is that of the content's own suffixes, but for its words, in pages that are
 * quick to decode. */
static inline bool payload_is_searchable(const struct payload_layout *layout)
{
    return !layout->is_modelled && layout->filters.used == 0 &&
           layout->transform == BWZ_transform_bwt &&
           (layout->coder <= CODER_ADAPTIVE ||
            (layout->coder == CODER_LIST && layout->directory.page_count == 1));
}

/* Checks a coded block's payload and finds its parts, which point into the buffer. Free the
 * layout whatever the result. */
bwz_status bwz_payload_read(struct payload_layout *layout, const struct block_info *info,
                            const struct buffer *payload);

/* The same without the check, for bytes with a buffer's margin. */
bwz_status bwz_payload_parse(struct payload_layout *layout, struct span payload,
                             size_t content_size);

void bwz_payload_free(struct payload_layout *layout);

#endif
