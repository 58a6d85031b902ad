/* Each sample is predicted from 16 or 24 differences among its neighbours, with weights that follow
 * the image as it goes (normalised least mean squares). So nothing is stored but the errors.
 *
 * A colour sample also sees how its pixel's earlier channels differ from their neighbours, and a
 * volume's sample sees the slice before. docs/format-models.md lists the differences.
 *
 * The errors around a sample tell the size of its own. It is divided by a power of two that brings
 * it near 1; the quotient is a choice (entropy/choice.h), and the remainder is raw bits.
 *
 * All that is one long chain of dependent steps. So the image's two halves take turns, each with
 * its own neighbours and weights, which gives the CPU two chains to work on. */
#include "models/pixels.h"

#include <stdlib.h>

#include "base/cpu.h"
#include "entropy/choice_stream.h"

enum { HALVES = 2, TAPS = 8, MOST_GROUPS = 3 };
typedef int32_t tap_lanes __attribute__((vector_size(TAPS * sizeof(int32_t))));
typedef uint32_t wrapping_taps __attribute__((vector_size(sizeof(tap_lanes))));

enum {
    FRACTION_BITS = 4, /* of a prediction */
    /* A weight of 2^16 is one. A step moves the prediction by 1/256 to 1/128 of its error. */
    LEARNING_RATE = 1 << 16,
    LEARNING_PACE = 4, /* with one channel, only every fourth sample moves the weights */
    QUIET_POWER = 256, /* keeps the steps small where the differences are */
    UNSCALED_BITS = 7, /* of the sum of errors, which weighs 24 of them in halves */
    LARGEST_QUOTIENT = 7,
    ESCAPE = TOKENS - 1,
    FIRST_RAW_BITS = 8,
    SIZE_CLASSES = 76,
    NEAR_CLASSES = 21,
    FAR_CLASSES = 24,
    STEPS = 9,
    FEWEST_IN_WINDOW = 1 << 15,
};

enum shape { SHAPE_GREY, SHAPE_COLOUR, SHAPE_VOLUME };

struct pixel_model {
    word_lanes by_size[SIZE_CLASSES][4][2];
    word_lanes by_errors[MAX_CHANNELS][NEAR_CLASSES][FAR_CLASSES];
    word_lanes by_neighbours[STEPS][STEPS][8];
    word_lanes by_room[STEPS][STEPS][2];
    word_lanes escape_width;
    wrapping_taps weights[HALVES][MAX_CHANNELS][MOST_GROUPS];
    struct chunk_room room;
};

/* What is kept of a sample. They lie in a window that slides over the image, and starts as zeros.
 */
struct cell {
    uint16_t sample;
    int16_t error; /* in halves */
};

/* The distances to the left, up, and back. */
struct reach {
    ptrdiff_t c, w, s;
};

/* `steps` classes for each power of two, where that is 2 or 4. */
ALWAYS_INLINE unsigned size_class(uint32_t value, unsigned steps)
{
    const unsigned shift = bit_length(value / (2 * steps));
    return shift * steps + (value >> shift);
}

ALWAYS_INLINE int32_t clamp(int32_t value, int32_t lowest, int32_t highest)
{
    return MIN(MAX(value, lowest), highest);
}

ALWAYS_INLINE uint32_t sum_taps(wrapping_taps taps)
{
    taps += __builtin_shufflevector(taps, taps, 4, 5, 6, 7, 0, 1, 2, 3);
    taps += __builtin_shufflevector(taps, taps, 2, 3, 0, 1, 6, 7, 4, 5);
    return taps[0] + taps[1];
}

#define SAMPLE(back) ((int32_t)here[-(back)].sample)
#define ERROR(back) ((int32_t)here[-(back)].error)
#define MISS(back) ((uint32_t)abs(ERROR(back)))
/* Seen from the sample `from` places back: twice a neighbour, less those above and on the left. */
#define RISE(from, back) (2 * SAMPLE((from) + (back)) - SAMPLE((from) + w) - SAMPLE((from) + c))
#define SLOPE(from) (SAMPLE((from) + w) - SAMPLE((from) + c))

