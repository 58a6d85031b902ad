/* An image is smooth in two directions: a sample is near its left neighbour, and near the one a row
 * before, but less near those some pixels beside that. Tables have the second without the first.
 *
 * The block is probed at intervals, in steps that each cost more and turn more away:
 *
 *   1. Are the bytes smooth at some small stride? Text and most binary data end here.
 *   2. How are they best read as samples, and are those smooth?
 *   3. At which distance do they come again? Every distance is tried, so failures are rationed.
 *   4. Does that hold around the probe too, and how far? */
#include "models/image_finder.h"

#include <stdlib.h>

#include "models/image_measures.h"

enum {
    SMALLEST_IMAGE = 4 << 10,
    PROBE_SPACING = 48 << 10,
    FEWEST_PROBES = 8,
    PROBE = 4 * WINDOW, /* samples */
    BYTES_PER_FAILURE = 2 << 20,
    FREE_FAILURES = 3,
    WIDEST_ROW = 40 << 10, /* samples */
    ASIDE = 12,            /* pixels */
    /* Bytes of 8-bit images differ by less than this on average, and text's by more. */
    SMOOTH_BYTES = 14,
    SMOOTH_PAIRS = 55, /* the same with a low byte of noise */
    CHUNK = 2 * WINDOW,
    /* The extent ends where the score has fallen this far. */
    PATIENCE = 128,
    MANY_WINDOWS = 64,
};

static int byte_differences(const uint8_t *bytes, size_t stride)
{
    int sum = 0;
    for (size_t i = 0; i < PROBE; i++)
        sum += abs(bytes[i + stride] - bytes[i]);
    return sum;
}

/* An image that has the newline's value has its neighbours too. */
static bool is_text(const uint8_t *bytes)
{
    uint8_t has_control = 0, has_newline = 0;
    for (size_t i = 0; i < 2 * (size_t)PROBE; i++) {
        const uint8_t byte = bytes[i];
        has_control |=
            (byte < ' ') & (byte != '\n') & (byte != '\t') & (byte != '\r') & (byte != '\0');
        has_newline |= byte == '\n';
    }
    return has_newline && !has_control;
}

static bool has_smooth_bytes(const uint8_t *bytes)
{
    static const uint8_t strides[] = {1, 2, 3, 4, 6, 8};
    const int adjacent = byte_differences(bytes, 1);
    for (size_t i = 0; i < COUNT_OF(strides); i++) {
        const int sum = byte_differences(bytes, strides[i]);
        if (sum < SMOOTH_BYTES * PROBE ||
            (strides[i] % 2 == 0 && sum < SMOOTH_PAIRS * PROBE && 3 * sum < 2 * adjacent))
            return adjacent > 0;
    }
    return false;
}

/* A run of blanks or zeros among other bytes is smooth on average, but jumps are all its changes.
 */
static bool has_smooth_samples(struct reading probe, unsigned channels)
{
    size_t changes = 0;
    for (size_t i = channels; i < probe.count; i++)
        changes += load_sample(probe.bytes, probe.type, i) !=
                   load_sample(probe.bytes, probe.type, i - channels);
    const struct survey survey = {(size_t)ASIDE * channels, 3};
    return changes > probe.count / 4 && 4 * bwz_differences(probe, survey, channels) <
                                            3 * bwz_differences(probe, survey, survey.first);
}

ALWAYS_INLINE uint32_t compare_samples(const int16_t *a, const int16_t *b, size_t count)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (uint16_t)(MAX(a[i], b[i]) - MIN(a[i], b[i]));
    return sum;
}

/* The distance at which the reading's last PROBE samples differ least from earlier ones. */
static bwz_status search_row(struct reading reading, size_t narrowest, struct buffer *scratch,
                             size_t *row)
{
    enum { STEP = 32 };
    TRY(bwz_buffer_renew(scratch, reading.count * sizeof(int16_t)));
    int16_t *samples = (void *)scratch->data;
    for (size_t i = 0; i < reading.count; i++)
        samples[i] = (int16_t)((int32_t)load_sample(reading.bytes, reading.type, i) + INT16_MIN);
    const int16_t *probe = samples + reading.count - PROBE;
    uint32_t least = UINT32_MAX;
    for (size_t distance = narrowest; distance <= reading.count - PROBE; distance++) {
        /* A candidate is dropped once it is well behind the best one's pace. */
        uint32_t sum = 0;
        size_t done = 0;
        for (; done < PROBE && sum / 2 <= (uint64_t)least * done / PROBE; done += STEP)
            sum += compare_samples(probe + done, probe + done - distance, STEP);
        /* Under noise, many rows before are as near as one, which must then prevail. */
        if (done == PROBE && sum + (distance > *row + narrowest ? sum / 6 : 0) < least) {
            least = sum;
            *row = distance;
        }
    }
    return BWZ_OK;
}

/* One probe can be misled by a slanting edge, or fit the second row before better than the first.
 */
