#include "entropy/order.h"

static unsigned list_alphabet(const struct page *page, uint8_t alphabet[SYMBOLS])
{
    unsigned count = 0;
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
        if (page->counts[symbol] != 0)
            alphabet[count++] = (uint8_t)symbol;
    return count;
}

void bwz_put_order(struct bit_writer *writer, const struct page *page, const uint8_t *order)
{
    uint8_t unnamed[SYMBOLS];
    for (unsigned left = list_alphabet(page, unnamed); left > 0; left--, order++) {
        unsigned index = 0;
        while (index + 1 < left && unnamed[index] != *order)
            index++;
        put_below(writer, index, left);
        memmove(unnamed + index, unnamed + index + 1, left - index - 1);
    }
}

void bwz_get_order(struct bit_reader *reader, const struct page *page, uint8_t *order)
{
    uint8_t unnamed[SYMBOLS] = {0};
    for (unsigned left = list_alphabet(page, unnamed); left > 0; left--) {
        const uint32_t index = get_below(reader, left);
        *order++ = unnamed[index];
        memmove(unnamed + index, unnamed + index + 1, left - index - 1);
    }
}
