/* Sorting the LMS substrings of a text whose symbols are mostly different. The first symbol then
 * settles nearly everything, and the few substrings that share one are compared. */
#include <stdlib.h>

#include "transform/sais/level.h"

enum { SMALL_BUCKET = 12 };

/* For two positions with the same symbol. The first rise after a fall proves that both substrings
 * have ended, at the same length. */
static int compare_substrings(const struct level *level, uint32_t a, uint32_t b)
{
    const uint32_t *text = level->text, common = level->size - MAX(a, b);
    bool has_fallen = false;
    for (uint32_t i = 1; i < common; i++) {
        const uint32_t symbol = text[a + i], before = text[a + i - 1];
        if (symbol != text[b + i])
            return symbol < text[b + i] ? -1 : 1;
        if (has_fallen && symbol > before)
            return 0;
        has_fallen |= symbol < before;
    }
    return (a < b) - (a > b);
}

static int compare_rows(const void *a, const void *b, void *level)
{
    return compare_substrings(level, *(const uint32_t *)a, *(const uint32_t *)b);
}

/* A flag on a row that is sorted already says that the next one differs. */
static void sort_by_insertion(const struct level *level, uint32_t *rows, uint32_t count)
{
    rows[0] |= ENDS_GROUP;
    for (uint32_t row = 1; row < count; row++) {
        const uint32_t position = rows[row];
        uint32_t to = row;
        int order = 1;
        for (; to > 0 &&
               (order = compare_substrings(level, rows[to - 1] & ~ENDS_GROUP, position)) > 0;
             to--)
            rows[to] = rows[to - 1];
        rows[to] = position | ENDS_GROUP;
        if (order == 0)
            rows[to - 1] &= ~ENDS_GROUP;
    }
}

static void sort_bucket(struct level *level, uint32_t *rows, uint32_t count)
{
    if (count <= SMALL_BUCKET) {
        sort_by_insertion(level, rows, count);
        return;
    }
    qsort_r(rows, count, sizeof *rows, compare_rows, level);
    for (uint32_t row = 0; row + 1 < count; row++)
        rows[row] |= compare_substrings(level, rows[row], rows[row + 1]) != 0 ? ENDS_GROUP : 0;
    rows[count - 1] |= ENDS_GROUP;
}

/* Sorts the positions in `list` by their symbols, with ENDS_GROUP on the last of each. */
static void fill_buckets(const struct level *level, const uint32_t *list)
{
    const uint32_t *text = level->text, count = level->lms_count;
    uint32_t *rows = level->rows,
             *next = memset(rows + level->size, 0, level->alphabet * sizeof *next);
    for (uint32_t i = 0; i < count; i++) {
        __builtin_prefetch(next + text[list[MIN(i + AHEAD, count - 1)]], 1);
        next[text[list[i]]]++;
    }
    for (uint32_t symbol = 0, total = 0; symbol < level->alphabet; symbol++)
        next[symbol] = (total += next[symbol]) | ENDS_GROUP;
    for (uint32_t i = 0; i < count; i++) {
        __builtin_prefetch(next + text[list[MIN(i + AHEAD, count - 1)]], 1);
        __builtin_prefetch(rows + (next[text[list[MIN(i + AHEAD / 2, count - 1)]]] & ~ENDS_GROUP),
                           1);
        uint32_t *end = next + text[list[i]];
        const uint32_t flag = *end & ENDS_GROUP;
        *end -= flag + 1;
        rows[*end] = list[i] | flag;
    }
}

void bwz_sais_compare_substrings(struct level *level)
{
    const uint32_t *text = level->text;
    uint32_t *rows = level->rows;
    const uint32_t *list = list_wide_lms(level, rows + level->size);
    const uint32_t count = level->lms_count = (uint32_t)(rows + level->size - list);
    fill_buckets(level, list);
    for (uint32_t row = 0, start = 0; row < count; row++) {
        __builtin_prefetch(text + (rows[MIN(row + AHEAD, count - 1)] & ~ENDS_GROUP) + 1);
        if (!(rows[row] & ENDS_GROUP))
            continue;
        if (row > start) {
            rows[row] &= ~ENDS_GROUP;
            sort_bucket(level, rows + start, row + 1 - start);
        }
        start = row + 1;
    }
}
