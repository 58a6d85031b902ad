#include "entropy/huffman.h"

#include <stdlib.h>

enum { ROW = 16, UNUSED_LENGTH = HUFFMAN_MAX_BITS + 1 };

static int compare_keys(const void *a, const void *b)
{
    const uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

/* Package-merge (Larmore and Hirschberg). Each level is the sorted merge of the leaves with the
 * pairs of the level before. The cheapest 2n - 2 items of the last level, unpacked, hold each leaf
 * once for each bit of its code. Leaves keep their order in every level, so it is enough to note
 * which items are leaves. */
static void lengths_of_sorted(const uint64_t *leaves, size_t count, uint8_t *lengths)
{
    bool is_leaf[HUFFMAN_MAX_BITS][2 * HUFFMAN_VALUES] = {{false}};
    uint64_t weights[2][2 * HUFFMAN_VALUES] = {{0}};
    size_t pairs = 0;
    for (unsigned level = 0; level < HUFFMAN_MAX_BITS; level++) {
        const uint64_t *before = weights[level % 2];
        uint64_t *merged = weights[1 - level % 2];
        size_t leaf = 0, pair = 0;
        for (size_t item = 0; item < count + pairs; item++) {
            const uint64_t packed =
                pair < pairs ? before[2 * pair] + before[2 * pair + 1] : UINT64_MAX;
            is_leaf[level][item] = leaf < count && leaves[leaf] <= packed;
            merged[item] = is_leaf[level][item] ? leaves[leaf++] : packed;
            pair += !is_leaf[level][item];
        }
        pairs = (count + pairs) / 2;
    }
    size_t taken = 2 * count - 2;
    for (unsigned level = HUFFMAN_MAX_BITS; level-- > 0;) {
        size_t leaf = 0;
        for (size_t item = 0; item < taken; item++)
            if (is_leaf[level][item])
                lengths[leaf++]++;
        taken = 2 * (taken - leaf);
    }
}

void bwz_huffman_lengths(const uint32_t frequencies[HUFFMAN_VALUES],
                         uint8_t lengths[HUFFMAN_VALUES])
{
    uint64_t keys[HUFFMAN_VALUES], leaves[HUFFMAN_VALUES];
    size_t count = 0;
    for (unsigned value = 0; value < HUFFMAN_VALUES; value++)
        if (frequencies[value] != 0)
            keys[count++] = (uint64_t)frequencies[value] << 8 | value;
    qsort(keys, count, sizeof keys[0], compare_keys);
    for (size_t i = 0; i < count; i++)
        leaves[i] = keys[i] >> 8;

    uint8_t sorted_lengths[HUFFMAN_VALUES] = {count == 1};
    if (count > 1)
        lengths_of_sorted(leaves, count, sorted_lengths);
    memset(lengths, 0, HUFFMAN_VALUES);
    for (size_t i = 0; i < count; i++)
        lengths[keys[i] & 255] = sorted_lengths[i];
}

static uint16_t reverse_bits(unsigned code, unsigned length)
{
    code = (code & 0x5555) << 1 | (code >> 1 & 0x5555);
    code = (code & 0x3333) << 2 | (code >> 2 & 0x3333);
    code = (code & 0x0F0F) << 4 | (code >> 4 & 0x0F0F);
    return (uint16_t)(__builtin_bswap16((uint16_t)code) >> (16 - length));
}

bool bwz_huffman_codes(const uint8_t lengths[HUFFMAN_VALUES], uint16_t codes[HUFFMAN_VALUES])
{
    unsigned counts[HUFFMAN_MAX_BITS + 1] = {0}, next[HUFFMAN_MAX_BITS + 1] = {0};
    for (unsigned value = 0; value < HUFFMAN_VALUES; value++)
        counts[lengths[value]]++;
    unsigned used = 0;
    for (unsigned length = 1; length <= HUFFMAN_MAX_BITS; length++) {
        next[length] = 2 * used;
        used = 2 * used + counts[length];
    }
    if (used > 1U << HUFFMAN_MAX_BITS)
        return false;
    for (unsigned value = 0; value < HUFFMAN_VALUES; value++)
        codes[value] = reverse_bits(next[lengths[value]]++, lengths[value]);
    return true;
}

void bwz_put_code_lengths(struct bit_writer *writer, const uint8_t lengths[HUFFMAN_VALUES])
{
    for (const uint8_t *row = lengths; row < lengths + HUFFMAN_VALUES; row += ROW) {
        unsigned width = ROW;
        while (width > 0 && row[width - 1] == 0)
            width--;
        put_below(writer, width, ROW + 1);
        int previous = HUFFMAN_MAX_BITS;
        for (unsigned i = width; i-- > 0;) {
            const int length = row[i] ? row[i] : UNUSED_LENGTH;
            put_signed(writer, length - previous);
            previous = length;
        }
    }
}

bool bwz_get_code_lengths(struct bit_reader *reader, uint8_t lengths[HUFFMAN_VALUES])
{
    memset(lengths, 0, HUFFMAN_VALUES);
    for (uint8_t *row = lengths; row < lengths + HUFFMAN_VALUES; row += ROW) {
        int64_t length = HUFFMAN_MAX_BITS;
        for (unsigned i = get_below(reader, ROW + 1); i-- > 0;) {
            length += get_signed(reader);
            if (length < 1 || length > UNUSED_LENGTH)
                return false;
            row[i] = length == UNUSED_LENGTH ? 0 : (uint8_t)length;
        }
    }
    return true;
}
