#include "transform/column.h"

void bwz_count_symbols(struct span bytes, uint32_t counts[SYMBOLS])
{
    /* In a run, each increment would wait for the one before. Separate tables let them overlap. */
    enum { WAYS = 4, WORTH_TABLES = 1024 };
    size_t i = 0;
    if (bytes.size >= WORTH_TABLES) {
        uint32_t tables[WAYS][SYMBOLS] = {{0}};
        for (; i + WAYS <= bytes.size; i += WAYS)
            for (unsigned way = 0; way < WAYS; way++)
                tables[way][bytes.data[i + way]]++;
        for (unsigned way = 0; way < WAYS; way++)
            for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
                counts[symbol] += tables[way][symbol];
    }
    for (; i < bytes.size; i++)
        counts[bytes.data[i]]++;
}

void bwz_first_rows(const uint32_t totals[SYMBOLS], uint32_t first_rows[SYMBOLS])
{
    uint32_t row = 1;
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++) {
        first_rows[symbol] = row;
        row += totals[symbol];
    }
}

size_t bwz_checkpoint_before(const struct checkpoint *checkpoints, size_t count, uint32_t offset)
{
    size_t low = 0, high = count;
    while (high - low > 1) {
        const size_t middle = low + (high - low) / 2;
        if (checkpoints[middle].offset <= offset)
            low = middle;
        else
            high = middle;
    }
    return low;
}

void bwz_column_seek(const struct column *column, struct checkpoint *point, uint32_t offset)
{
    const struct checkpoint *below =
        column->checkpoints +
        bwz_checkpoint_before(column->checkpoints, column->checkpoint_count, offset);
    if (point->offset > offset || point->offset < below->offset)
        *point = *below;
    bwz_count_symbols((struct span){column->data + point->offset, offset - point->offset},
                      point->before);
    point->offset = offset;
}

unsigned bwz_cursor_shift(size_t text_size)
{
    /* A cursor costs three bytes. A text that fits the cache needs a handful; a large one needs 64
     * for each thread that shares its inverse. */
    const unsigned size_log = bit_length(text_size - (text_size != 0));
    if (size_log <= 20)
        return size_log <= 16 ? 13 : 14;
    return size_log - (size_log <= 22 ? 7 : 8);
}

uint32_t bwz_count_symbol(const uint8_t *bytes, size_t size, uint8_t symbol)
{
    /* Byte-wide sums over fixed stretches are what compilers vectorise well. */
    enum { STRETCH = 240 };
    uint32_t count = 0;
    for (; size >= STRETCH; size -= STRETCH, bytes += STRETCH) {
        uint8_t sum = 0;
        for (size_t i = 0; i < STRETCH; i++)
            sum = (uint8_t)(sum + (bytes[i] == symbol));
        count += sum;
    }
    for (size_t i = 0; i < size; i++)
        count += bytes[i] == symbol;
    return count;
}
