/* Three tests, cheapest first. Nearly all compressible data fails the first within microseconds.
 * Evenly spread bytes may still depend on each other, which the second sees in pairs. Evenly spread
 * pairs may still repeat, as when one compressed file occurs twice; the third finds that. */
#include "block/noise.h"

enum {
    /* Below this the sort costs little more than the tables here. */
    SMALLEST_TESTED = 32 << 10,
    SAMPLES = 4096,
    PAIR_COUNT = SYMBOLS * SYMBOLS,
    ANCHOR_TABLE_BITS = 17,
};

/* Whether two of the counted items are equal at most (1 + 1/tolerance) times as often as chance
 * would have it. */
static bool is_even(const uint32_t *counts, size_t kinds, uint64_t total, uint64_t tolerance)
{
    uint64_t collisions = 0;
    const uint64_t expected = total * (total - 1) / kinds;
    for (size_t i = 0; i < kinds; i++)
        collisions += (uint64_t)counts[i] * counts[i];
    return collisions - total <= expected + expected / tolerance;
}

static bool sample_is_even(struct span content)
{
    uint32_t counts[SYMBOLS] = {0};
    const size_t stride = (content.size / SAMPLES - 1) | 1;
    for (size_t i = 0; i < SAMPLES; i++)
        counts[content.data[i * stride]]++;
    return is_even(counts, SYMBOLS, SAMPLES, 4);
}

/* The coders add about 2% to noise, and pairs this even promise less than that. */
static bool pairs_are_even(struct span content, uint32_t counts[PAIR_COUNT])
{
    memset(counts, 0, PAIR_COUNT * sizeof counts[0]);
    for (size_t i = 1; i < content.size; i++)
        counts[content.data[i - 1] << 8 | content.data[i]]++;
    return is_even(counts, PAIR_COUNT, content.size - 1, 8);
}

/* Anchors are chosen by their content, so the copies of a piece have the same ones. */
static bool has_repeats(struct span content, uint32_t *seen)
{
    memset(seen, 0, sizeof seen[0] << ANCHOR_TABLE_BITS);
    const unsigned rarity = (unsigned)MAX((int)bit_length(content.size) - ANCHOR_TABLE_BITS, 4);
    size_t anchors = 0, repeats = 0;
    for (size_t i = 0; i + sizeof(uint64_t) <= content.size; i++) {
        const uint64_t hash = load64(content.data + i) * GOLDEN_64;
        if (LIKELY(hash >> (64 - rarity) != 0))
            continue;
        uint32_t *slot = &seen[hash >> (64 - rarity - ANCHOR_TABLE_BITS)];
        anchors++;
        repeats += *slot == (uint32_t)hash;
        *slot = (uint32_t)hash;
    }
    return repeats > anchors / 64;
}

bwz_status bwz_detect_noise(struct span content, struct buffer *scratch, enum noise *noise)
{
    *noise = NOISE_NONE;
    if (content.size < SMALLEST_TESTED || !sample_is_even(content))
        return BWZ_OK;
    TRY(bwz_buffer_renew(scratch, sizeof(uint32_t) << ANCHOR_TABLE_BITS));
    uint32_t *table = (void *)scratch->data;
    if (pairs_are_even(content, table))
        *noise = has_repeats(content, table) ? NOISE_REPEATED : NOISE_PURE;
    return BWZ_OK;
}
