/* What blocks cost in memory. The decoder's target, the tools' limits and the documents all go by
 * this. */
#include <bwz.h>

#include "base/util.h"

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
