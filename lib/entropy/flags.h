/* Flags and numbers, each bit from one adaptive probability, through the mixer's range coder. For
 * what is too scarce to be worth mixing. Each call returns the value, which when decoding is not
 * the one given. Zeroed models know nothing. */
#ifndef BWZ_ENTROPY_FLAGS_H
#define BWZ_ENTROPY_FLAGS_H

#include "base/buffer.h"
#include "entropy/mixer.h"

enum { NUMBER_BITS = 52, MODELLED_BITS = 3, FLAG_MEMORY = 63 };

struct flag {
    int16_t lean; /* the probability of a 1, of 65536, less one half */
    uint8_t count;
};

struct number_model {
    struct flag is_wider[NUMBER_BITS];
    struct flag bits[NUMBER_BITS + 1][1 << MODELLED_BITS]; /* the lower bits share entry 0 */
};

ALWAYS_INLINE unsigned code_flag(struct range_coder *coder, bool encodes, struct flag *flag,
                                 unsigned bit)
{
    const uint32_t chance = (uint32_t)(flag->lean + 32768), shift = bit_length(flag->count + 1U);
    bit = code_bit(coder, encodes, bit, chance);
    flag->lean =
        (int16_t)(flag->lean + (bit ? (int)((65535 - chance) >> shift) : -(int)(chance >> shift)));
    flag->count = (uint8_t)(flag->count + (flag->count < FLAG_MEMORY));
    return bit;
}

/* Elias gamma, for a value below 2^NUMBER_BITS. */
ALWAYS_INLINE uint64_t code_count(struct range_coder *coder, bool encodes,
                                  struct number_model *model, uint64_t value)
{
    unsigned width = 0;
    value++;
    while (width < NUMBER_BITS &&
           code_flag(coder, encodes, &model->is_wider[width], value >> width > 1))
        width++;
    uint64_t result = 1;
    for (unsigned left = width; left-- > 0;)
        result = result << 1 | code_flag(coder, encodes,
                                         &model->bits[width][result >> MODELLED_BITS ? 0 : result],
                                         value >> left & 1);
    return result - 1;
}

/* Writes at most `room` bytes after the buffer's content, which has the capacity for them. */
static inline struct range_coder start_range_writing(const struct buffer *out, size_t room)
{
    return (struct range_coder){.high = UINT32_MAX, .bytes = out->data + out->size, .size = room};
}

/* Gives BWZ_error_dstSize_tooSmall if there was no room. */
static inline bwz_status finish_range_writing(struct range_coder *coder, struct buffer *out)
{
    shift_byte(coder, true);
    if (coder->position > coder->size)
        return BWZ_error_dstSize_tooSmall;
    out->size += coder->position;
    return BWZ_OK;
}

static inline struct range_coder start_range_reading(struct span coded)
{
    struct range_coder coder = {
        .high = UINT32_MAX, .bytes = (uint8_t *)coded.data, .size = coded.size};
    while (coder.position < sizeof coder.code)
        shift_byte(&coder, false);
    return coder;
}

/* The last byte stands for four. */
static inline bool is_range_overrun(const struct range_coder *coder)
{
    return coder->position > coder->size + 3;
}

static inline bwz_status finish_range_reading(const struct range_coder *coder)
{
    return coder->position == coder->size + 3 ? BWZ_OK : BWZ_CORRUPT;
}

#endif
