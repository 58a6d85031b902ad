#include "stream/cutter.h"

#include "base/check.h"

enum { MEAN_SHARE = 8, SHORTEST_SHARE = 1024, SHORTEST_BLOCK = 64 };

void bwz_cutter_start(struct cutter *cutter, size_t block_size)
{
    cutter->hash = 0;
    cutter->threshold = UINT64_MAX / (block_size / MEAN_SHARE);
    cutter->shortest = MAX(block_size / SHORTEST_SHARE, SHORTEST_BLOCK);
    /* A run of one byte ends up with its gear's negative for a hash. With the top bits 01, that is
     * never low. */
    for (unsigned byte = 0; byte < SYMBOLS; byte++) {
        const struct span name = {&(uint8_t){(uint8_t)byte}, 1};
        cutter->gears[byte] = ((uint64_t)check_of(name, 0) << 30 ^ check_of(name, 1)) | (uint64_t)1
                                                                                            << 62;
    }
}

bool bwz_cutter_take(struct cutter *cutter, size_t filled, struct span *bytes)
{
    uint64_t hash = cutter->hash;
    size_t taken = 0;
    bool ends = false;
    while (taken < bytes->size && !ends) {
        hash = 2 * hash + cutter->gears[bytes->data[taken++]];
        ends = UNLIKELY(hash < cutter->threshold) && filled + taken >= cutter->shortest;
    }
    cutter->hash = hash;
    bytes->size = taken;
    return ends;
}
