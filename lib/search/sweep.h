/* A pass over a file's extents in order. Threads ask the indexes of the next few, and start to
 * decode those whose bytes will be needed. */
#ifndef BWZ_SEARCH_SWEEP_H
#define BWZ_SEARCH_SWEEP_H

#include <bwz/search.h>

#include "file/view.h"
#include "search/finding.h"

enum goal {
    GOAL_COUNT,
    GOAL_POSITIONS,
    GOAL_BYTES, /* of any block in which a needle occurs */
    GOAL_LINE,  /* the same, but an excerpt will do, if the block has no NUL */
    GOAL_LINE_DESPITE_NULS,
};

/* An extent or a hole. */
struct piece {
    uint64_t start, size;
    bool is_hole;
    struct stored_block *block;
    size_t page_count, pages_decoded;
};

static inline bool is_whole_coded_block(const struct piece *piece)
{
    return piece->block && piece->block->place.kind == BLOCK_CODED &&
           piece->size == piece->block->place.content_size;
}

/* A view's keepsake: the open index of its first block, which the next sweep takes over. */
struct kept_index {
    struct keepsake keepsake;
    struct fm_index index;
};

struct probe {
    struct task task;
    const struct sweep *sweep;
    struct piece piece;
    bwz_status status;
    int error_number;
    /* Either the index has answered, for every needle, or the piece's bytes are needed. */
    bool is_answered;
    struct fm_index index;
    struct finding *findings;
    uint32_t positions[MAX_HITS];
    struct buffer line; /* if not empty, the answer is that all hits lie in this excerpt */
};

struct sweep {
    struct view *view;
    uint64_t start, left_out; /* bytes of the content before the pass, and after it */
    const struct needle *needles;
    size_t needle_count;
    enum goal goal;
    BWZ_SearchStats *stats; /* not NULL */
    bool is_stopped;        /* set this to end the pass */
    struct span zeros;      /* during the pass: no fewer than any needle is long */
};

static inline size_t longest_needle(const struct sweep *sweep)
{
    size_t longest = 1;
    for (size_t i = 0; i < sweep->needle_count; i++)
        longest = MAX(longest, sweep->needles[i].bytes.size);
    return longest;
}

static inline bool holds_needle(const struct sweep *sweep, struct span bytes)
{
    for (size_t i = 0; i < sweep->needle_count; i++)
        if (needle_find(&sweep->needles[i], bytes, 0))
            return true;
    return false;
}

/* Enough of a hole to stand for its start and its end. */
static inline struct span hole_bytes(const struct sweep *sweep, const struct piece *hole)
{
    return (struct span){sweep->zeros.data, (size_t)MIN(hole->size, sweep->zeros.size)};
}

/* Calls `visit` for each piece. It may take over the probe's index, and leave zeros there. */
bwz_status bwz_sweep(struct sweep *sweep, bwz_status (*visit)(void *context, struct probe *probe),
                     void *context);

/* Calls `take` with the bytes of a piece, or hole_bytes. A segment comes in several smaller pieces.
 */
bwz_status bwz_piece_read(const struct sweep *sweep, const struct piece *piece,
                          bwz_status (*take)(void *context, const struct piece *piece,
                                             struct span bytes),
                          void *context);

#endif
