/* Bits that can be counted up to any place with one cache miss. */
#ifndef BWZ_INDEX_BIT_VECTOR_H
#define BWZ_INDEX_BIT_VECTOR_H

#include "base/buffer.h"

enum { GROUP_WORDS = 3, GROUP_BITS = 64 * GROUP_WORDS };

/* Half a cache line. */
struct bit_group {
    uint64_t words[GROUP_WORDS];
    uint32_t before;             /* the ones in earlier groups */
    uint8_t within[GROUP_WORDS]; /* and those in this one's earlier words */
};

/* All zeros is an empty one. */
struct bit_vector {
    struct buffer memory;
    struct bit_group *groups;
    size_t group_count;
};

/* `size` zeros. */
static inline bwz_status start_bits(struct bit_vector *bits, size_t size)
{
    bits->group_count = size / GROUP_BITS + 1;
    TRY(bwz_buffer_renew(&bits->memory, bits->group_count * sizeof *bits->groups));
    bits->groups = memset(bits->memory.data, 0, bits->group_count * sizeof *bits->groups);
    return BWZ_OK;
}

ALWAYS_INLINE void set_bit(struct bit_vector *bits, uint32_t at)
{
    bits->groups[at / GROUP_BITS].words[at % GROUP_BITS / 64] |= (uint64_t)1 << at % 64;
}

/* After the last bit has been set. Returns the number of ones. */
static inline uint32_t finish_bit_vector(struct bit_vector *bits)
{
    uint32_t ones = 0;
    for (struct bit_group *group = bits->groups; group < bits->groups + bits->group_count;
         group++) {
        group->before = ones;
        for (size_t i = 0; i < GROUP_WORDS; i++) {
            group->within[i] = (uint8_t)(ones - group->before);
            ones += count_ones(group->words[i]);
        }
    }
    return ones;
}

ALWAYS_INLINE unsigned bit_at(const struct bit_vector *bits, uint32_t at)
{
    return bits->groups[at / GROUP_BITS].words[at % GROUP_BITS / 64] >> at % 64 & 1;
}

/* `at` may be the size. */
ALWAYS_INLINE uint32_t ones_before(const struct bit_vector *bits, uint32_t at)
{
    const struct bit_group *group = &bits->groups[at / GROUP_BITS];
    const size_t word = at % GROUP_BITS / 64;
    return group->before + group->within[word] +
           count_ones(group->words[word] & (((uint64_t)1 << at % 64) - 1));
}

#endif
