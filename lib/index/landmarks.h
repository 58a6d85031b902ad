/* Some positions of a text that changes, each known by a number that stays.
 *
 * They are a treap in the order of the text. Each knows only its distance from the one before, so
 * an edit changes one distance and the sums above it, and no position has to be renumbered. */
#ifndef BWZ_INDEX_LANDMARKS_H
#define BWZ_INDEX_LANDMARKS_H

#include "base/buffer.h"

enum { NO_LANDMARK = 0 };

struct landmark {
    uint32_t children[2], parent;
    uint32_t gap, sum; /* of the gaps in its subtree */
    void *holder;      /* for the owner: where its row is kept */
};

/* All zeros is none. */
struct landmarks {
    struct buffer memory;
    uint32_t root;
    uint32_t spare; /* the first of the removed ones, which are chained by `parent` */
};

static inline struct landmark *landmark_at(const struct landmarks *landmarks, uint32_t number)
{
    return (struct landmark *)(void *)landmarks->memory.data + number;
}

/* Landmarks 1 to `count`, at 0, `step`, twice that..., but the last at `end`. */
bwz_status bwz_landmarks_build(struct landmarks *landmarks, uint32_t count, uint32_t step,
                               uint32_t end);

uint32_t bwz_landmark_position(const struct landmarks *landmarks, uint32_t number);

/* The first at or after the position. There is one. */
uint32_t bwz_landmark_from(const struct landmarks *landmarks, uint32_t position);

/* Moves it, and all after it. The distance wraps, and so may be negative. */
void bwz_landmark_shift(struct landmarks *landmarks, uint32_t number, uint32_t distance);

/* Adds one `distance` before `next`, which is less than its gap. No other moves. */
bwz_status bwz_landmark_add(struct landmarks *landmarks, uint32_t next, uint32_t distance,
                            uint32_t *number);

/* Those after it move back by its gap. */
void bwz_landmark_remove(struct landmarks *landmarks, uint32_t number);

#endif