static size_t refine_row(struct reading reading, size_t guess, unsigned channels)
{
    const size_t spread = 3 * (size_t)channels, aside = (size_t)ASIDE * channels;
    const struct survey survey = {guess + spread + aside, MANY_WINDOWS};
    if (2 * survey.first + WINDOW > reading.count)
        return 0;
    size_t best = 0;
    uint64_t least = UINT64_MAX / 2;
    for (size_t rows = 1; rows <= 4 && guess / rows > 2 * aside; rows++) {
        for (size_t row = guess / rows - spread; row <= guess / rows + spread; row++) {
            const uint64_t sum = bwz_differences(reading, survey, row);
            const bool is_shorter = best > row + 2 * spread;
            if (sum < least + (is_shorter ? least / 16 : 0)) {
                best = row;
                least = sum;
            }
        }
    }
    if (best == 0)
        return 0;
    const uint64_t beside = MIN(bwz_differences(reading, survey, best - aside),
                                bwz_differences(reading, survey, best + aside));
    const uint64_t along = bwz_differences(reading, survey, channels);
    return 8 * least < 7 * beside && 8 * along < 7 * beside ? best : 0;
}

/* Some rows on both sides of `here`. */
static struct reading around(struct reading all, size_t here, size_t row)
{
    const size_t reach = MAX(8 * row, (size_t)SMALLEST_IMAGE), low = here - MIN(here, reach);
    return (struct reading){all.bytes + low * (all.type & BWZ_image_16bit ? 2 : 1),
                            MIN(here + reach, all.count) - low, all.type};
}

/* In a volume, the slice before may be nearer than the row before. */
static bwz_status find_row(struct reading before, struct reading all, size_t here,
                           struct image *image, struct buffer *scratch)
{
    enum { FEWEST_ROWS_IN_SLICE = 16 };
    const size_t narrowest = (size_t)(2 * ASIDE + 1) * image->channels;
    size_t guess = 0;
    TRY(search_row(before, narrowest, scratch, &guess));
    const struct reading nearby = around(all, here, guess);
    image->row = refine_row(nearby, guess, image->channels);
    const size_t count = image->row / FEWEST_ROWS_IN_SLICE + PROBE;
    if (image->row / FEWEST_ROWS_IN_SLICE < narrowest)
        return BWZ_OK;
    TRY(search_row((struct reading){before.bytes + (before.count - count) * sample_bytes(image),
                                    count, before.type},
                   narrowest, scratch, &guess));
    guess = refine_row(nearby, guess, image->channels);
    const struct survey survey = {image->row, MANY_WINDOWS};
    if (guess > 0 &&
        bwz_differences(nearby, survey, guess) < 2 * bwz_differences(nearby, survey, image->row))
        image->row = guess;
    return BWZ_OK;
}

/* In a table, a jump often leads to just the value of the row before. Sorting gains more from that.
 */
static bool is_table(struct reading reading, const struct image *image)
{
    enum { JUMP = 8, LOOKS = 2048 };
    size_t jumps = 0, exact = 0;
    for (size_t i = 0, at = image->row; i < LOOKS; i++) {
        at = image->row + (at + 61) % (reading.count - image->row);
        const int32_t sample = (int32_t)load_sample(reading.bytes, reading.type, at);
        const bool is_jump = abs(sample - (int32_t)load_sample(reading.bytes, reading.type,
                                                               at - image->channels)) > JUMP;
        jumps += is_jump;
        exact +=
            is_jump && sample == (int32_t)load_sample(reading.bytes, reading.type, at - image->row);
    }
    return 3 * exact > jumps + LOOKS / 64;
}

/* Whether the samples from `at` on speak for the image or against it. Flat ones and noise do
 * neither. */
static int judge_chunk(struct reading reading, const struct image *image, size_t at)
{
    const uint64_t rough = WINDOW * (image->type & BWZ_image_16bit ? 2048 : 16);
    const struct survey survey = {at, 1};
    const uint64_t up = bwz_differences(reading, survey, image->row);
    if (4 * up < 3 * bwz_differences(reading, survey, image->row + (size_t)ASIDE * image->channels))
        return 1;
    return up > rough || up > 3 * bwz_differences(reading, survey, image->channels) + WINDOW ? -2
                                                                                             : 0;
}

/* Goes in one direction for as long as that gains. Returns the edge, in samples. */
static size_t find_edge(struct reading reading, const struct image *image, size_t from,
                        bool goes_back)
{
    const size_t first = image->row + (size_t)ASIDE * image->channels;
    size_t edge = from, at = from;
    for (int deficit = 0; deficit < PATIENCE;) {
        if (goes_back ? at < first + CHUNK : at + CHUNK > reading.count)
            return edge != at ? edge : goes_back ? 0 : reading.count;
        at = goes_back ? at - CHUNK : at + CHUNK;
        deficit -= judge_chunk(reading, image, goes_back ? at : at - CHUNK);
        if (deficit <= 0) {
            deficit = 0;
            edge = at;
        }
    }
    return edge;
}

static struct span part_of(struct span content, size_t start, size_t end)
{
    return (struct span){content.data + start, end - start};
}

