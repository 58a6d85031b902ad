/* Schindler's transform is a radix sort, least significant digit first, with digits of two bytes.
 * The text is cyclic, so every digit has the same histogram.
 *
 * Up to order 4 there are at most two passes, and the first carries along all that the second
 * needs, so neither reads at random. Higher orders sort positions, and look each digit up. */
#include "transform/variants.h"

enum {
    DIGITS = SYMBOLS * SYMBOLS,
    MAX_ORDER = 8,
    PREFETCH_DISTANCE = 32,
    IS_FIRST = 1 << 24, /* marks rotation 0 in a carried word */
};

struct sort {
    struct span text;
    uint32_t *starts; /* of each digit */
    uint32_t *next;
};

/* The eight bytes from `position` on, around the end; the first is the lowest. */
ALWAYS_INLINE uint64_t window_at(struct span text, size_t position)
{
    if (LIKELY(position + MAX_ORDER <= text.size))
        return load64(text.data + position);
    uint64_t window = 0;
    for (size_t i = 0; i < MAX_ORDER; i++)
        window |= (uint64_t)text.data[(position + i) % text.size] << 8 * i;
    return window;
}

/* A digit of one byte takes the place of the first pair that starts with that byte. */
ALWAYS_INLINE size_t digit_of(uint64_t window, unsigned offset, unsigned order)
{
    const unsigned mask = offset + 1 < order ? 0xFFFF : 0xFF;
    return (size_t)(window >> 8 * offset) & mask;
}

ALWAYS_INLINE uint8_t byte_before(struct span text, size_t position)
{
    return text.data[(position ? position : text.size) - 1];
}

static void count_digits(const struct sort *sort)
{
    uint32_t *counts = sort->starts;
    memset(counts, 0, DIGITS * sizeof *counts);
    for (size_t position = 0; position < sort->text.size; position++)
        counts[window_at(sort->text, position) & 0xFFFF]++;
    /* In the order of the first byte, which is the low one. */
    uint32_t row = 0;
    for (size_t first = 0; first < SYMBOLS; first++) {
        for (size_t digit = first; digit < DIGITS; digit += SYMBOLS) {
            const uint32_t count = counts[digit];
            counts[digit] = row;
            row += count;
        }
    }
}

static uint32_t *start_pass(const struct sort *sort)
{
    return memcpy(sort->next, sort->starts, DIGITS * sizeof *sort->next);
}

static uint32_t sort_in_one_pass(const struct sort *sort, unsigned order, uint8_t *column)
{
    const struct span text = sort->text;
    uint32_t *next = start_pass(sort);
    const uint32_t index = next[digit_of(window_at(text, 0), 0, order)];
    for (size_t position = 0; position < text.size; position++)
        column[next[digit_of(window_at(text, position), 0, order)]++] = byte_before(text, position);
    return index;
}

static uint32_t sort_in_two_passes(const struct sort *sort, unsigned order, uint32_t *carried,
                                   uint8_t *column)
{
    const struct span text = sort->text;
    uint32_t *next = start_pass(sort);
    const uint32_t first = next[digit_of(window_at(text, 0), 2, order)];
    uint32_t before = text.data[text.size - 1];
    for (size_t position = 0; position < text.size; position++) {
        const uint64_t window = window_at(text, position);
        carried[next[digit_of(window, 2, order)]++] = before << 16 | (window & 0xFFFF);
        before = window & 0xFF;
    }
    carried[first] |= IS_FIRST;

    next = start_pass(sort);
    uint32_t index = 0;
    for (size_t i = 0; i < text.size; i++) {
        const uint32_t word = carried[i], row = next[word & 0xFFFF]++;
        column[row] = (uint8_t)(word >> 16);
        if (UNLIKELY(word & IS_FIRST))
            index = row;
    }
    return index;
}

/* The passes go back and forth between the arrays, and the last writes the column over `arrays[0]`.
 */
static uint32_t sort_positions(const struct sort *sort, unsigned order, uint32_t *const arrays[2])
{
    const struct span text = sort->text;
    unsigned pass = (order - 1) / 2;
    uint32_t *next = start_pass(sort), index = 0;
    for (uint32_t position = 0; position < text.size; position++)
        arrays[pass % 2][next[digit_of(window_at(text, position), 2 * pass, order)]++] = position;
    while (pass-- > 0) {
        const uint32_t *from = arrays[1 - pass % 2];
        uint32_t *to = arrays[pass % 2];
        next = start_pass(sort);
        for (size_t i = 0; i < text.size; i++) {
            __builtin_prefetch(text.data + from[MIN(i + PREFETCH_DISTANCE, text.size - 1)]);
            const uint32_t position = from[i];
            const uint32_t row = next[digit_of(window_at(text, position), 2 * pass, order)]++;
            if (pass > 0)
                to[row] = position;
            else
                ((uint8_t *)to)[row] = byte_before(text, position);
            index = position == 0 ? row : index;
        }
    }
    return index;
}

bwz_status bwz_st_forward(struct span text, unsigned order, uint32_t *index,
                          struct buffer *workspace)
{
    const size_t front_words = order > 4 ? text.size : divide_up(text.size, sizeof(uint32_t));
    const size_t words = front_words + (order > 2 ? text.size : 0);
    TRY(bwz_buffer_renew(workspace, (words + 2 * (size_t)DIGITS) * sizeof(uint32_t)));
    uint32_t *front = (void *)workspace->data, *back = front + front_words;
    const struct sort sort = {text, front + words, front + words + DIGITS};
    count_digits(&sort);
    if (order <= 2)
        *index = sort_in_one_pass(&sort, order, workspace->data);
    else if (order <= 4)
        *index = sort_in_two_passes(&sort, order, back, workspace->data);
    else
        *index = sort_positions(&sort, order, (uint32_t *[]){front, back});
    return BWZ_OK;
}
