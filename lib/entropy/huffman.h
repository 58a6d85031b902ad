/* Canonical Huffman codes of limited length, over 256 values. */
#ifndef BWZ_ENTROPY_HUFFMAN_H
#define BWZ_ENTROPY_HUFFMAN_H

#include "base/bits.h"

enum {
    HUFFMAN_VALUES = 256,
    /* Longer codes would gain little, and the decoder's tables would leave the first cache. */
    HUFFMAN_MAX_BITS = 11,
    HUFFMAN_LENGTHS_BOUND = 320, /* bytes that bwz_put_code_lengths writes at most */
};

/* Values of frequency 0 get length 0. The code is complete unless fewer than two values occur. */
void bwz_huffman_lengths(const uint32_t frequencies[HUFFMAN_VALUES],
                         uint8_t lengths[HUFFMAN_VALUES]);

/* The codes, bit-reversed for a stream that is read from the low bit. Fails if the lengths ask for
 * more codes than there are. */
bool bwz_huffman_codes(const uint8_t lengths[HUFFMAN_VALUES], uint16_t codes[HUFFMAN_VALUES]);

/* The lengths are taken as 16 rows of 16, in which neighbours are alike and rows end early. */
void bwz_put_code_lengths(struct bit_writer *writer, const uint8_t lengths[HUFFMAN_VALUES]);
bool bwz_get_code_lengths(struct bit_reader *reader, uint8_t lengths[HUFFMAN_VALUES]);

#endif
