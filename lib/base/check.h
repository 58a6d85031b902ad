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

/* The check of bytes that come in parts. */
struct running_check;

/* Starts one, or starts `*check` again. Returns false when memory is short. */
bool bwz_check_start(struct running_check **check);
void bwz_check_add(struct running_check *check, struct span bytes);
uint32_t bwz_check_result(const struct running_check *check);
void bwz_check_free(struct running_check *check);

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
