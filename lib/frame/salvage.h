/* Finding the blocks of a file in which anything may be damaged, missing or shifted. */
#ifndef BWZ_FRAME_SALVAGE_H
#define BWZ_FRAME_SALVAGE_H

#include "frame/scan.h"

struct salvage_visitor {
    void *context;
    /* A block of content, or a segment's text. Its payload has not been verified. Of a run, the
     * visitor sets the sizes to those of the pieces that it finds whole. */
    bwz_status (*block)(void *context, struct item *item);
    /* The blocks from here on may be another frame's than those before. */
    bwz_status (*boundary)(void *context);
    /* A size of 0 is an unknown one. */
    bwz_status (*loss)(void *context, uint64_t size);
};

/* For frames outside a store. Tells the visitor of the content, in order. */
bwz_status bwz_salvage_frames(struct window *window, const struct salvage_visitor *visitor);

/* The id of a store file, from a whole record that stands at its own position; or 0. */
bwz_status bwz_salvage_id(struct window *window, uint32_t *id);

#endif
