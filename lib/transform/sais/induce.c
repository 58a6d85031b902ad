/* The two passes that order all suffixes from the LMS ones. An entry's flag says that the pass
 * under way is to skip it. Whoever writes an entry has its symbol and the one before in the same
 * cache line, and sets the flag then; so each position's text is fetched once. */
#include "transform/sais/level.h"

#define IS_SKIPPED FLAG

/* 0, which is also an empty row, has no predecessor. */
ALWAYS_INLINE bool is_active(uint32_t entry)
{
    return (int32_t)entry > 0;
}

/* The position that an entry will send on, or 0: without a branch, and without a wasted fetch. */
ALWAYS_INLINE uint32_t wanted_by(uint32_t entry)
{
    return (uint32_t)MAX((int32_t)entry, 1) - 1;
}

static void find_bucket_ends(const struct level *level, uint32_t *ends)
{
    if (level->bucket_ends) {
        memcpy(ends, level->bucket_ends, level->alphabet * sizeof *ends);
        return;
    }
    const uint32_t *text = level->text;
    memset(ends, 0, level->alphabet * sizeof *ends);
    for (uint32_t position = 0; position < level->size; position++) {
        __builtin_prefetch(ends + text[MIN(position + AHEAD, level->size - 1)], 1);
        ends[text[position]]++;
    }
    for (uint32_t symbol = 1; symbol < level->alphabet; symbol++)
        ends[symbol] += ends[symbol - 1];
}

static void find_bucket_starts(const struct level *level, uint32_t *starts)
{
    find_bucket_ends(level, starts);
    memmove(starts + 1, starts, (level->alphabet - 1) * sizeof *starts);
    starts[0] = 0;
}

/* These two put the LMS positions at the ends of their buckets, and empty all other rows. */
static void seed_by_counts(const struct level *level)
{
    uint32_t *rows = level->rows, from = level->lms_count;
    memset(rows + from, 0, (level->size - from) * sizeof *rows);
    for (uint32_t symbol = level->alphabet; symbol-- > 0;) {
        const uint32_t first = symbol > 0 ? level->lms_ends[symbol - 1] : 0;
        for (uint32_t to = level->bucket_ends[symbol]; from > first;) {
            const uint32_t position = rows[--from];
            rows[from] = 0;
            rows[--to] = position;
        }
    }
}

static void seed_by_text(const struct level *level, uint32_t *next)
{
    const uint32_t *text = level->text;
    uint32_t *rows = level->rows;
    memset(rows + level->lms_count, 0, (level->size - level->lms_count) * sizeof *rows);
    find_bucket_ends(level, next);
    for (uint32_t row = level->lms_count; row-- > 0;) {
        __builtin_prefetch(text + rows[row - MIN(row, AHEAD)]);
        const uint32_t position = rows[row];
        rows[row] = 0;
        rows[--next[text[position]]] = position;
    }
}

ALWAYS_INLINE void look_ahead(const uint32_t *text, const uint32_t *next, uint32_t far,
                              uint32_t near)
{
    __builtin_prefetch(text + wanted_by(far), 0, 3);
    __builtin_prefetch(next + text[wanted_by(near)], 1);
}

ALWAYS_INLINE uint32_t l_entry(const uint32_t *text, uint32_t position)
{
    return position | (uint32_t)(text[position - (position > 0)] < text[position]) << 31;
}

static void pass_from_left(const struct level *level, uint32_t *restrict next)
{
    const uint32_t *text = level->text, size = level->size;
    uint32_t *rows = level->rows;
    rows[next[text[size - 1]]++] = l_entry(text, size - 1);
    for (uint32_t row = 0; row < size; row++) {
        look_ahead(text, next, rows[MIN(row + AHEAD, size - 1)],
                   rows[MIN(row + AHEAD / 2, size - 1)]);
        const uint32_t entry = rows[row];
        rows[row] = entry ^ IS_SKIPPED;
        if (is_active(entry))
            rows[next[text[entry - 1]]++] = l_entry(text, entry - 1);
    }
}

static void pass_from_right(const struct level *level, uint32_t *restrict next)
{
    const uint32_t *text = level->text;
    uint32_t *rows = level->rows;
    for (uint32_t row = level->size; row-- > 0;) {
        look_ahead(text, next, rows[row - MIN(row, AHEAD)], rows[row - MIN(row, AHEAD / 2)]);
        const uint32_t entry = rows[row];
        rows[row] = entry & ~IS_SKIPPED;
        if (is_active(entry)) {
            const uint32_t position = entry - 1, symbol = text[position];
            rows[--next[symbol]] = position | (uint32_t)(text[position - (position > 0)] > symbol)
                                                  << 31;
        }
    }
}

void bwz_sais_induce(struct level level)
{
    assert(level.wide && level.room >= (size_t)level.size + level.alphabet);
    uint32_t *next = level.rows + level.size;
    if (level.bucket_ends) {
        seed_by_counts(&level);
    } else {
        /* The buckets are wanted three times, and counted once if they can be kept meanwhile. */
        if (level.room - level.size >= 2 * (size_t)level.alphabet) {
            find_bucket_ends(&level, next + level.alphabet);
            level.bucket_ends = next + level.alphabet;
        }
        seed_by_text(&level, next);
    }
    find_bucket_starts(&level, next);
    pass_from_left(&level, next);
    find_bucket_ends(&level, next);
    pass_from_right(&level, next);
}