ALWAYS_INLINE void gather_taps(const struct cell *here, struct reach reach, enum shape shape,
                               tap_lanes taps[MOST_GROUPS])
{
    const ptrdiff_t c = reach.c, w = reach.w, s = reach.s;
    taps[0] =
        (tap_lanes){SLOPE(0),       RISE(0, w + c),     RISE(0, w - c),     RISE(0, 2 * c),
                    RISE(0, 2 * w), RISE(0, w + 2 * c), RISE(0, w - 2 * c), RISE(0, 2 * w - c)};
    if (shape == SHAPE_COLOUR) {
        taps[1] = (tap_lanes){RISE(1, 0),     RISE(2, 0),     RISE(1, w + c), RISE(2, w + c),
                              RISE(1, w - c), RISE(2, w - c), SLOPE(1),       SLOPE(2)};
        taps[2] = (tap_lanes){RISE(1, 2 * c), RISE(1, 2 * w), RISE(2, 2 * c),     RISE(2, 2 * w),
                              ERROR(1),       ERROR(2),       RISE(0, 2 * w + c), ERROR(c)};
        return;
    }
    taps[1] = (tap_lanes){
        RISE(0, 2 * w + c),     RISE(0, 3 * c),     RISE(0, 3 * w),     RISE(0, 2 * w - 2 * c),
        RISE(0, 2 * w + 2 * c), RISE(0, w - 3 * c), RISE(0, w + 3 * c), ERROR(c)};
    if (shape == SHAPE_VOLUME)
        taps[2] = (tap_lanes){RISE(s, 0),  RISE(s, w + c), RISE(s, w - c), SLOPE(s),
                              RISE(s, -c), RISE(s, -w),    RISE(0, s),     ERROR(s)};
}

/* A prediction, as the whole number next to it. Errors count from there, towards the prediction. */
struct guess {
    int32_t base, direction;
    unsigned scale;
    word_lanes *contexts[4];
    word_lanes scores; /* their sum, from before either half has changed them */
};

ALWAYS_INLINE size_t step_to(const struct guess *guess, int32_t sample)
{
    const int32_t steps = (sample - guess->base) * guess->direction >> guess->scale;
    return (uint32_t)(clamp(steps, -(STEPS / 2), STEPS / 2) + STEPS / 2);
}

ALWAYS_INLINE struct guess make_guess(struct pixel_model *model, const struct cell *here,
                                      struct reach reach, enum shape shape, size_t channel,
                                      int32_t prediction, int32_t highest)
{
    const ptrdiff_t c = reach.c, w = reach.w, s = reach.s;
    const uint32_t near = 3 * (MISS(c) + MISS(w)) + 2 * (MISS(w - c) + MISS(w + c));
    const uint32_t far = MISS(2 * c) + MISS(3 * c) + MISS(w - 3 * c) + MISS(w - 2 * c) +
                         MISS(w + 2 * c) + MISS(2 * w - c) + MISS(2 * w) + MISS(2 * w + c);
    const uint32_t beside = shape == SHAPE_COLOUR   ? 2 * MISS(1) + MISS(2)
                            : shape == SHAPE_VOLUME ? MISS(s) + MISS(s - w) + MISS(s - 1)
                                                    : 0;
    const uint32_t size = near + far + 2 * beside;
    struct guess guess = {.base = (prediction + (1 << FRACTION_BITS) / 2) >> FRACTION_BITS,
                          .scale = bit_length(size >> UNSCALED_BITS)};
    const int32_t fraction = prediction - guess.base * (1 << FRACTION_BITS);
    const unsigned scale = guess.scale;
    guess.direction = fraction < 0 ? -1 : 1;
    guess.contexts[0] =
        &model->by_size[size_class(size, 4)][MIN(scale, 3)][scale == 0 && abs(fraction) > 3];
    guess.contexts[1] =
        &model->by_errors[channel][MIN(size_class(near >> scale, 2), NEAR_CLASSES - 1)][MIN(
            size_class((shape == SHAPE_GREY ? far : beside) >> scale, 2), FAR_CLASSES - 1)];
    guess.contexts[2] =
        &model->by_neighbours[step_to(&guess, SAMPLE(w))][step_to(&guess, SAMPLE(c))]
                             [(SAMPLE(w) == SAMPLE(w + c)) + 2 * (SAMPLE(c) == SAMPLE(w + c)) +
                              4 * (SAMPLE(w) == SAMPLE(w - c))];
    guess.contexts[3] =
        &model->by_room[MIN(guess.base >> scale, STEPS - 1)]
                       [MIN((highest - guess.base) >> scale, STEPS - 1)][fraction < 0];
    guess.scores =
        *guess.contexts[0] + *guess.contexts[1] + *guess.contexts[2] + *guess.contexts[3];
    return guess;
}

