/* The filters of one block, in their fixed order. */
#ifndef BWZ_BLOCK_FILTERS_CHAIN_H
#define BWZ_BLOCK_FILTERS_CHAIN_H

#include "base/pool.h"

/* The format's bits. Filters are applied from the lowest. */
enum {
    FILTER_LINES = 1,       /* drops the newlines of fixed-width lines */
    FILTER_NUMBERS = 2,     /* call targets made absolute, and differences of samples */
    FILTER_REPEATS = 4,     /* drops long repeats */
    FILTER_PREDICTIONS = 8, /* drops shorter repeats that their context predicts */
    FILTER_COUNT = 4,
    ALL_FILTERS = (1 << FILTER_COUNT) - 1,
    FILTER_WORDS = 16,  /* it makes no edits, and so is not in the chain; see words/words.h */
    FILTER_MODELS = 32, /* alone: the payload has another layout */
};

struct filter_chain {
    unsigned used;
    struct span edits[FILTER_COUNT]; /* as they are written */
    size_t sizes[FILTER_COUNT + 1];  /* before each filter, and after the last */
};

/* Applies those of the `allowed` filters that pay, in place. Sets their bits in the first byte of
 * `description`, and appends their edits to it. */
bwz_status bwz_filters_apply(struct buffer *content, unsigned allowed, struct buffer *description,
                             struct worker *worker);

/* Reads and checks the edits of the `used` filters, for a block of `size` bytes. */
bwz_status bwz_filters_read(struct filter_chain *chain, unsigned used, size_t size,
                            struct byte_reader *reader);

/* `data` has the filtered bytes, and room for the block. */
bwz_status bwz_filters_undo(const struct filter_chain *chain, uint8_t *data,
                            struct buffer *workspace);

#endif
