/* Occurrences that cross from one piece into the next. Each is found at the piece in which it ends:
 * that piece starts with a suffix of the needle, and the bytes before it are the rest. An index
 * gives the first for nothing. The second costs a page for each byte, but is seldom asked for. */
#ifndef BWZ_SEARCH_SEAM_H
#define BWZ_SEARCH_SEAM_H

#include "search/sweep.h"

/* The end of the content so far. */
struct seam {
    size_t reach;         /* the longest needle's size, less 1 */
    struct buffer memory; /* `reach` bytes, of which the last `known` are filled */
    size_t known;
    struct fm_index index; /* if searchable, it can spell the bytes before those */
    struct walker walker;
    struct word word; /* what is left of the word that it passed last */
};

/* Free it whatever the result. */
bwz_status bwz_seam_init(struct seam *seam, const struct sweep *sweep);
void bwz_seam_free(struct seam *seam);

/* The known start of a piece whose index has answered for this needle. */
static inline struct span answered_head(const struct needle *needle, const struct finding *finding)
{
    const struct span bytes = needle->bytes;
    return (struct span){bytes.data + bytes.size - finding->head_size, finding->head_size};
}

/* Finds the earliest occurrence that starts fewer than `*back` bytes before the seam and ends in
 * `head`. Sets `*back` to its distance, or to 0. Start with the needle's size. */
bwz_status bwz_seam_next(struct seam *seam, const struct needle *needle, struct span head,
                         size_t *back, BWZ_SearchStats *stats);

/* Whether any of the sweep's needles crosses into a piece: one with these findings, or, if that is
 * NULL, one that starts with these bytes. */
bwz_status bwz_seam_crosses(struct seam *seam, const struct sweep *sweep,
                            const struct finding *findings, struct span bytes, bool *crosses);

/* Passes a piece of which nothing is known, so that nothing is found to cross out of it. */
void bwz_seam_forget(struct seam *seam);

/* These move the seam to the end of a piece: given its bytes, or its probe with an answer. */
void bwz_seam_pass_bytes(struct seam *seam, struct span bytes);
void bwz_seam_pass_index(struct seam *seam, struct probe *probe);

#endif
