/* The vector operations of the page coders, for AVX2 and in portable C. */
#ifndef BWZ_ENTROPY_LANES_H
#define BWZ_ENTROPY_LANES_H

#include <string.h>

#include "base/util.h"

/* Operators on these types work lane by lane, and compile to whatever the target has. */
enum { LANES = 32 };
typedef uint8_t byte_lanes __attribute__((vector_size(LANES)));
typedef uint16_t word_lanes __attribute__((vector_size(LANES)));
typedef int16_t signed_lanes __attribute__((vector_size(LANES)));

/* The indexes are read from memory, which is quicker than taking a register apart. */
ALWAYS_INLINE word_lanes gather_words(const uint16_t *table, const word_lanes *indexes)
{
    const volatile uint16_t *at = (const uint16_t *)indexes;
    return (word_lanes){table[at[0]],  table[at[1]],  table[at[2]],  table[at[3]],
                        table[at[4]],  table[at[5]],  table[at[6]],  table[at[7]],
                        table[at[8]],  table[at[9]],  table[at[10]], table[at[11]],
                        table[at[12]], table[at[13]], table[at[14]], table[at[15]]};
}

ALWAYS_INLINE void scatter_words(uint16_t *table, const word_lanes *indexes, word_lanes values)
{
    const volatile uint16_t *at = (const uint16_t *)indexes, *from = (const uint16_t *)&values;
#pragma GCC unroll 16
    for (unsigned i = 0; i < LANES / 2; i++)
        table[at[i]] = from[i];
}

enum { TABLE_ALIGNMENT = 128 };

/* Skips fewer than that many bytes. */
static inline void *align_for_tables(uint8_t *address)
{
    return address + (-(uintptr_t)address & (TABLE_ALIGNMENT - 1));
}

/* Bit `byte / 16 % 8` of `rows[byte / 128][byte % 16]` says whether a byte is in it. */
struct byte_set {
    uint8_t rows[2][16];
};

static inline void add_to_set(struct byte_set *set, unsigned byte)
{
    set->rows[byte / 128][byte % 16] |= (uint8_t)(1U << byte / 16 % 8);
}

#ifdef __AVX2__
#include <immintrin.h>

ALWAYS_INLINE __m256i both_halves(const void *half)
{
    return _mm256_broadcastsi128_si256(_mm_loadu_si128(half));
}

/* Bit i tells whether bytes[i] is in the set. A shuffle gives 0 where the index has its top bit. */
ALWAYS_INLINE uint32_t bytes_in_set(const struct byte_set *set, const uint8_t *bytes)
{
    const __m256i given = _mm256_loadu_si256((const void *)bytes);
    const __m256i rows =
        _mm256_or_si256(_mm256_shuffle_epi8(both_halves(set->rows[0]), given),
                        _mm256_shuffle_epi8(both_halves(set->rows[1]),
                                            _mm256_xor_si256(given, _mm256_set1_epi8(INT8_MIN))));
    const __m256i bits =
        _mm256_shuffle_epi8(_mm256_set1_epi64x((int64_t)0x8040201008040201U),
                            _mm256_and_si256(_mm256_srli_epi16(given, 4), _mm256_set1_epi8(7)));
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_and_si256(rows, bits), bits));
}

/* Bit i tells whether a[i] and b[i] differ. */
ALWAYS_INLINE uint32_t differing_bytes(const uint8_t *a, const uint8_t *b)
{
    return ~(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)a),
                                                             _mm256_loadu_si256((const void *)b)));
}

/* Lane 15, and then lanes 0 to 14. */
ALWAYS_INLINE word_lanes rotate_words(word_lanes words)
{
    const __m256i given = (__m256i)words;
    return (word_lanes)_mm256_alignr_epi8(given, _mm256_permute2x128_si256(given, given, 0x01), 14);
}

/* Of lanes that are all ones or all zeros, the number of the first that is set. There is one. */
ALWAYS_INLINE size_t first_set_word(word_lanes mask)
{
    return _tzcnt_u32((uint32_t)_mm256_movemask_epi8((__m256i)mask)) / 2;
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

ALWAYS_INLINE uint32_t bytes_in_set(const struct byte_set *set, const uint8_t *bytes)
{
    uint32_t mask = 0;
    for (unsigned i = 0; i < LANES; i++)
        mask |= (uint32_t)(set->rows[bytes[i] / 128][bytes[i] % 16] >> bytes[i] / 16 % 8 & 1) << i;
    return mask;
}

ALWAYS_INLINE uint32_t differing_bytes(const uint8_t *a, const uint8_t *b)
{
    uint32_t mask = 0;
    for (unsigned i = 0; i < LANES; i++)
        mask |= (uint32_t)(a[i] != b[i]) << i;
    return mask;
}

ALWAYS_INLINE word_lanes rotate_words(word_lanes words)
{
    word_lanes rotated;
    for (unsigned i = 0; i < LANES / 2; i++)
        rotated[(i + 1) % (LANES / 2)] = words[i];
    return rotated;
}

ALWAYS_INLINE size_t first_set_word(word_lanes mask)
{
    size_t first = 0;
    while (!mask[first])
        first++;
    return first;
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
