/* What blocks cost in memory. The decoder's target, the tools' limits and the documents all go by
 * this. */
#include <bwz.h>

#include "block/block.h"

enum {
    /* The content; four times that to sort or to invert it; and the payload. */
    BYTES_AT_LEAST = 6,
    /* Beside those, the next block's content arrives, or the last one's leaves. */
    BYTES_AT_MOST = 7,
};

/* A coder's tables and pages, the thread's stack, and buffers rounded up to huge pages. */
#define FIXED_BYTES (16 * MIB)

unsigned long long BWZ_estimateThreadMemory(size_t blockSize)
{
    return BYTES_AT_MOST * (unsigned long long)blockSize + FIXED_BYTES;
}

size_t BWZ_largestBlockWithin(unsigned long long memory)
{
    return (size_t)MIN(memory / BYTES_AT_LEAST, BWZ_BLOCKSIZE_MAX);
}

uint64_t bwz_window_limit(size_t block_size_max)
{
    return block_size_max ? BYTES_AT_LEAST * ((uint64_t)block_size_max + 1)
                          : (uint64_t)1 << BWZ_WINDOWLOG_LIMIT_DEFAULT;
}
