/* The index over bytes, which can be edited; see edit.c. */
#ifndef BWZ_INDEX_BYTE_INDEX_H
#define BWZ_INDEX_BYTE_INDEX_H

#include "index/index.h"
#include "index/row_tree.h"

enum { LANDMARK_SHIFT = 5, LANDMARK_STEP = 1 << LANDMARK_SHIFT };
#define NO_ROW UINT32_MAX

/* The text's end always has a landmark. The tree has a 0 for the end marker, in the primary row. */
struct byte_index {
    BWZ_Index head;
    struct row_tree tree; /* without a root if the index has lost its text */
    struct landmarks landmarks;
    uint32_t primary_row; /* during an edit, NO_ROW */
    uint32_t first_rows[SYMBOLS + 1];
};

/* Free the index whatever the result. */
bwz_status bwz_byte_index_build(BWZ_Index **made, struct span text);
bwz_status bwz_byte_index_adopt(BWZ_Index **made, struct span column, uint32_t primary_row);

/* Leaves it without a text. */
void bwz_byte_index_clear(struct byte_index *index);

/* For an index without a text. */
bwz_status bwz_byte_index_fill(struct byte_index *index, struct span text);

/* The LF mapping of a byte at a row, or at the end. */
static inline uint32_t map_byte(const struct byte_index *index, uint32_t row, uint8_t byte)
{
    return index->first_rows[byte] + bwz_tree_rank(&index->tree, row, byte) -
           (byte == 0 && index->primary_row < row);
}

/* The row one position earlier. Before the text's start comes its end. */
static inline uint32_t row_before(const struct byte_index *index, uint32_t row)
{
    return row == index->primary_row ? 0 : map_byte(index, row, bwz_tree_byte(&index->tree, row));
}

uint32_t bwz_row_at(const struct byte_index *index, uint32_t position);

/* All rows but the primary one. */
void bwz_copy_column(const struct byte_index *index, uint8_t *to);

#endif
