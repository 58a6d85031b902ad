#include "stream/cutter.h"

#include <bwz.h>

enum { MEAN_SHARE = 8, WINDOW_SHARE = 256, SHORTEST_WINDOW = 64, LONGEST_WINDOW = 4096 };

/* The hash is a polynomial at the point GOLDEN_64, modulo 2^64. That is odd, and has no pattern. */

void bwz_cutter_start(struct cutter *cutter, size_t block_size)
{
    *cutter = (struct cutter){
        .threshold = UINT64_MAX / MAX(block_size / MEAN_SHARE, 2 * (size_t)BWZ_BLOCKSIZE_MIN),
        .oldest_weight = 1,
        .window = MIN(MAX(block_size / WINDOW_SHARE, SHORTEST_WINDOW), LONGEST_WINDOW),
    };
    for (size_t i = 0; i < cutter->window; i++)
        cutter->oldest_weight *= GOLDEN_64;
}

bool bwz_cutter_take(struct cutter *cutter, struct span block, struct span *bytes)
{
    const size_t window = cutter->window;
    uint64_t hash = block.size > 0 ? cutter->hash : 0;
    size_t taken = 0;
    if (block.size == 0)
        cutter->credit -= MIN(cutter->credit, BWZ_BLOCKSIZE_MIN);
    /* With 1 added to each byte, zeros do not have the lowest hash. */
    for (; taken < bytes->size && block.size + taken < window; taken++)
        hash = (hash + bytes->data[taken] + 1) * GOLDEN_64;
    bool ends = false;
    for (; taken < bytes->size && !ends; taken++) {
        const uint64_t oldest =
            taken < window ? block.data[block.size + taken - window] : bytes->data[taken - window];
        const uint64_t before = hash;
        hash = (hash + (bytes->data[taken] + 1 - (oldest + 1) * cutter->oldest_weight)) * GOLDEN_64;
        /* A run of one byte would be cut after every window, or never. */
        ends = UNLIKELY(hash < cutter->threshold) && hash != before &&
               cutter->credit + taken >= BWZ_BLOCKSIZE_MIN;
    }
    cutter->hash = hash;
    cutter->credit += taken;
    bytes->size = taken;
    return ends;
}
