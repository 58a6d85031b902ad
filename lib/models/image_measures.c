#include "models/image_measures.h"

#include <assert.h>
#include <stdlib.h>

/* The windows are moved a little from even places, which could all fall in one column. */
static size_t window_start(struct reading reading, struct survey survey, size_t index)
{
    assert(survey.first + WINDOW <= reading.count);
    const size_t step = (reading.count - WINDOW - survey.first) / survey.windows;
    return survey.first + step * index +
           (size_t)((uint64_t)(uint32_t)(index * GOLDEN_32) * step >> 32);
}

ALWAYS_INLINE uint32_t window_differences(const uint8_t *bytes, unsigned type, size_t start,
                                          size_t distance)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < WINDOW; i++)
        sum += (uint32_t)abs((int32_t)(load_sample(bytes, type, start + i) -
                                       load_sample(bytes, type, start + i - distance)));
    return sum;
}

uint64_t bwz_differences(struct reading reading, struct survey survey, size_t distance)
{
    assert(distance <= survey.first);
    const unsigned sign = reading.type & BWZ_image_signed;
    uint64_t sum = 0;
    for (size_t i = 0; i < survey.windows; i++) {
        const size_t start = window_start(reading, survey, i);
        /* With a constant width, the compiler vectorises these. */
        if (!(reading.type & BWZ_image_16bit))
            sum += window_differences(reading.bytes, sign, start, distance);
        else if (reading.type & BWZ_image_bigEndian)
            sum += window_differences(reading.bytes, BWZ_image_16bit | BWZ_image_bigEndian | sign,
                                      start, distance);
        else
            sum += window_differences(reading.bytes, BWZ_image_16bit | sign, start, distance);
    }
    return sum;
}

/* About the bits that a window's bytes would take, if each sample were predicted by the pixel
 * before, perhaps corrected by how the sample before fared. */
static uint64_t bits_for(struct reading reading, size_t windows, unsigned channels)
{
    const struct survey survey = {MAX_CHANNELS + 1, windows};
    const size_t count = reading.type & BWZ_image_16bit ? WINDOW / 2 : WINDOW;
    uint64_t plain = 0, corrected = 0;
    for (size_t i = 0; i < windows; i++) {
        const size_t start = window_start(reading, survey, i) - 1;
        int32_t before = 0;
        for (size_t at = start; at <= start + count; at++) {
            const int32_t change =
                (int32_t)(load_sample(reading.bytes, reading.type, at) -
                          load_sample(reading.bytes, reading.type, at - channels));
            plain += at > start ? bit_length(2 * (uint64_t)abs(change)) : 0;
            corrected += at > start ? bit_length(2 * (uint64_t)abs(change - before)) : 0;
            before = change;
        }
    }
    return MIN(plain, corrected);
}

/* A wrong sign or byte order shows as a few large jumps, which a sum of bits would hardly notice.
 */
static struct sample_layout least_jumpy(struct span bytes, size_t windows, unsigned stated,
                                        unsigned width, unsigned channels)
{
    struct sample_layout best = {0};
    uint64_t least = UINT64_MAX;
    for (unsigned way = 0; way < 8; way++) {
        const size_t skip = way & 1;
        const unsigned type =
            width | (way & 2 ? BWZ_image_bigEndian : 0) | (way & 4 ? BWZ_image_signed : 0);
        if ((!width && way & 3) || (stated && type != (stated & IMAGE_TYPE_FLAGS)))
            continue;
        const uint64_t jumps =
            bwz_differences(read_as((struct span){bytes.data + skip, bytes.size - 1}, type),
                            (struct survey){MAX_CHANNELS, windows}, channels);
        if (jumps < least) {
            least = jumps;
            best = (struct sample_layout){skip, type, channels};
        }
    }
    return best;
}

struct sample_layout bwz_guess_samples(struct span bytes, size_t windows, unsigned type)
{
    if (type)
        return least_jumpy(bytes, windows, type, type & BWZ_image_16bit,
                           type & ~(unsigned)IMAGE_TYPE_FLAGS);
    /* Of two that are about as good the earlier is the likelier, and must be beaten clearly. */
    static const struct {
        unsigned width, channels;
    } kinds[] = {{0, 1},
                 {BWZ_image_16bit, 1},
                 {0, 3},
                 {0, 4},
                 {BWZ_image_16bit, 3},
                 {0, 2},
                 {BWZ_image_16bit, 4},
                 {BWZ_image_16bit, 2}};
    struct sample_layout best = {0};
    uint64_t to_beat = UINT64_MAX;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const struct sample_layout layout =
            least_jumpy(bytes, windows, 0, kinds[i].width, kinds[i].channels);
        const uint64_t bits =
            bits_for(read_as((struct span){bytes.data + layout.skip, bytes.size - 1}, layout.type),
                     windows, layout.channels);
        if (bits < to_beat) {
            to_beat = bits - bits / 8;
            best = layout;
        }
    }
    return best;
}

size_t bwz_guess_slice(struct reading reading, size_t row)
{
    enum { FEWEST = 16, MOST = 2048, ASIDE = 6, FEW_WINDOWS = 12, MANY_WINDOWS = 128 };
    const size_t most = MIN(reading.count / FEWEST_SLICES / row, (size_t)MOST);
    if (most < FEWEST)
        return 0;
    struct survey survey = {(most + ASIDE) * row, FEW_WINDOWS};
    size_t best = FEWEST;
    uint64_t least = UINT64_MAX;
    for (size_t rows = FEWEST; rows <= most; rows++) {
        const uint64_t sum = bwz_differences(reading, survey, rows * row);
        best = sum < least ? rows : best;
        least = MIN(sum, least);
    }
    survey.windows = MANY_WINDOWS;
    uint64_t sums[2 * ASIDE + 1];
    size_t lowest = ASIDE;
    for (size_t i = 0; i < COUNT_OF(sums); i++)
        sums[i] = bwz_differences(reading, survey, (best + i - ASIDE) * row);
    for (size_t i = 0; i < COUNT_OF(sums); i++)
        lowest = sums[i] < sums[lowest] ? i : lowest;
    const uint64_t aside = MIN(sums[0], sums[COUNT_OF(sums) - 1]);
    return 4 * sums[lowest] < 3 * aside ? (best + lowest - ASIDE) * row : 0;
}
