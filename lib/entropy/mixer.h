/* Coding one bit from several predictions: counters, logistic mixing (Mahoney), and a binary
 * arithmetic coder. All in integers, so every machine gets the same bytes. */
#ifndef BWZ_ENTROPY_MIXER_H
#define BWZ_ENTROPY_MIXER_H

#include "base/bytes.h"

enum {
    MAX_INPUTS = 9,
    LOGIT_LIMIT = 3071, /* logits are in 256ths */
    STRETCH_BITS = 12,
    COUNT_BITS = 10,
    COUNT_LIMIT = 1 << COUNT_BITS,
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

/* Of 65536, and relative to a share of a little more than the whole; so these too start as zeros.
 */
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
        sum += (int64_t)logits[i] * ((int64_t)weights->of_input[i] + 72000 / count);
    }
    const int64_t logit = MIN(MAX(sum >> 16, -LOGIT_LIMIT), LOGIT_LIMIT);
    const int32_t probability = curves->squash[logit + LOGIT_LIMIT];
    bit = code_bit(coder, encodes, bit, (uint32_t)probability);

    /* Weights learn quickly at first, and then settle. */
    const int rate = 15 + (weights->updates >= 512) + (weights->updates >= 2048);
    weights->updates += weights->updates < 2048;
    const int32_t error = (int32_t)(bit << 16) - probability;
    const int32_t target = bit ? (1 << 21) - 1 : -(1 << 21);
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

#endif
