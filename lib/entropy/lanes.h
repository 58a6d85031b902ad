/* The vector operations of the page coders, for AVX2 and in portable C. */
#ifndef BWZ_ENTROPY_LANES_H
#define BWZ_ENTROPY_LANES_H

#include <string.h>

#include "base/util.h"

/* Operators on these types work lane by lane, and compile to whatever the target has. */
enum { LANES = 32 };
typedef uint8_t byte_lanes __attribute__((vector_size(LANES)));
typedef uint16_t word_lanes __attribute__((vector_size(LANES)));

enum { TABLE_ALIGNMENT = 128 };

/* Skips fewer than that many bytes. */
static inline void *align_for_tables(uint8_t *address)
{
    return address + (-(uintptr_t)address & (TABLE_ALIGNMENT - 1));
}

#ifdef __AVX2__
#include <immintrin.h>

/* Bit i tells whether a[i] and b[i] differ. */
ALWAYS_INLINE uint32_t differing_bytes(const uint8_t *a, const uint8_t *b)
{
    return ~(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)a),
                                                             _mm256_loadu_si256((const void *)b)));
}

/* (a + b + 1) / 2, without overflow. */
ALWAYS_INLINE word_lanes average_words(const word_lanes *a, const word_lanes *b)
{
    return (word_lanes)_mm256_avg_epu16((__m256i)*a, (__m256i)*b);
}

/* The words ascend and are below 2^15. Returns the offset, in bytes, of the first above `value`. */
ALWAYS_INLINE size_t first_word_above(const word_lanes *words, unsigned value)
{
    const __m256i above = _mm256_cmpgt_epi16((__m256i)*words, _mm256_set1_epi16((int16_t)value));
    return _tzcnt_u32((uint32_t)_mm256_movemask_epi8(above));
}

#else

ALWAYS_INLINE uint32_t differing_bytes(const uint8_t *a, const uint8_t *b)
{
    uint32_t mask = 0;
    for (unsigned i = 0; i < LANES; i++)
        mask |= (uint32_t)(a[i] != b[i]) << i;
    return mask;
}

ALWAYS_INLINE word_lanes average_words(const word_lanes *a, const word_lanes *b)
{
    return (*a | *b) - ((*a ^ *b) >> 1);
}

ALWAYS_INLINE size_t first_word_above(const word_lanes *words, unsigned value)
{
    uint16_t plain[LANES / 2];
    memcpy(plain, words, sizeof plain);
    uint16_t count = 0;
    for (unsigned i = 0; i < LANES / 2; i++)
        count = (uint16_t)(count + ((int16_t)plain[i] <= (int16_t)value));
    return count * sizeof plain[0];
}

#endif
#endif