/* The excess over the largest quotient: its width, and then its bits with the sign as the highest.
 */
ALWAYS_INLINE int32_t code_escape(struct choice_stream *stream, bool encodes,
                                  struct pixel_model *model, int32_t quotient)
{
    const uint32_t given = encodes ? (uint32_t)(abs(quotient) - LARGEST_QUOTIENT) : 1;
    size_t token = bit_length(given >> 1);
    model->escape_width += code_choice(stream, encodes, model->escape_width, &token) << 3;
    const uint32_t top = 1U << token;
    uint32_t bits = quotient < 0 ? given : given - top;
    const unsigned first = MIN((unsigned)token + 1, FIRST_RAW_BITS),
                   second = (unsigned)token + 1 - first;
    const uint32_t low = code_raw(stream, encodes, bits & ((1U << first) - 1), first);
    bits = low | (second ? code_raw(stream, encodes, bits >> first, second) << first : 0);
    const int32_t size = (int32_t)(bits | top) + LARGEST_QUOTIENT;
    return bits & top ? -size : size;
}

ALWAYS_INLINE int32_t code_error(struct choice_stream *stream, bool encodes,
                                 struct pixel_model *model, const struct guess *guess,
                                 unsigned haste, int32_t error)
{
    const int32_t unit = 1 << guess->scale, rounded = error + unit / 2;
    int32_t quotient = rounded >> guess->scale;
    size_t token =
        abs(quotient) <= LARGEST_QUOTIENT ? (size_t)(quotient + LARGEST_QUOTIENT) : ESCAPE;
    word_lanes *const *contexts = guess->contexts;
    const word_lanes steps = code_choice(stream, encodes, guess->scores, &token) << haste;
#pragma GCC unroll 4
    for (size_t i = 0; i < COUNT_OF(guess->contexts); i++)
        *contexts[i] += steps;
    quotient = LIKELY(token != ESCAPE) ? (int32_t)token - LARGEST_QUOTIENT
                                       : code_escape(stream, encodes, model, quotient);
    if (guess->scale == 0)
        return quotient;
    const uint32_t rest = code_raw(stream, encodes, (uint32_t)(rounded & (unit - 1)), guess->scale);
    return quotient * unit + (int32_t)rest - unit / 2;
}

/* A sample on its way, in three steps, so that the halves can take turns at each. */
struct attempt {
    tap_lanes taps[MOST_GROUPS];
    int32_t prediction;
    struct guess guess;
};

ALWAYS_INLINE unsigned groups_of(enum shape shape)
{
    return shape == SHAPE_GREY ? 2 : 3;
}

