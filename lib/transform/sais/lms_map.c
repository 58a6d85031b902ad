#include "transform/sais/lms_map.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

/* For 64 bytes: which are less than the byte after them, and which are equal to it. */
struct steps {
    uint64_t rises, stays;
};

static struct steps compare_some(const uint8_t *bytes, size_t count)
{
    struct steps steps = {0};
    for (size_t i = 0; i < count; i++) {
        steps.rises |= (uint64_t)(bytes[i] < bytes[i + 1]) << i;
        steps.stays |= (uint64_t)(bytes[i] == bytes[i + 1]) << i;
    }
    return steps;
}

static struct steps compare_64(const uint8_t *bytes)
{
#ifdef __SSE2__
    uint64_t stays = 0, no_rise = 0;
    for (unsigned i = 0; i < 64; i += 16) {
        const __m128i here = _mm_loadu_si128((const void *)(bytes + i));
        const __m128i next = _mm_loadu_si128((const void *)(bytes + i + 1));
        stays |= (uint64_t)_mm_movemask_epi8(_mm_cmpeq_epi8(here, next)) << i;
        no_rise |= (uint64_t)_mm_movemask_epi8(_mm_cmpeq_epi8(_mm_max_epu8(here, next), here)) << i;
    }
    return (struct steps){~no_rise, stays};
#else
    return compare_some(bytes, 64);
#endif
}

/* A position is S if it rises, or stays and the next is S: a carry, which takes six doublings. */
static uint64_t s_positions(struct steps steps, uint64_t next_is_s)
{
    uint64_t is_s = steps.rises | (steps.stays & next_is_s << 63), passes = steps.stays;
    for (unsigned shift = 1; shift < 64; shift *= 2) {
        is_s |= passes & is_s >> shift;
        passes &= passes >> shift;
    }
    return is_s;
}

uint32_t bwz_sais_map_lms(struct span text, uint64_t *map)
{
    const size_t last = (text.size - 1) / 64;
    map[lms_map_words(text.size) - 1] = 0;
    uint64_t is_s = s_positions(compare_some(text.data + 64 * last, (text.size - 1) % 64), 0);
    uint32_t count = 0;
    for (size_t word = last + 1; word-- > 0;) {
        const uint64_t before =
            word > 0 ? s_positions(compare_64(text.data + 64 * (word - 1)), is_s & 1) : UINT64_MAX;
        map[word] = is_s & ~(is_s << 1 | before >> 63);
        count += count_ones(map[word]);
        is_s = before;
    }
    return count;
}

uint32_t *bwz_sais_unpack_lms(const uint64_t *map, size_t first, size_t count, uint32_t *positions)
{
    for (size_t word = first; word < first + count; word++) {
        uint32_t *next = positions;
        positions += count_ones(map[word]);
        /* Eight at a time, needed or not: a loop of the exact length would be mispredicted. */
        for (uint64_t bits = map[word]; bits;) {
            for (unsigned i = 0; i < 8; i++, bits &= bits - 1)
                *next++ =
                    (uint32_t)(64 * word) + (uint32_t)__builtin_ctzll(bits | (uint64_t)1 << 63);
        }
    }
    return positions;
}
