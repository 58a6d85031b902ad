#include "base/check.h"

/* Inlined from the system's header: one shared library fewer to load is a tenth of the time that
 * the tools take for a small file. */
#define XXH_INLINE_ALL
#include <xxhash.h>

uint64_t bwz_hash(struct span bytes, uint64_t seed)
{
    return XXH3_64bits_withSeed(bytes.data, bytes.size, seed);
}
