#include "index/row_tree.h"

#include <assert.h>
#include <stdlib.h>

#include "transform/column.h"

enum {
    /* A leaf is read and moved at every step. Smaller ones need more counts: 2 KiB for each, at
       first. */
    LEAF_ROWS = 4096,
    FIRST_FILL = LEAF_ROWS / 8 * 7,
    FANOUT = 16,
    SIZE = SYMBOLS, /* among the counts of the bytes: that of all */
};

/* What leaves and nodes start with. */
struct child {
    struct node *parent;
};

struct node {
    struct child link;
    size_t count;
    struct child *children[FANOUT];
    uint32_t counts[SYMBOLS + 1][FANOUT];
};

struct leaf {
    struct child link;
    uint32_t size;
    uint32_t mark_count, mark_capacity;
    struct mark {
        uint32_t offset, landmark;
    } * marks; /* in no order */
    uint8_t bytes[LEAF_ROWS];
};

struct place {
    struct leaf *leaf;
    uint32_t offset;
    uint32_t before,
        within; /* the occurrences of the byte that was asked for, in earlier leaves and in this */
};

/* The end is a place in the last leaf. */
static struct place find(const struct row_tree *tree, uint32_t row, uint8_t byte)
{
    struct place place = {0};
    struct child *child = &tree->root->link;
    for (unsigned depth = 0; depth < tree->height; depth++) {
        const struct node *node = (const struct node *)child;
        size_t slot = 0;
        for (; slot + 1 < node->count && row >= node->counts[SIZE][slot]; slot++) {
            row -= node->counts[SIZE][slot];
            place.before += node->counts[byte][slot];
        }
        child = node->children[slot];
        place.within = node->counts[byte][slot];
    }
    place.leaf = (struct leaf *)child;
    place.offset = row;
    assert(row <= place.leaf->size);
    return place;
}

static size_t slot_of(const struct child *child)
{
    size_t slot = 0;
    while (child->parent->children[slot] != child)
        slot++;
    return slot;
}

/* `change` wraps, and so may be negative. */
static void count_up(const struct child *child, uint8_t byte, uint32_t change)
{
    for (; child->parent; child = &child->parent->link) {
        const size_t slot = slot_of(child);
        child->parent->counts[byte][slot] += change;
        child->parent->counts[SIZE][slot] += change;
    }
}

/* ---- Splitting ---- */

static bwz_status add_sibling(struct row_tree *tree, struct child *child, struct child *sibling,
                              const uint32_t moved[SYMBOLS + 1]);

static bwz_status add_root(struct row_tree *tree, struct child *child)
{
    struct node *root = calloc(1, sizeof *root);
    if (!root)
        return BWZ_NO_MEMORY;
    for (size_t kind = 0; tree->root && kind <= SIZE; kind++)
        for (size_t slot = 0; slot < tree->root->count; slot++)
            root->counts[kind][0] += tree->root->counts[kind][slot];
    root->children[root->count++] = child;
    tree->root = child->parent = root;
    tree->height++;
    tree->node_count++;
    return BWZ_OK;
}

static bwz_status split_node(struct row_tree *tree, struct node *node)
{
    enum { KEPT = FANOUT / 2 };
    if (node == tree->root)
        TRY(add_root(tree, &node->link));
    struct node *sibling = calloc(1, sizeof *sibling);
    if (!sibling)
        return BWZ_NO_MEMORY;
    uint32_t moved[SYMBOLS + 1] = {0};
    for (size_t kind = 0; kind <= SIZE; kind++)
        for (size_t slot = KEPT; slot < FANOUT; slot++)
            moved[kind] += sibling->counts[kind][slot - KEPT] = node->counts[kind][slot];
    const bwz_status status = add_sibling(tree, &node->link, &sibling->link, moved);
    if (status != BWZ_OK) {
        free(sibling);
        return status;
    }
    for (node->count = KEPT; sibling->count < FANOUT - KEPT; sibling->count++)
        (sibling->children[sibling->count] = node->children[KEPT + sibling->count])->parent =
            sibling;
    tree->node_count++;
    return BWZ_OK;
}

/* Puts the sibling after the child, and gives it those of the child's counts. */
static bwz_status add_sibling(struct row_tree *tree, struct child *child, struct child *sibling,
                              const uint32_t moved[SYMBOLS + 1])
{
    if (child->parent->count == FANOUT)
        TRY(split_node(tree, child->parent));
    struct node *node = sibling->parent = child->parent;
    const size_t slot = slot_of(child) + 1, later = node->count++ - slot;
    memmove(node->children + slot + 1, node->children + slot, later * sizeof(struct child *));
    node->children[slot] = sibling;
    for (size_t kind = 0; kind <= SIZE; kind++) {
        uint32_t *counts = node->counts[kind] + slot;
        memmove(counts + 1, counts, later * sizeof *counts);
        counts[0] = moved[kind];
        counts[-1] -= moved[kind];
    }
    return BWZ_OK;
}

