/* The two final passes for bytes. No suffix array is wanted, only the column and the cursors, and a
 * position's byte and row are both known when it is sent on. So positions need not go to their
 * rows. They go to one of two queues, by the type of their predecessor, and a pass reads only the
 * queues whose every entry it acts on: there is no branch to mispredict, and each position is read
 * once.
 *
 * Each symbol has a word for each of its positions, used like this:
 *
 *   from the left:   LMS positions | L after an L -->          <-- L after an S
 *   from the right:  S after an S -->                              L after an S */
#include "transform/sais/level.h"

struct bucket {
    uint32_t *queues[2]; /* the one that grows upwards, and the other */
    uint8_t *byte;       /* its next row, in the column */
    uint32_t *start;
};

struct finish {
    const uint8_t *text;
    uint32_t size;
    uint8_t *column; /* with a place for the primary row */
    struct cursors *cursors;
    struct bucket buckets[SYMBOLS];
};

/* Gives `position` its row, and queues it. From the right, an LMS position has nothing to send on:
 * it is written, but the queue does not advance. */
ALWAYS_INLINE void send(struct finish *finish, const uint8_t *text, uint32_t between_cursors,
                        uint32_t position, bool from_left)
{
    const uint8_t symbol = text[position];
    struct bucket *bucket = &finish->buckets[symbol];
    uint8_t *byte = from_left ? bucket->byte++ : --bucket->byte;
    if (UNLIKELY((position & between_cursors) == 0)) {
        finish->cursors->rows[position >> finish->cursors->shift] =
            (uint32_t)(byte - finish->column);
        if (position == 0)
            return;
    }
    const uint8_t before = text[position - 1];
    if (from_left) {
        const ptrdiff_t follows_s = before < symbol;
        uint32_t *slot = bucket->queues[follows_s];
        bucket->queues[follows_s] = slot + 1 - 2 * follows_s;
        *slot = position - 1;
    } else {
        uint32_t *slot = bucket->queues[0];
        bucket->queues[0] = slot + (before <= symbol);
        *slot = position - 1;
    }
    *byte = before;
}

/* The queue may grow while it is read. What lies beyond its end is only ever prefetched, and kept
 * inside the text: a wild address costs a walk of the page tables each time. */
ALWAYS_INLINE void drain(struct finish *finish, const uint32_t *next, uint32_t *const *end,
                         bool from_left)
{
    const uint8_t *text = finish->text;
    const uint32_t between_cursors = (1U << finish->cursors->shift) - 1, size = finish->size;
    for (const uint32_t *stop; next < (stop = *end);) {
        for (; next < stop; next++) {
            prefetch_symbol(text, false, MIN(next[AHEAD], size));
            send(finish, text, between_cursors, *next, from_left);
        }
    }
}

void bwz_sais_induce_column(const struct level *level, struct cursors *cursors)
{
    const uint32_t size = level->size;
    uint32_t bucket_ends[1 + SYMBOLS] = {0}, lms_ends[1 + SYMBOLS] = {0};
    memcpy(bucket_ends + 1, level->bucket_ends, SYMBOLS * sizeof(uint32_t));
    memcpy(lms_ends + 1, level->lms_ends, SYMBOLS * sizeof(uint32_t));
    struct finish finish = {
        .text = level->text, .size = size, .column = (uint8_t *)level->rows, .cursors = cursors};
    uint32_t *words = level->rows + size / 4 + 1;

    /* A queue holds the positions that its entries will send on, one before their own. */
    for (size_t symbol = SYMBOLS; symbol-- > 0;) {
        uint32_t *start = words + bucket_ends[symbol];
        const uint32_t *sorted = level->rows + lms_ends[symbol],
                       count = lms_ends[symbol + 1] - lms_ends[symbol];
        for (uint32_t i = count; i-- > 0;)
            start[i] = sorted[i] - 1;
        finish.buckets[symbol] =
            (struct bucket){{start + count, words + bucket_ends[symbol + 1] - 1},
                            finish.column + 1 + bucket_ends[symbol],
                            start};
    }
    finish.column[0] = finish.text[size - 1];
    send(&finish, finish.text, (1U << cursors->shift) - 1, size - 1, true);
    for (size_t symbol = 0; symbol < SYMBOLS; symbol++) {
        struct bucket *bucket = &finish.buckets[symbol];
        uint32_t *lms_end = bucket->start + (lms_ends[symbol + 1] - lms_ends[symbol]);
        drain(&finish, lms_end, &bucket->queues[0], true);
        drain(&finish, bucket->start, &lms_end, true);
        bucket->queues[0] = bucket->start;
        bucket->byte = finish.column + 1 + bucket_ends[symbol + 1];
    }
    for (size_t symbol = SYMBOLS; symbol-- > 0;) {
        struct bucket *bucket = &finish.buckets[symbol];
        drain(&finish, bucket->start, &bucket->queues[0], false);
        drain(&finish, bucket->queues[1] + 1, &(uint32_t *){words + bucket_ends[symbol + 1]},
              false);
    }
    const uint32_t primary_row = cursors->rows[0];
    assert(primary_row >= 1 && primary_row <= size);
    memmove(finish.column + primary_row, finish.column + primary_row + 1, size - primary_row);
}
