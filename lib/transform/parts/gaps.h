/* Where the suffixes of the right part fall among those of the left. */
#ifndef BWZ_TRANSFORM_PARTS_GAPS_H
#define BWZ_TRANSFORM_PARTS_GAPS_H

#include <stdatomic.h>

#include "transform/parts/ranks.h"

/* Some ranks of one band, counted from its first row. Counting each in its gap at once would be a
 * cache miss; a band's gaps fit the cache. */
enum { CHUNK_RANKS = 508, MOST_THREADS = 16 };
struct rank_chunk {
    uint32_t next; /* the band's chunk before this one, plus 1; or 0 */
    uint32_t count;
    uint16_t ranks[CHUNK_RANKS];
};

struct band_ranks {
    atomic_uint last_chunk; /* as `next` */
    atomic_uint count;
};

struct gaps {
    struct span left, right;
    struct ranks ranks; /* of the left */
    /* The results: the rank of each right suffix among the left's, by bands, and those of the
     * right's cursors. */
    struct band_ranks *bands;
    struct rank_chunk *chunks;
    atomic_uint chunk_count;
    struct cursors cursors;
};

static inline size_t most_chunks(const struct gaps *gaps)
{
    return gaps->right.size / CHUNK_RANKS + 1 + MOST_THREADS * band_count(gaps->ranks.row_count);
}

/* The bands and chunk_count start from zeros, and cursors.shift is set. */
bwz_status bwz_find_gaps(struct gaps *gaps, struct worker *worker);

/* For each row of the band, the number of right suffixes between the row before and it. */
void bwz_measure_gaps(const struct gaps *gaps, size_t band, uint32_t sizes[BAND_ROWS]);

#endif