static bwz_status add_mark(struct row_tree *tree, struct leaf *leaf, struct mark mark)
{
    enum { GROWTH = 32 };
    if (leaf->mark_count == leaf->mark_capacity) {
        const uint32_t capacity = leaf->mark_capacity + leaf->mark_capacity / 4 + GROWTH;
        struct mark *marks = realloc(leaf->marks, capacity * sizeof *marks);
        if (!marks)
            return BWZ_NO_MEMORY;
        leaf->marks = marks;
        leaf->mark_capacity = capacity;
    }
    leaf->marks[leaf->mark_count++] = mark;
    landmark_at(tree->landmarks, mark.landmark)->holder = leaf;
    return BWZ_OK;
}

/* The rows from `kept` on go to a new leaf. */
static bwz_status split_leaf(struct row_tree *tree, struct leaf *leaf, uint32_t kept,
                             struct leaf **made)
{
    struct leaf *sibling = *made = calloc(1, sizeof *sibling);
    if (!sibling)
        return BWZ_NO_MEMORY;
    uint32_t moved[SYMBOLS + 1] = {[SIZE] = sibling->size = leaf->size - kept};
    bwz_count_symbols(
        (struct span){memcpy(sibling->bytes, leaf->bytes + kept, sibling->size), sibling->size},
        moved);
    const bwz_status status = add_sibling(tree, &leaf->link, &sibling->link, moved);
    if (status != BWZ_OK) {
        free(sibling);
        return status;
    }
    tree->leaf_count++;
    leaf->size = kept;
    for (size_t i = leaf->mark_count; i-- > 0;) {
        const struct mark mark = leaf->marks[i];
        if (mark.offset < kept)
            continue;
        leaf->marks[i] = leaf->marks[--leaf->mark_count];
        TRY(add_mark(tree, sibling, (struct mark){mark.offset - kept, mark.landmark}));
    }
    return BWZ_OK;
}

/* ---- Building ---- */

static bwz_status append(struct row_tree *tree, struct leaf **last, struct span bytes)
{
    for (size_t done = 0, step; done < bytes.size; done += step) {
        if ((*last)->size == FIRST_FILL)
            TRY(split_leaf(tree, *last, FIRST_FILL, last));
        struct leaf *leaf = *last;
        step = MIN(bytes.size - done, FIRST_FILL - leaf->size);
        uint32_t added[SYMBOLS + 1] = {[SIZE] = (uint32_t)step};
        bwz_count_symbols(
            (struct span){memcpy(leaf->bytes + leaf->size, bytes.data + done, step), step}, added);
        leaf->size += (uint32_t)step;
        for (struct node *node = leaf->link.parent; node; node = node->link.parent)
            for (size_t kind = 0; kind <= SIZE; kind++)
                node->counts[kind][node->count - 1] += added[kind];
    }
    return BWZ_OK;
}

bwz_status bwz_tree_build(struct row_tree *tree, struct span before, struct span after)
{
    struct leaf *last = calloc(1, sizeof *last);
    if (!last || add_root(tree, &last->link) != BWZ_OK) {
        free(last);
        return BWZ_NO_MEMORY;
    }
    tree->leaf_count = 1;
    TRY(append(tree, &last, before));
    TRY(append(tree, &last, (struct span){(const uint8_t *)"", 1}));
    return append(tree, &last, after);
}

static void free_child(struct child *child, unsigned height)
{
    const struct node *node = (const struct node *)child;
    for (size_t slot = 0; height > 0 && slot < node->count; slot++)
        free_child(node->children[slot], height - 1);
    if (height == 0)
        free(((struct leaf *)child)->marks);
    free(child);
}

void bwz_tree_free(struct row_tree *tree)
{
    if (tree->root)
        free_child(&tree->root->link, tree->height);
    *tree = (struct row_tree){.landmarks = tree->landmarks};
}

size_t bwz_tree_memory(const struct row_tree *tree)
{
    const size_t marks = tree->landmarks->memory.size / sizeof(struct landmark);
    return tree->leaf_count * sizeof(struct leaf) + tree->node_count * sizeof(struct node) +
           marks * sizeof(struct mark);
}

