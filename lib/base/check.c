#include "base/check.h"

/* Inlined from the system's header: one shared library fewer to load is a tenth of the time that
 * the tools take for a small file. */
#define XXH_INLINE_ALL
#include <xxhash.h>

uint64_t bwz_hash(struct span bytes, uint64_t seed)
{
    return XXH3_64bits_withSeed(bytes.data, bytes.size, seed);
}

bool bwz_check_start(struct running_check **check)
{
    if (!*check)
        *check = (struct running_check *)XXH3_createState();
    return *check && XXH3_64bits_reset((XXH3_state_t *)*check) == XXH_OK;
}

void bwz_check_add(struct running_check *check, struct span bytes)
{
    XXH3_64bits_update((XXH3_state_t *)check, bytes.data, bytes.size);
}

uint32_t bwz_check_result(const struct running_check *check)
{
    return (uint32_t)XXH3_64bits_digest((const XXH3_state_t *)check);
}

void bwz_check_free(struct running_check *check)
{
    XXH3_freeState((XXH3_state_t *)check);
}
