/* Loading a store file into a view. */
#ifndef BWZ_FILE_STORE_H
#define BWZ_FILE_STORE_H

#include "file/view.h"
#include "frame/survey.h"

/* Replaces the view's map and facts. `block_size` is the writer's, or 0 for a reader. */
bwz_status bwz_store_load(struct view *view, struct store_state *state, size_t block_size);

/* Whether a block is worth its space, as opposed to a patch that compaction would merge. */
static inline bool is_tidy_update(uint64_t content_size, size_t block_size)
{
    return content_size >= block_size / 4;
}

static inline bool is_tidy_block(const struct block_place *place, bool is_update, size_t block_size)
{
    return !is_update || is_tidy_update(place->content_size, block_size);
}

#endif
