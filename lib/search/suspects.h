/* Ruling out segments without decoding them.
 *
 * Whatever short string touches a segment's content lies in the text that the segment draws on; see
 * COPY_MARGIN. So the indexes of the text's blocks are asked first, and each stretch in which a
 * needle may occur becomes a *suspect*. A segment whose reach and own text have none is clean. */
#ifndef BWZ_SEARCH_SUSPECTS_H
#define BWZ_SEARCH_SUSPECTS_H

#include "search/seam.h"

struct suspects {
    struct sweep
        sweep; /* over the text, a few blocks at a time; its view is NULL if it cannot tell */
    struct needle *needles;
    struct seam seam;
    BWZ_SearchStats stats, *told; /* the caller hears of the pages, but counts segments as blocks */
    size_t longest;               /* of the needles that were asked for */
    uint64_t start, end;          /* of the text that has been looked at */
    struct buffer stretches;
};

/* Free them whatever the result. */
bwz_status bwz_suspects_init(struct suspects *suspects, const struct sweep *sweep);
void bwz_suspects_free(struct suspects *suspects);

/* For the pieces of the sweep, in order. Sets `*is_clean` for a whole segment that no needle
 * touches, and then gives its head. */
bwz_status bwz_rule_out(struct suspects *suspects, const struct view *view,
                        const struct piece *piece, struct segment_head *head, bool *is_clean);

#endif
