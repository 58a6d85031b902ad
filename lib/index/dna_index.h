/* The index over DNA. A rank costs one cache miss, a table stands for a search's first steps, and
 * the text is kept too, so that a place can be checked without the index. */
#ifndef BWZ_INDEX_DNA_INDEX_H
#define BWZ_INDEX_DNA_INDEX_H

#include "index/index.h"
#include "index/row_samples.h"

enum base { BASE_A, BASE_C, BASE_G, BASE_T, BASES, NO_BASE = BASES };

enum { LINE_ROWS = 128, DNA_SAMPLE_SHIFT = 4 };

/* One cache line. A row's code is spread over the first two planes; the third is set for N and for
 * the primary row. */
struct dna_line {
    uint32_t mapped[BASES]; /* the row to which each base's next occurrence maps */
    uint64_t planes[LINE_ROWS / 64][3];
};

struct dna_index {
    BWZ_Index head;
    struct buffer line_memory;
    struct dna_line *lines;
    uint32_t first_rows[BASES], first_row_of_n, primary_row;
    struct row_samples samples;
    unsigned table_depth;
    struct buffer
        table; /* BWZ_Rows for each string of that many bases; its last base is the highest digit */
    struct buffer text; /* of A, C, G, T and N */
};

/* Free the index whatever the result. */
bwz_status bwz_dna_index_build(BWZ_Index **made, struct span text);

ALWAYS_INLINE enum base base_of(uint32_t letter)
{
    const uint32_t capital = letter & ~0x20U;
    const unsigned guess = (capital >> 1 ^ capital >> 2) & 3;
    return capital == (uint8_t) "ACGT"[guess] ? (enum base)guess : NO_BASE;
}

/* The rows of a word that have the base. */
ALWAYS_INLINE uint64_t rows_with(const uint64_t planes[3], enum base base)
{
    return (planes[0] ^ ((uint64_t)(base & 1) - 1)) & (planes[1] ^ ((uint64_t)(base >> 1) - 1)) &
           ~planes[2];
}

/* The LF mapping of `base` at a row, or at the end. */
ALWAYS_INLINE uint32_t map_base(const struct dna_index *index, uint32_t row, enum base base)
{
    const struct dna_line *line = &index->lines[row / LINE_ROWS];
    const size_t word = row / 64 % 2;
    return line->mapped[base] + count_ones(rows_with(line->planes[0], base) & -(uint64_t)word) +
           count_ones(rows_with(line->planes[word], base) & (((uint64_t)1 << row % 64) - 1));
}

/* To the row one position earlier, from any but the primary row. */
ALWAYS_INLINE uint32_t step_back(const struct dna_index *index, uint32_t row)
{
    const uint64_t *planes = index->lines[row / LINE_ROWS].planes[row / 64 % 2];
    if (LIKELY(!(planes[2] >> row % 64 & 1)))
        return map_base(
            index, row,
            (enum base)((planes[0] >> row % 64 & 1) | (planes[1] >> row % 64 & 1) << 1));
    uint32_t others = row > index->primary_row;
    for (enum base base = BASE_A; base < BASES; base++)
        others += map_base(index, row, base) - index->first_rows[base];
    return index->first_row_of_n + row - others;
}

#endif
