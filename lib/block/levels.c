/* What each compression level means. */
#include <bwz.h>

#include "block/block.h"
#include "block/filters/chain.h"

/* In a smaller text a lexicon costs more than the time is worth. The mixing coders gain more from a
 * word's letters than they lose. */
#define WORDS_FROM (512 * KIB)

static const struct level {
    size_t block_size;
    struct block_method method;
} levels[MAX_LEVEL] = {
    {MIB, {.coder = CODER_FAST, .filters = FILTER_NUMBERS, .words_from = WORDS_FROM}},
    {4 * MIB, {.coder = CODER_FAST, .filters = FILTER_NUMBERS, .words_from = WORDS_FROM}},
    {4 * MIB, {.coder = CODER_ADAPTIVE, .filters = FILTER_NUMBERS, .words_from = WORDS_FROM}},
    {8 * MIB, {.coder = CODER_ADAPTIVE, .filters = FILTER_NUMBERS, .words_from = WORDS_FROM}},
    {16 * MIB, {.coder = CODER_ADAPTIVE, .filters = FILTER_NUMBERS, .words_from = WORDS_FROM}},
    {32 * MIB, {.coder = CODER_ADAPTIVE, .filters = FILTER_NUMBERS, .words_from = WORDS_FROM}},
    /* From here on search has to decode. */
    {48 * MIB,
     {.coder = CODER_LIST, .filters = ALL_FILTERS & ~FILTER_PREDICTIONS, .words_from = WORDS_FROM}},
    {64 * MIB, {.coder = CODER_MIXING_MEDIUM, .filters = ALL_FILTERS & ~FILTER_PREDICTIONS}},
    {128 * MIB, {.coder = CODER_MIXING_WIDE, .filters = ALL_FILTERS}},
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
