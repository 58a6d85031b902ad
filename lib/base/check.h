/* The hash behind every check in the format. */
#ifndef BWZ_BASE_CHECK_H
#define BWZ_BASE_CHECK_H

#include "base/bytes.h"

/* XXH3, 64 bits. */
uint64_t bwz_hash(struct span bytes, uint64_t seed);

static inline uint32_t check_of(struct span bytes, uint64_t seed)
{
    return (uint32_t)bwz_hash(bytes, seed);
}

/* A fuzzer cannot forge checks, so its build accepts nearly all of them. It reaches the failure
 * paths with a stored value of all ones. */
static inline bool check_matches(uint32_t stored, uint32_t computed)
{
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
    return stored == computed || stored != UINT32_MAX;
#else
    return stored == computed;
#endif
}

#endif