bool bwz_tree_is_hollow(const struct row_tree *tree, size_t rows)
{
    return tree->leaf_count > rows / (LEAF_ROWS / 3) + FANOUT;
}

/* ---- Reading ---- */

uint32_t bwz_tree_rank(const struct row_tree *tree, uint32_t row, uint8_t byte)
{
    const struct place place = find(tree, row, byte);
    const struct leaf *leaf = place.leaf;
    if (place.within == 0 || place.within == leaf->size)
        return place.before + MIN(place.within, place.offset);
    if (place.offset <= leaf->size / 2)
        return place.before + bwz_count_symbol(leaf->bytes, place.offset, byte);
    return place.before + place.within -
           bwz_count_symbol(leaf->bytes + place.offset, leaf->size - place.offset, byte);
}

uint8_t bwz_tree_byte(const struct row_tree *tree, uint32_t row)
{
    const struct place place = find(tree, row, 0);
    return place.leaf->bytes[place.offset];
}

uint32_t bwz_tree_landmark(const struct row_tree *tree, uint32_t row)
{
    const struct place place = find(tree, row, 0);
    for (size_t i = 0; i < place.leaf->mark_count; i++)
        if (place.leaf->marks[i].offset == place.offset)
            return place.leaf->marks[i].landmark;
    return NO_LANDMARK;
}

uint32_t bwz_tree_row_of(const struct row_tree *tree, uint32_t landmark)
{
    const struct leaf *leaf = landmark_at(tree->landmarks, landmark)->holder;
    const struct mark *mark = leaf->marks;
    while (mark->landmark != landmark)
        mark++;
    uint32_t row = mark->offset;
    for (const struct child *child = &leaf->link; child->parent; child = &child->parent->link)
        for (size_t slot = slot_of(child); slot-- > 0;)
            row += child->parent->counts[SIZE][slot];
    return row;
}

void bwz_tree_copy(const struct row_tree *tree, uint32_t row, uint32_t count, uint8_t *to)
{
    for (uint32_t done = 0, step; done < count; done += step) {
        const struct place place = find(tree, row + done, 0);
        step = MIN(count - done, place.leaf->size - place.offset);
        memcpy(to + done, place.leaf->bytes + place.offset, step);
    }
}

/* ---- Changing ---- */

void bwz_tree_set_byte(struct row_tree *tree, uint32_t row, uint8_t byte)
{
    const struct place place = find(tree, row, 0);
    count_up(&place.leaf->link, place.leaf->bytes[place.offset], UINT32_MAX);
    count_up(&place.leaf->link, place.leaf->bytes[place.offset] = byte, 1);
}

bwz_status bwz_tree_set_landmark(struct row_tree *tree, uint32_t row, uint32_t landmark)
{
    const struct place place = find(tree, row, 0);
    return add_mark(tree, place.leaf, (struct mark){place.offset, landmark});
}

bwz_status bwz_tree_insert(struct row_tree *tree, uint32_t row, struct row content)
{
    struct place place = find(tree, row, 0);
    if (place.leaf->size == LEAF_ROWS) {
        TRY(split_leaf(tree, place.leaf, LEAF_ROWS / 2, &place.leaf));
        place = find(tree, row, 0);
    }
    struct leaf *leaf = place.leaf;
    memmove(leaf->bytes + place.offset + 1, leaf->bytes + place.offset,
            leaf->size++ - place.offset);
    count_up(&leaf->link, leaf->bytes[place.offset] = content.byte, 1);
    for (size_t i = 0; i < leaf->mark_count; i++)
        leaf->marks[i].offset += leaf->marks[i].offset >= place.offset;
    return content.landmark == NO_LANDMARK
               ? BWZ_OK
               : add_mark(tree, leaf, (struct mark){place.offset, content.landmark});
}

struct row bwz_tree_remove(struct row_tree *tree, uint32_t row)
{
    const struct place place = find(tree, row, 0);
    struct leaf *leaf = place.leaf;
    struct row content = {leaf->bytes[place.offset], NO_LANDMARK};
    memmove(leaf->bytes + place.offset, leaf->bytes + place.offset + 1,
            --leaf->size - place.offset);
    count_up(&leaf->link, content.byte, UINT32_MAX);
    for (size_t i = leaf->mark_count; i-- > 0;) {
        struct mark *mark = &leaf->marks[i];
        if (UNLIKELY(mark->offset == place.offset)) {
            content.landmark = mark->landmark;
            *mark = leaf->marks[--leaf->mark_count];
        } else {
            mark->offset -= mark->offset > place.offset;
        }
    }
    return content;
}
