/* The positions of some rows, for an index that never changes. From any other row, fewer than a
 * step's worth of LF mappings lead to one of them. */
#ifndef BWZ_INDEX_ROW_SAMPLES_H
#define BWZ_INDEX_ROW_SAMPLES_H

#include "index/bit_vector.h"

struct row_samples {
    struct bit_vector is_sampled;
    struct buffer positions; /* a uint32_t for each, in the order of the rows */
};

/* `rows` are those of the multiples of 2^`shift`, up to the text's size. */
static inline bwz_status make_row_samples(struct row_samples *samples, const uint32_t *rows,
                                          uint32_t size, unsigned shift)
{
    const uint32_t count = (size >> shift) + 1;
    TRY(start_bits(&samples->is_sampled, (size_t)size + 1));
    TRY(bwz_buffer_renew(&samples->positions, count * sizeof(uint32_t)));
    for (uint32_t i = 0; i < count; i++)
        set_bit(&samples->is_sampled, rows[i]);
    finish_bit_vector(&samples->is_sampled);
    uint32_t *positions = (void *)samples->positions.data;
    for (uint32_t i = 0; i < count; i++)
        positions[ones_before(&samples->is_sampled, rows[i])] = i << shift;
    return BWZ_OK;
}

/* For a row that is sampled. */
ALWAYS_INLINE const uint32_t *sample_of(const struct row_samples *samples, uint32_t row)
{
    return (const uint32_t *)(const void *)samples->positions.data +
           ones_before(&samples->is_sampled, row);
}

static inline size_t row_samples_memory(const struct row_samples *samples)
{
    return samples->is_sampled.memory.capacity + samples->positions.capacity;
}

static inline void free_row_samples(struct row_samples *samples)
{
    bwz_buffer_free(&samples->is_sampled.memory);
    bwz_buffer_free(&samples->positions);
}

#endif
