/* What each compression level means. */
#include <bwz.h>

#include "block/block.h"

enum { MIN_LEVEL = 1, MAX_LEVEL = 9 };

static const struct level {
    size_t block_size;
    struct block_method method;
} levels[MAX_LEVEL] = {
    {2 * MIB, {.coder = CODER_FAST}},       {4 * MIB, {.coder = CODER_FAST}},
    {4 * MIB, {.coder = CODER_ADAPTIVE}},   {8 * MIB, {.coder = CODER_ADAPTIVE}},
    {16 * MIB, {.coder = CODER_ADAPTIVE}},  {32 * MIB, {.coder = CODER_ADAPTIVE}},
    {48 * MIB, {.coder = CODER_ADAPTIVE}},  {64 * MIB, {.coder = CODER_ADAPTIVE}},
    {128 * MIB, {.coder = CODER_ADAPTIVE}},
};

static const struct level *find_level(int level)
{
    if (level == 0)
        level = BWZ_CLEVEL_DEFAULT;
    return &levels[MIN(MAX(level, MIN_LEVEL), MAX_LEVEL) - MIN_LEVEL];
}

struct block_method bwz_level_method(int level)
{
    return find_level(level)->method;
}

size_t BWZ_levelBlockSize(int level)
{
    return find_level(level)->block_size;
}

int BWZ_minCLevel(void)
{
    return MIN_LEVEL;
}

int BWZ_maxCLevel(void)
{
    return MAX_LEVEL;
}

int BWZ_defaultCLevel(void)
{
    return BWZ_CLEVEL_DEFAULT;
}
