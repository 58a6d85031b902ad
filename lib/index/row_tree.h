/* A column of bytes in which rows can be inserted and removed: a B-tree whose leaves hold the
 * bytes, and whose nodes know how many of each byte lie under each child. A row may carry a
 * landmark, which can find it again.
 *
 * Leaves are split and never joined. Whoever removes most of the rows builds a new tree. */
#ifndef BWZ_INDEX_ROW_TREE_H
#define BWZ_INDEX_ROW_TREE_H

#include "index/landmarks.h"

struct row {
    uint8_t byte;
    uint32_t landmark;
};

/* All zeros but `landmarks` is a tree that has yet to be built. Its landmarks' holders are the
 * tree's. */
struct row_tree {
    struct node *root;
    unsigned height; /* the nodes on the way to a leaf */
    size_t leaf_count, node_count;
    struct landmarks *landmarks;
};

/* The rows are the bytes of `before`, a 0, and those of `after`. Free the tree whatever the result,
 * as after any failure here. */
bwz_status bwz_tree_build(struct row_tree *tree, struct span before, struct span after);
void bwz_tree_free(struct row_tree *tree);

size_t bwz_tree_memory(const struct row_tree *tree);

/* Whether its leaves are mostly empty. */
bool bwz_tree_is_hollow(const struct row_tree *tree, size_t rows);

/* How often the byte occurs before the row, which may be the end. */
uint32_t bwz_tree_rank(const struct row_tree *tree, uint32_t row, uint8_t byte);

uint8_t bwz_tree_byte(const struct row_tree *tree, uint32_t row);
uint32_t bwz_tree_landmark(const struct row_tree *tree, uint32_t row);
uint32_t bwz_tree_row_of(const struct row_tree *tree, uint32_t landmark);

/* Copies the bytes of `count` rows. */
void bwz_tree_copy(const struct row_tree *tree, uint32_t row, uint32_t count, uint8_t *to);

void bwz_tree_set_byte(struct row_tree *tree, uint32_t row, uint8_t byte);
bwz_status bwz_tree_set_landmark(struct row_tree *tree, uint32_t row, uint32_t landmark);
bwz_status bwz_tree_insert(struct row_tree *tree, uint32_t row, struct row content);
struct row bwz_tree_remove(struct row_tree *tree, uint32_t row);

#endif
