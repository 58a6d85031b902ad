/* Backward search for a needle in one block.
 *
 * If the block's words have been replaced (block/words/lexicon.h), each run of letters in the
 * needle may stand in the text as it is, or be part of a code's word:
 *
 *     ing to the sta
 *     \_/ \/ \_/ \_/
 *      |   |   |   a word's start: codes ascend as words do, so those are a few ranges of rows
 *      |   a whole word: one code, if the lexicon has it
 *      a word's end: each such word is tried, but only if all the rest has been found
 *
 * A needle of letters alone may lie anywhere within a word. */
#ifndef BWZ_SEARCH_FINDING_H
#define BWZ_SEARCH_FINDING_H

#include "search/fm_index.h"
#include "search/needle.h"

enum { MAX_HITS = 64 };

/* An occurrence starts `skip` bytes into what the row's suffix stands for. */
struct hit {
    uint32_t row, skip;
};

struct finding {
    bool is_unknown; /* the index cannot tell, and the rest means nothing */
    uint64_t count;
    struct hit hits[MAX_HITS]; /* the first that were found, in no order */
    size_t head_size; /* of the longest proper suffix of the needle that the block starts with */
    bool starts;      /* with the whole needle; only told of a block without a lexicon */
};

/* It may stop counting once it has found `enough`. */
bwz_status bwz_fm_find(struct fm_index *index, const struct needle *needle, uint64_t enough,
                       struct finding *finding);

#endif