ALWAYS_INLINE void predict(struct attempt *attempt, struct pixel_model *model,
                           const wrapping_taps *weights, const struct cell *here,
                           struct reach reach, enum shape shape, size_t channel, int32_t highest)
{
    wrapping_taps products = {0};
    gather_taps(here, reach, shape, attempt->taps);
#pragma GCC unroll 3
    for (unsigned i = 0; i < groups_of(shape); i++)
        products += (wrapping_taps)((tap_lanes)weights[i] >> 4) * (wrapping_taps)attempt->taps[i];
    attempt->prediction =
        clamp(8 * (SAMPLE(reach.w) + SAMPLE(reach.c)) + ((int32_t)sum_taps(products) >> 9), 0,
              highest << FRACTION_BITS);
    attempt->guess = make_guess(model, here, reach, shape, channel, attempt->prediction, highest);
}

/* When encoding, `here` has its sample already. */
ALWAYS_INLINE void code_sample(struct choice_stream *stream, bool encodes,
                               struct pixel_model *model, const struct guess *guess,
                               struct cell *here, int32_t highest, unsigned haste)
{
    const int32_t given = encodes ? (here->sample - guess->base) * guess->direction : 0;
    const int32_t found = code_error(stream, encodes, model, guess, haste, given);
    if (!encodes)
        here->sample = (uint16_t)((guess->base + found * guess->direction) & highest);
}

ALWAYS_INLINE void learn(const struct attempt *attempt, wrapping_taps *weights, struct cell *here,
                         enum shape shape, bool moves_weights)
{
    const int32_t error = (here->sample << FRACTION_BITS) - attempt->prediction;
    here->error = (int16_t)clamp((error + 4) >> 3, -INT16_MAX, INT16_MAX);
    if (!moves_weights)
        return;
    tap_lanes sizes = {0};
#pragma GCC unroll 3
    for (unsigned i = 0; i < groups_of(shape); i++)
        sizes += (attempt->taps[i] ^ attempt->taps[i] >> 31) - (attempt->taps[i] >> 31);
    const int32_t size = (int32_t)sum_taps((wrapping_taps)sizes);
    /* An error that the neighbours give no hint of must not throw the weights far. That also keeps
     * the products below 2^25. */
    const int32_t limit = (size + 4) << FRACTION_BITS;
    const int64_t power = (int64_t)size * size / (TAPS * groups_of(shape)) + QUIET_POWER;
    const int32_t gain = (int32_t)((int64_t)clamp(error, -limit, limit) * LEARNING_RATE / power);
#pragma GCC unroll 3
    for (unsigned i = 0; i < groups_of(shape); i++)
        weights[i] += (wrapping_taps)((attempt->taps[i] * gain + 512) >> 10);
}

struct pass {
    struct pixel_model *model;
    struct reach reach;
    unsigned type;
    uint8_t *bytes[HALVES];
    struct cell *windows[HALVES]; /* where their new cells start */
};

#define FOR_EACH_HALF(index, count)                                                                \
    _Pragma("GCC unroll 2") for (size_t index = 0; (index) < (count); (index)++)

/* The samples from `first` to `end` of the first `halves` halves. */
ALWAYS_INLINE void code_samples(struct choice_stream *stream, bool encodes, const struct pass *pass,
                                enum shape shape, size_t halves, size_t first, size_t end)
{
    const struct pass copy = *pass; /* which nothing that is written can be taken to change */
    const int32_t highest = copy.type & BWZ_image_16bit ? UINT16_MAX : UINT8_MAX;
    struct reach reach = copy.reach;
    reach.c = shape == SHAPE_COLOUR ? reach.c : 1;
    for (size_t half = 0; encodes && half < halves; half++)
        for (size_t i = first; i < end; i++)
            copy.windows[half][i - first].sample =
                (uint16_t)load_sample(copy.bytes[half], copy.type, i);
    for (size_t i = 0, channel = first % (size_t)reach.c; i < end - first; i++) {
        struct attempt attempts[HALVES];
        FOR_EACH_HALF (half, halves)
            predict(&attempts[half], copy.model, copy.model->weights[half][channel],
                    copy.windows[half] + i, reach, shape, channel, highest);
        FOR_EACH_HALF (half, halves)
            code_sample(stream, encodes, copy.model, &attempts[half].guess, copy.windows[half] + i,
                        highest, haste_at(2 * (first + i)));
        FOR_EACH_HALF (half, halves)
            learn(&attempts[half], copy.model->weights[half][channel], copy.windows[half] + i,
                  shape, shape == SHAPE_COLOUR || (first + i) % LEARNING_PACE == 0);
        channel = channel + 1 == (size_t)reach.c ? 0 : channel + 1;
    }
    for (size_t half = 0; !encodes && half < halves; half++)
        for (size_t i = first; i < end; i++)
            store_sample(copy.bytes[half], copy.type, i, copy.windows[half][i - first].sample);
}

