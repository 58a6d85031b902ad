/* One level of the recursion. Code that serves both widths of symbol takes `wide` as a constant,
 * and is inlined once for each.
 *
 * All levels share one array. A level's text is the end of the room of the level above, and its own
 * room is all that lies before:
 *
 *   bytes:    | rows .............................. | spare .......... | tables | LMS map |
 *   names:    | rows ....... | spare ..... | tables | reduced text ... |
 *   below:    | rows | ..... | reduced text |
 *             ^ every level's `rows` */
#ifndef BWZ_TRANSFORM_SAIS_LEVEL_H
#define BWZ_TRANSFORM_SAIS_LEVEL_H

#include <assert.h>

#include "base/status.h"
#include "transform/column.h"

/* Entries are positions, which leave the top bit free for a flag. Each stage names its own use:
 *
 *   sorted substrings  ENDS_GROUP   the next entry's substring is greater
 *   naming             IS_UNIQUE    no other position has this substring
 *   induce.c           IS_SKIPPED   the pass under way has nothing to send on from here */
#define FLAG (1U << 31)
#define ENDS_GROUP FLAG

/* Far enough ahead to cover a miss in the cache and the TLB. */
enum { AHEAD = 48 };

struct level {
    const void *text;
    bool wide; /* 32-bit symbols; otherwise bytes */
    uint32_t size, alphabet;
    uint32_t *rows;
    /* Words that are free to use, from `rows` on. Beyond `size`, there are at least `alphabet`, and
     * 2 * AHEAD more can be read. */
    size_t room;
    uint32_t lms_count;
    const uint64_t *lms_map; /* for bytes */
    /* For each symbol, the number of positions, and of LMS positions, that start with it or a lower
     * one. They lie beyond the room. NULL if there was no space to keep them. */
    uint32_t *bucket_ends, *lms_ends;
};

ALWAYS_INLINE uint32_t symbol_at(const void *text, bool wide, size_t position)
{
    return wide ? ((const uint32_t *)text)[position] : ((const uint8_t *)text)[position];
}

ALWAYS_INLINE void prefetch_symbol(const void *text, bool wide, size_t position)
{
    __builtin_prefetch((const uint8_t *)text + (wide ? 4 * position : position), 0, 3);
}

/* Writes the LMS positions, ascending, before `end`, and a word of junk before them. Returns their
 * start. */
static inline const uint32_t *list_wide_lms(const struct level *level, uint32_t *end)
{
    const uint32_t *text = level->text;
    for (uint32_t position = level->size - 1, is_s = 0; position > 0; position--) {
        const uint32_t follows_s = text[position - 1] < text[position] + is_s;
        end[-1] = position;
        end -= is_s > follows_s;
        is_s = follows_s;
    }
    return end;
}

/* Both leave the LMS positions at the start of the rows, sorted by their substrings, with
 * ENDS_GROUP on the last of each group of equals; and set lms_count. The first fills in the level's
 * two tables, and needs four more words of room for each symbol. The second does without all that,
 * and is for wide symbols of which few are the same. */
void bwz_sais_sort_substrings(struct level *level);
void bwz_sais_compare_substrings(struct level *level);

/* For bytes, with lms_count set. Leaves the reduced text at the end of the room, fills in the two
 * tables, and gives the number of names. Returns false if there are too many different substrings.
 */
bool bwz_sais_name_by_dictionary(struct level *level, uint32_t *name_count);

/* For wide symbols: makes the suffix array from the sorted LMS positions. */
void bwz_sais_induce(struct level level);

/* For bytes, from the sorted LMS positions. */
void bwz_sais_induce_column(const struct level *level, struct cursors *cursors);

#endif
