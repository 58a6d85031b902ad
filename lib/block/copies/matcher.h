/* Finding distant repeats, and making segments of a frame's content.
 *
 * A hash rolls over the content's last 32 bytes. One position in 64 is an *anchor*, by its hash, so
 * equal content has equal anchors. A table has the address of the last anchor with each hash. Where
 * it has one, the two places are compared in both directions, and enough agreement makes a copy.
 * Content within a copy is neither hashed nor sorted, which is where the time is saved.
 *
 * Bytes go into the segment's text as soon as they have been hashed. A copy that reaches backwards
 * takes them out again, so the table can be out of date. It only makes suggestions. */
#ifndef BWZ_BLOCK_COPIES_MATCHER_H
#define BWZ_BLOCK_COPIES_MATCHER_H

#include "base/check.h"
#include "block/copies/history.h"
#include "block/job.h"

/* Input is matched in loads of this size, so the result does not depend on how it arrives. */
#define MATCHER_LOAD (256 * KIB)

/* With a smaller block, two records for each would pass BWZ_compressBound. With a larger one, a
 * segment would have no room for copies. */
#define SEGMENT_BLOCK_MIN (16 * KIB)
#define SEGMENT_BLOCK_MAX ((size_t)BWZ_BLOCKSIZE_MAX / 2)

/* All zeros is one that has not started. */
struct matcher {
    struct buffer input; /* the caller appends to it, up to a load */
    struct history history;
    uint32_t dictionary_check;
    size_t block_size, margin;
    struct buffer table; /* empty until the first load */
    unsigned table_bits;
    uint64_t hash;
    /* The segment that is being made: */
    struct running_check *content_check;
    size_t text_limit;
    size_t literals_start; /* in its text, where the last copy stands */
    size_t copy_count;
    uint64_t copied_size;
    int64_t after_last; /* the address after that of the last copy in the list */
    struct copy open;   /* is not in the list yet, and may go on; of size 0 if there is none */
};

/* For a new frame. `content_size` may be UINT64_MAX, for an unknown one. */
void bwz_matcher_start(struct matcher *matcher, size_t window, size_t block_size,
                       const struct dictionary *dictionary, uint64_t content_size);
void bwz_matcher_free(struct matcher *matcher);
size_t bwz_matcher_memory(const struct matcher *matcher);

/* Moves input into the job, which is empty or is the one of the call before, until that is full.
 * Unless `takes_all`, the input is a whole load, and a little is left to be matched with the next.
 */
bwz_status bwz_matcher_run(struct matcher *matcher, struct job *job, bool takes_all);

static inline bool is_segment_full(const struct matcher *matcher, const struct job *job)
{
    return job->content.size == matcher->text_limit;
}

/* Makes the job ready to be encoded. Unless `is_last`, its text is kept for later copies. */
bwz_status bwz_matcher_end_segment(struct matcher *matcher, struct job *job, bool is_last);

#endif
