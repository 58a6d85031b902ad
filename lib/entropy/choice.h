/* A choice among 16 tokens, predicted from several contexts at once.
 *
 * Each context has a vector of 16 scores. Their sum is, token by token, the logarithm of a
 * likelihood. After the choice, each of the vectors moves towards the token that came and away from
 * what was expected: multinomial logistic regression, by stochastic gradient descent. Unlike a mean
 * of distributions, a sum lets contexts strengthen each other, and one more costs only an addition
 * and a store.
 *
 * Learning uses the likelihoods as they are, without dividing them by their total. That drives the
 * total towards one, so 16 bits hold it, and nothing has to find the greatest score first. */
#ifndef BWZ_ENTROPY_CHOICE_H
#define BWZ_ENTROPY_CHOICE_H

#include "entropy/lanes.h"
#include "entropy/tokens.h"

/* Scores are signed, in 1024ths of a bit, and wrap. */
enum {
    SCORE_BITS = 10,
    SCORE_MAX = (TOKENS << SCORE_BITS) - 1,         /* a likelihood of one */
    EVEN_SCORE = SCORE_MAX + 1 - (4 << SCORE_BITS), /* one in 16, which all zeros stand for */
    CHOICE_BITS = 14,
    CHOICE_SLOTS = 1 << CHOICE_BITS,
    /* A surprise of one is a step of 16 in the scores, which a context then multiplies by its rate.
     */
    STEP_SHIFT = 11,
};

#define LANE_NUMBERS ((word_lanes){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15})

#ifdef __AVX2__

/* 2^(score / 1024) / 2, with straight lines between the powers of two. */
ALWAYS_INLINE word_lanes likelihoods_of(word_lanes scores)
{
    const __m256i score =
        _mm256_min_epi16(_mm256_max_epi16((__m256i)(scores + EVEN_SCORE), _mm256_setzero_si256()),
                         _mm256_set1_epi16(SCORE_MAX));
    /* A power's low byte is looked up by the exponent, and its high byte by that with bit 3
     * flipped. */
    const word_lanes exponents = (word_lanes)score >> SCORE_BITS;
    const __m256i powers = _mm256_shuffle_epi8(
        _mm256_setr_epi64x((int64_t)0x8040201008040201U, 0, (int64_t)0x8040201008040201U, 0),
        (__m256i)(exponents | (exponents ^ 8) << 8));
    return (word_lanes)_mm256_mulhi_epu16(
        (__m256i)((word_lanes)score << (15 - SCORE_BITS) | 0x8000), powers);
}

/* Where each token's slots end. Every token has at least one. */
ALWAYS_INLINE word_lanes slot_ends(word_lanes likelihoods)
{
    __m256i sums = (__m256i)likelihoods;
    sums = _mm256_adds_epu16(sums, _mm256_slli_si256(sums, 2));
    sums = _mm256_adds_epu16(sums, _mm256_slli_si256(sums, 4));
    sums = _mm256_adds_epu16(sums, _mm256_slli_si256(sums, 8));
    const __m256i lasts = _mm256_shuffle_epi8(sums, _mm256_set1_epi16(0x0F0E));
    sums = _mm256_adds_epu16(sums, _mm256_permute2x128_si256(lasts, lasts, 0x08));
    const __m128i both =
        _mm_adds_epu16(_mm256_castsi256_si128(lasts), _mm256_extracti128_si256(lasts, 1));
    const uint32_t total = (uint16_t)_mm_cvtsi128_si32(both);
    const uint32_t scale =
        ((uint32_t)(CHOICE_SLOTS - TOKENS) << 16) / MAX(total, (uint32_t)CHOICE_SLOTS);
    return (word_lanes)_mm256_mulhi_epu16(sums, _mm256_set1_epi16((int16_t)scale)) + LANE_NUMBERS +
           1;
}

#else

ALWAYS_INLINE word_lanes likelihoods_of(word_lanes scores)
{
    word_lanes likelihoods;
    for (unsigned i = 0; i < TOKENS; i++) {
        const int16_t given = (int16_t)(scores[i] + EVEN_SCORE);
        const uint32_t score = (uint32_t)MIN(MAX(given, 0), SCORE_MAX), one = 1 << SCORE_BITS;
        likelihoods[i] = (uint16_t)((one + score % one) << score / one >> (SCORE_BITS + 1));
    }
    return likelihoods;
}

ALWAYS_INLINE word_lanes slot_ends(word_lanes likelihoods)
{
    uint32_t sums[TOKENS], total = 0;
    for (unsigned i = 0; i < TOKENS; i++)
        sums[i] = total = MIN(total + likelihoods[i], UINT16_MAX);
    const uint32_t scale =
        ((uint32_t)(CHOICE_SLOTS - TOKENS) << 16) / MAX(total, (uint32_t)CHOICE_SLOTS);
    word_lanes ends;
    for (unsigned i = 0; i < TOKENS; i++)
        ends[i] = (uint16_t)((sums[i] * scale >> 16) + i + 1);
    return ends;
}

#endif

/* Slots beyond the last token's are no token's. Taking them for its does no harm. */
ALWAYS_INLINE size_t token_at(word_lanes ends, unsigned slot)
{
    return first_set_word((word_lanes)((signed_lanes)ends > (int16_t)slot) |
                          (word_lanes)(LANE_NUMBERS == TOKENS - 1));
}

ALWAYS_INLINE uint16_t next_dither(uint16_t *state)
{
    /* Near 2^16 divided by the golden ratio, so that the top bits spread evenly. */
    enum { DITHER_STEP = 40503 };
    *state = (uint16_t)(*state + DITHER_STEP);
    return *state >> (16 - STEP_SHIFT);
}

/* What the scores move by. Most steps are far below 1, so `dither`, which is below 2^STEP_SHIFT,
 * rounds them up just often enough. */
ALWAYS_INLINE word_lanes steps_after(word_lanes likelihoods, size_t token, uint16_t dither)
{
    const word_lanes came =
        (word_lanes)(LANE_NUMBERS == (uint16_t)token) & (uint16_t)(1 << (15 - STEP_SHIFT));
    return came - ((likelihoods + dither) >> STEP_SHIFT);
}

#endif
