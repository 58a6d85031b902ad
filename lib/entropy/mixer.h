/* Coding one bit from several predictions: counters, logistic mixing (Mahoney), and a binary
 * arithmetic coder. All in integers, so every machine gets the same bytes. */
#ifndef BWZ_ENTROPY_MIXER_H
#define BWZ_ENTROPY_MIXER_H

#include <assert.h>

#include "base/bytes.h"

enum {
    MAX_INPUTS = 9,
    LOGIT_LIMIT = 3071, /* logits are in 256ths */
    STRETCH_BITS = 12,
    COUNT_BITS = 10,
    COUNT_LIMIT = 1 << COUNT_BITS,
    COUNTER_ONE = 1 << 21, /* certainty of a 1; its negative is that of a 0 */
    /* What a mixer's weights add up to at first, of 65536. Predictions that agree are worth a
     * little more than their mean. */
    FIRST_WEIGHTS = 72000,
    /* Weights learn quickly at first, and then settle: their rate halves after these many updates.
     */
    FIRST_RATE = 15,
    YOUNG_UPDATES = 512,
    SETTLED_UPDATES = 2048,
};

struct curves {
    uint16_t squash[2 * LOGIT_LIMIT + 1]; /* from logit to probability, of 65536 */
    int16_t stretch[1 << STRETCH_BITS];   /* back */
    uint16_t steps[COUNT_LIMIT];          /* how far a counter moves, of 65536, by its count */
};

void bwz_curves_init(struct curves *curves);

/* The probability of a 1, less one half, in 22 bits; below it the number of updates. So zeroed
 * memory is counters that know nothing. */
typedef int32_t counter;

struct input {
    counter *state;
    int32_t limit; /* of its count: the lower, the sooner it forgets */
};

/* Of 65536, and relative to a share of FIRST_WEIGHTS; so these too start as zeros. */
struct weights {
    int32_t of_input[MAX_INPUTS];
    uint32_t updates;
};

struct range_coder {
    uint32_t low, high;
    uint32_t code;   /* when decoding */
    uint8_t *bytes;  /* only read when decoding */
    size_t position; /* may pass `size`; nothing is read or written there */
    size_t size;
};

ALWAYS_INLINE void shift_byte(struct range_coder *coder, bool encodes)
{
    const bool is_inside = coder->position < coder->size;
    if (!encodes)
        coder->code = coder->code << 8 | (is_inside ? coder->bytes[coder->position] : 0U);
    else if (is_inside)
        coder->bytes[coder->position] = (uint8_t)(coder->high >> 24);
    coder->position++;
}

/* Returns the bit, which when decoding is not the one given. */
ALWAYS_INLINE unsigned code_bit(struct range_coder *coder, bool encodes, unsigned bit,
                                uint32_t probability)
{
    assert(probability > 0 && probability < 1 << 16 && coder->low < coder->high);
    const uint32_t middle =
        coder->low + (uint32_t)((uint64_t)(coder->high - coder->low) * probability >> 16);
    if (!encodes)
        bit = coder->code <= middle;
    coder->high = bit ? middle : coder->high;
    coder->low = bit ? coder->low : middle + 1;
    while (UNLIKELY((coder->low ^ coder->high) >> 24 == 0)) {
        shift_byte(coder, encodes);
        coder->low <<= 8;
        coder->high = coder->high << 8 | 255;
    }
    return bit;
}

ALWAYS_INLINE int next_rate(struct weights *weights)
{
    const uint32_t updates = weights->updates;
    weights->updates += updates < SETTLED_UPDATES;
    return FIRST_RATE + (updates >= YOUNG_UPDATES) + (updates >= SETTLED_UPDATES);
}

