/* The vector operations of the piece coder, for AVX2 and in portable C. */
#ifndef BWZ_ENTROPY_SCORE_LANES_H
#define BWZ_ENTROPY_SCORE_LANES_H

#include "entropy/lanes.h"
#include "entropy/tokens.h"

#ifdef __AVX2__

ALWAYS_INLINE signed_lanes add_saturating(signed_lanes a, signed_lanes b)
{
    return (signed_lanes)_mm256_adds_epi16((__m256i)a, (__m256i)b);
}

/* value * factor / 2^15, rounded. */
ALWAYS_INLINE signed_lanes scale_down(signed_lanes values, int16_t factor)
{
    return (signed_lanes)_mm256_mulhrs_epi16((__m256i)values, _mm256_set1_epi16(factor));
}

ALWAYS_INLINE word_lanes high_products(word_lanes a, word_lanes b)
{
    return (word_lanes)_mm256_mulhi_epu16((__m256i)a, (__m256i)b);
}

/* How far each is below the greatest, but at most `most`. */
ALWAYS_INLINE word_lanes below_greatest(signed_lanes scores, uint16_t most)
{
    const __m256i reversed = (__m256i)(scores ^ INT16_MAX);
    const __m128i least = _mm_minpos_epu16(
        _mm_min_epu16(_mm256_castsi256_si128(reversed), _mm256_extracti128_si256(reversed, 1)));
    return (word_lanes)_mm256_min_epu16(_mm256_sub_epi16(reversed, _mm256_broadcastw_epi16(least)),
                                        _mm256_set1_epi16((int16_t)most));
}

/* Each lane gets the sum up to it, and each of `*totals` that of all. */
ALWAYS_INLINE word_lanes running_sums(word_lanes values, word_lanes *totals)
{
    __m256i sums = (__m256i)values;
    sums = _mm256_add_epi16(sums, _mm256_slli_si256(sums, 2));
    sums = _mm256_add_epi16(sums, _mm256_slli_si256(sums, 4));
    sums = _mm256_add_epi16(sums, _mm256_slli_si256(sums, 8));
    const __m256i lasts = _mm256_shuffle_epi8(sums, _mm256_set1_epi16(0x0F0E));
    *totals = (word_lanes)_mm256_add_epi16(lasts, _mm256_permute2x128_si256(lasts, lasts, 0x01));
    return (word_lanes)_mm256_add_epi16(sums, _mm256_permute2x128_si256(lasts, lasts, 0x08));
}

#else

ALWAYS_INLINE signed_lanes add_saturating(signed_lanes a, signed_lanes b)
{
    for (unsigned i = 0; i < TOKENS; i++)
        a[i] = (int16_t)MIN(MAX(a[i] + b[i], INT16_MIN), INT16_MAX);
    return a;
}

ALWAYS_INLINE signed_lanes scale_down(signed_lanes values, int16_t factor)
{
    for (unsigned i = 0; i < TOKENS; i++)
        values[i] = (int16_t)((values[i] * factor + (1 << 14)) >> 15);
    return values;
}

ALWAYS_INLINE word_lanes high_products(word_lanes a, word_lanes b)
{
    for (unsigned i = 0; i < TOKENS; i++)
        a[i] = (uint16_t)((uint32_t)a[i] * b[i] >> 16);
    return a;
}

ALWAYS_INLINE word_lanes below_greatest(signed_lanes scores, uint16_t most)
{
    int16_t greatest = INT16_MIN;
    for (unsigned i = 0; i < TOKENS; i++)
        greatest = MAX(greatest, scores[i]);
    word_lanes distances;
    for (unsigned i = 0; i < TOKENS; i++)
        distances[i] = (uint16_t)MIN(greatest - scores[i], most);
    return distances;
}

ALWAYS_INLINE word_lanes running_sums(word_lanes values, word_lanes *totals)
{
    for (unsigned i = 1; i < TOKENS; i++)
        values[i] = (uint16_t)(values[i] + values[i - 1]);
    *totals = (word_lanes){0} + values[TOKENS - 1];
    return values;
}

#endif

#endif
