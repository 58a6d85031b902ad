#include "entropy/reciprocals.h"

#include <pthread.h>

static uint64_t reciprocals[LARGEST_DIVISOR + 1];

static void fill_table(void)
{
    const uint64_t top = (uint64_t)1 << 63;
    for (uint64_t divisor = 1; divisor <= LARGEST_DIVISOR; divisor++) {
        const unsigned shift = bit_length(divisor - 1);
        reciprocals[divisor] =
            (top / divisor << shift) + ((top % divisor << shift) + divisor - 1) / divisor;
    }
}

const uint64_t *bwz_reciprocals(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fill_table);
    return reciprocals;
}