/* Negative numbers shift arithmetically, as every supported compiler has it. */
ALWAYS_INLINE unsigned mix_and_code(struct range_coder *coder, bool encodes, unsigned bit,
                                    const struct curves *curves, const struct input *inputs,
                                    int count, struct weights *weights)
{
    int32_t states[MAX_INPUTS], logits[MAX_INPUTS];
    int64_t sum = 0;
#pragma GCC unroll 16
    for (int i = 0; i < count; i++) {
        states[i] = *inputs[i].state;
        logits[i] = curves->stretch[(states[i] >> (32 - STRETCH_BITS)) + (1 << (STRETCH_BITS - 1))];
        sum += (int64_t)logits[i] * ((int64_t)weights->of_input[i] + FIRST_WEIGHTS / count);
    }
    const int64_t logit = MIN(MAX(sum >> 16, -LOGIT_LIMIT), LOGIT_LIMIT);
    const int32_t probability = curves->squash[logit + LOGIT_LIMIT];
    bit = code_bit(coder, encodes, bit, (uint32_t)probability);

    const int rate = next_rate(weights);
    const int32_t error = (int32_t)(bit << 16) - probability;
    const int32_t target = bit ? COUNTER_ONE - 1 : -COUNTER_ONE;
#pragma GCC unroll 16
    for (int i = 0; i < count; i++) {
        const int32_t change = (logits[i] * error + (1 << (rate - 1))) >> rate;
        weights->of_input[i] = (int32_t)((uint32_t)weights->of_input[i] + (uint32_t)change);
        const int32_t updates = states[i] & (COUNT_LIMIT - 1);
        const int64_t move =
            (int64_t)(target - (states[i] >> COUNT_BITS)) * curves->steps[updates] >> 16;
        *inputs[i].state = (int32_t)(states[i] + move * COUNT_LIMIT + (updates < inputs[i].limit));
    }
    return bit;
}

enum { WIDE_INPUTS = 8 };
typedef int32_t input_lanes __attribute__((vector_size(WIDE_INPUTS * sizeof(int32_t))));
typedef uint32_t wrapping_lanes __attribute__((vector_size(sizeof(input_lanes))));

#define EACH_INPUT(value)                                                                          \
    ((input_lanes){value(0), value(1), value(2), value(3), value(4), value(5), value(6), value(7)})

/* The same for exactly eight inputs, with arithmetic that fits the lanes of one vector. That leaves
 * time for several sets of weights, each chosen by a context of its own, whose sum is used. */
ALWAYS_INLINE unsigned mix_wide(struct range_coder *coder, bool encodes, unsigned bit,
                                const struct curves *curves, const struct input *inputs,
                                struct weights *const *sets, int set_count)
{
#define STATE(i) (*inputs[i].state)
#define LOGIT(i) curves->stretch[(STATE(i) >> (32 - STRETCH_BITS)) + (1 << (STRETCH_BITS - 1))]
#define STEP(i) curves->steps[STATE(i) & (COUNT_LIMIT - 1)]
#define LIMIT(i) inputs[i].limit
    const input_lanes states = EACH_INPUT(STATE), logits = EACH_INPUT(LOGIT),
                      steps = EACH_INPUT(STEP), limits = EACH_INPUT(LIMIT);
#undef STATE
#undef LOGIT
#undef STEP
#undef LIMIT
    wrapping_lanes weights = (wrapping_lanes){0} + FIRST_WEIGHTS / WIDE_INPUTS, set;
#pragma GCC unroll 4
    for (int i = 0; i < set_count; i++) {
        memcpy(&set, sets[i]->of_input, sizeof set);
        weights += set;
    }
    input_lanes terms = (input_lanes)(weights * (wrapping_lanes)logits) >> 8;
    terms += __builtin_shufflevector(terms, terms, 4, 5, 6, 7, 0, 1, 2, 3);
    terms += __builtin_shufflevector(terms, terms, 2, 3, 0, 1, 6, 7, 4, 5);
    const int32_t logit = MIN(MAX((terms[0] + terms[1]) >> 8, -LOGIT_LIMIT), LOGIT_LIMIT);
    const int32_t probability = curves->squash[logit + LOGIT_LIMIT];
    bit = code_bit(coder, encodes, bit, (uint32_t)probability);

    const input_lanes errors = logits * ((int32_t)(bit << 16) - probability);
#pragma GCC unroll 4
    for (int i = 0; i < set_count; i++) {
        const int rate = next_rate(sets[i]) + (set_count > 1);
        memcpy(&set, sets[i]->of_input, sizeof set);
        const int32_t half = 1 << (rate - 1);
        set += (wrapping_lanes)((errors + half) >> rate);
        memcpy(sets[i]->of_input, &set, sizeof set);
    }
    const input_lanes distances = (bit ? COUNTER_ONE - 1 : -COUNTER_ONE) - (states >> COUNT_BITS);
    /* A comparison gives -1 where it holds. */
    const input_lanes updated = states + (distances / 64 * steps >> 10) * COUNT_LIMIT -
                                ((states & (COUNT_LIMIT - 1)) < limits);
#pragma GCC unroll 8
    for (int i = 0; i < WIDE_INPUTS; i++)
        *inputs[i].state = updated[i];
    return bit;
}

#endif