/* Moves the edges to whole samples. */
static struct found_image lay_out(size_t start, size_t end, struct sample_layout layout, size_t row)
{
    const struct image image = {layout.type, layout.channels, row, 0};
    start += layout.skip;
    return (struct found_image){start, end - (end - start) % sample_bytes(&image), image};
}

/* With the extent known, the layout is decided again from all of it but the edges. A few bytes of
 * a header there can differ from the samples by more than all these do from each other. */
static struct found_image settle(struct span content, size_t start, size_t end,
                                 const struct image *guess)
{
    enum { MARGIN_SHARE = 16 };
    const size_t margin = (end - start) / MARGIN_SHARE / 2 * 2;
    const struct sample_layout layout =
        bwz_guess_samples(part_of(content, start + margin, end - margin), MANY_WINDOWS, 0);
    struct found_image found = lay_out(start, end, layout, 0);
    const struct reading reading = read_as(part_of(content, found.start, found.end), layout.type);
    found.image.row =
        refine_row(read_as(part_of(content, found.start + margin, found.end - margin), layout.type),
                   guess->row * sample_bytes(guess) / sample_bytes(&found.image), layout.channels);
    if (found.image.row == 0 || !is_valid_image(&found.image, found.end - found.start))
        return (struct found_image){0};
    found.image.slice = layout.channels == 1 ? bwz_guess_slice(reading, found.image.row) : 0;
    return found;
}

/* An image often starts with rows that tell little, so the first megabytes get more tries. */
static size_t allowed_failures(size_t at)
{
    return FREE_FAILURES + 2 * (size_t)bit_length(at / PROBE_SPACING / 2) + at / BYTES_PER_FAILURE;
}

static bwz_status probe(struct image_search *search, size_t at, struct found_image *found,
                        struct buffer *scratch)
{
    const struct span content = search->content, bytes = {content.data + at, 2 * PROBE + 1};
    if (!has_smooth_bytes(bytes.data) || is_text(bytes.data) ||
        (!search->is_eager && search->failures >= allowed_failures(at)))
        return BWZ_OK;
    const struct sample_layout layout = bwz_guess_samples(bytes, 3, 0);
    struct image image = {layout.type, layout.channels, 0, 0};
    const size_t unit = sample_bytes(&image);
    at += layout.skip;
    if (!has_smooth_samples((struct reading){content.data + at, PROBE, image.type}, image.channels))
        return BWZ_OK;

    search->failures++;
    const size_t floor = search->taken + (at - search->taken) % unit, here = (at - floor) / unit;
    const struct reading all = read_as(part_of(content, floor, content.size), image.type);
    const size_t widest = MIN(MIN(here, all.count / FEWEST_ROWS), (size_t)WIDEST_ROW);
    TRY(find_row((struct reading){content.data + at - widest * unit, widest + PROBE, image.type},
                 all, here, &image, scratch));
    if (image.row == 0 || here < image.row + (size_t)ASIDE * image.channels ||
        (!search->is_eager && is_table(around(all, here, image.row), &image)))
        return BWZ_OK;
    /* The first row has nothing above it. */
    const size_t start = find_edge(all, &image, here, true),
                 end = find_edge(all, &image, here, false);
    const size_t first = floor + (start - MIN(start, image.row)) * unit, last = floor + end * unit;
    if (last - first >= SMALLEST_IMAGE)
        *found = settle(content, first == floor ? search->taken : first,
                        end == all.count ? content.size : last, &image);
    search->failures -= found->end > 0;
    return BWZ_OK;
}

bwz_status bwz_find_image(struct image_search *search, struct found_image *found,
                          struct buffer *scratch)
{
    const size_t size = search->content.size;
    /* Odd, so that the probes wander through the columns. */
    const size_t spacing =
        MIN(size / FEWEST_PROBES, (size_t)PROBE_SPACING) / (search->is_eager ? 4 : 1) / 64 * 61 | 1;
    *found = (struct found_image){0};
    while (size >= SMALLEST_IMAGE && found->end == 0 &&
           (search->next += spacing) + 2 * (size_t)PROBE + 2 < size)
        TRY(probe(search, search->next, found, scratch));
    if (found->end > 0)
        search->taken = search->next = found->end;
    return BWZ_OK;
}

struct found_image bwz_fit_image(struct span content, const struct image_hint *hint)
{
    if (content.size < PROBE)
        return (struct found_image){0};
    const struct sample_layout layout = bwz_guess_samples(content, MANY_WINDOWS, hint->type);
    struct found_image found =
        lay_out(0, content.size, layout, (size_t)hint->width * layout.channels);
    const size_t size = found.end - found.start;
    if (!is_valid_image(&found.image, size))
        return (struct found_image){0};
    if (hint->height > 0)
        found.image.slice = (size_t)MIN((uint64_t)hint->height * found.image.row, size);
    else if (layout.channels == 1)
        found.image.slice = bwz_guess_slice(
            read_as(part_of(content, found.start, found.end), layout.type), found.image.row);
    if (!is_valid_image(&found.image, size))
        found.image.slice = 0;
    return found;
}