ALWAYS_INLINE bwz_status code_shape(struct choice_stream stream, bool encodes,
                                    const struct image *image, enum shape shape, uint8_t *bytes,
                                    size_t size, struct buffer *scratch)
{
    const size_t count = size / sample_bytes(image), kept = image->slice + 3 * image->row;
    const size_t window = MAX(kept / 4, (size_t)FEWEST_IN_WINDOW);
    TRY(bwz_buffer_renew(scratch, TABLE_ALIGNMENT + sizeof(struct pixel_model) +
                                      HALVES * (kept + window) * sizeof(struct cell)));
    struct pixel_model *model = align_for_tables(scratch->data);
    memset(model, 0, offsetof(struct pixel_model, room));
    if (encodes)
        stream.output->room = &model->room;
    /* The second half starts at the same channel as the first, and may be a little shorter. */
    const size_t longer = round_up(count - count / 2, image->channels), shorter = count - longer;
    struct cell *cells = (void *)(model + 1);
    const struct pass pass = {
        model,
        {(ptrdiff_t)image->channels, (ptrdiff_t)image->row, (ptrdiff_t)image->slice},
        image->type,
        {bytes, bytes + longer * sample_bytes(image)},
        {cells + kept, cells + 2 * kept + window}};
    for (size_t half = 0; half < HALVES; half++)
        memset(pass.windows[half] - kept, 0, kept * sizeof *cells);
    for (size_t done = 0, end; done < shorter && !stream.is_corrupt; done = end) {
        end = MIN(done + window, shorter);
        code_samples(&stream, encodes, &pass, shape, HALVES, done, end);
        for (size_t half = 0; half < HALVES; half++)
            memmove(pass.windows[half] - kept, pass.windows[half] + (end - done) - kept,
                    kept * sizeof *cells);
    }
    code_samples(&stream, encodes, &pass, shape, 1, shorter, longer);
    return finish_choices(&stream);
}

ALWAYS_INLINE bwz_status code_image(struct choice_stream stream, bool encodes,
                                    const struct image *image, uint8_t *bytes, size_t size,
                                    struct buffer *scratch)
{
    assert(is_valid_image(image, size));
    if (image->channels > 1)
        return code_shape(stream, encodes, image, SHAPE_COLOUR, bytes, size, scratch);
    return image->slice ? code_shape(stream, encodes, image, SHAPE_VOLUME, bytes, size, scratch)
                        : code_shape(stream, encodes, image, SHAPE_GREY, bytes, size, scratch);
}

static bwz_status encode(const struct image *image, struct span samples, struct buffer *coded,
                         struct buffer *scratch)
{
    struct choice_output output = {.bytes = coded};
    return code_image((struct choice_stream){.output = &output}, true, image,
                      (uint8_t *)samples.data, samples.size, scratch);
}

static bwz_status decode(const struct image *image, struct span coded, uint8_t *samples,
                         size_t size, struct buffer *scratch)
{
    return code_image(read_choices(coded), false, image, samples, size, scratch);
}

const struct pixel_coder KERNEL(bwz_pixel_coder) = {encode, decode};
