/* The rows of every so many text positions. The sorter gives only the column and a few cursors, so
 * these come from walking the LF mapping, on many legs at once so that their cache misses overlap.
 */
#ifndef BWZ_INDEX_SAMPLING_H
#define BWZ_INDEX_SAMPLING_H

#include "base/buffer.h"

/* All zeros is empty. */
struct sampled_column {
    struct buffer memory; /* holds the column, if it has been sorted here */
    struct span column;
    uint32_t primary_row;
    struct buffer rows; /* a uint32_t for each multiple of the step, up to the text's size */
};

static inline const uint32_t *sampled_rows(const struct sampled_column *sampled)
{
    return (const void *)sampled->rows.data;
}

/* The step is 2^`shift`. Free the result whatever the status. */
bwz_status bwz_sort_and_sample(struct sampled_column *sampled, struct span text, unsigned shift);

/* For a column and a primary row that are set. Gives BWZ_CORRUPT if they are no text's. */
bwz_status bwz_sample_column(struct sampled_column *sampled, unsigned shift);

void bwz_sampled_free(struct sampled_column *sampled);

#endif
