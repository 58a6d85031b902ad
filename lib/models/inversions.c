#include "models/inversions.h"

static void open_all(uint32_t *tree, uint32_t size)
{
    for (uint32_t i = 1; i <= size; i++)
        tree[i] = i & -i;
}

static void close_place(uint32_t *tree, uint32_t size, uint32_t place)
{
    for (uint32_t i = place + 1; i <= size; i += i & -i)
        tree[i]--;
}

static uint32_t open_before(const uint32_t *tree, uint32_t place)
{
    uint32_t count = 0;
    for (; place > 0; place &= place - 1)
        count += tree[place];
    return count;
}

/* The open place that has `count` others before it. */
static uint32_t open_place(const uint32_t *tree, uint32_t size, uint32_t count)
{
    uint32_t place = 0;
    for (uint32_t step = 1U << bit_length(size) >> 1; step > 0; step >>= 1) {
        if (place + step <= size && tree[place + step] <= count) {
            place += step;
            count -= tree[place];
        }
    }
    return place;
}

void bwz_to_inversions(const uint16_t *symbols, struct symbol_counts counts, uint32_t *numbers,
                       uint32_t *tree, uint32_t *spare)
{
    for (uint32_t symbol = 0, start = 0; symbol < counts.alphabet; start += counts.counts[symbol++])
        spare[symbol] = start;
    for (uint32_t place = 0; place < counts.size; place++)
        numbers[spare[symbols[place]]++] = place;
    open_all(tree, counts.size);
    for (uint32_t symbol = 0; symbol < counts.alphabet; symbol++) {
        for (uint32_t left = counts.counts[symbol], passed = 0; left > 0; left--) {
            const uint32_t greater = open_before(tree, *numbers);
            close_place(tree, counts.size, *numbers);
            *numbers++ = greater - passed;
            passed = greater;
        }
    }
}

bool bwz_from_inversions(const uint32_t *numbers, struct symbol_counts counts, uint16_t *symbols,
                         uint32_t *tree)
{
    open_all(tree, counts.size);
    for (uint32_t symbol = 0, open = counts.size; symbol < counts.alphabet; symbol++) {
        uint64_t greater = 0;
        for (uint32_t left = counts.counts[symbol]; left > 0; left--) {
            if ((greater += *numbers++) >= open--)
                return false;
            const uint32_t place = open_place(tree, counts.size, (uint32_t)greater);
            close_place(tree, counts.size, place);
            symbols[place] = (uint16_t)symbol;
        }
    }
    return true;
}
