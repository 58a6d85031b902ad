/* The bijective transform sorts the rotations of the text's Lyndon words, each as if repeated for
 * ever. Induced sorting does that in linear time (Bannai, Kärkkäinen, Köppl and Piątkowski); see
 * sais.h for the method and its terms. It differs in three ways:
 *
 *  - What precedes a word's first position is that word's last.
 *  - A word of two or more symbols starts with an LMS position, so the reduced text is again a
 *    sequence of Lyndon words.
 *  - A word of one symbol is neither L nor S. It sorts between the two, and induces nothing. */
#include <stdlib.h>

#include "transform/variants.h"

/* A cell is a symbol above these flags, so that one cache miss brings all. */
enum { STARTS_WORD = 1, IS_S = 2, IS_ALONE = 4, FLAG_BITS = 3, PREFETCH_DISTANCE = 32 };

#define EMPTY UINT32_MAX

struct level {
    uint32_t *cells, *rows;
    uint32_t size, alphabet;
    uint32_t *ends, *next; /* of the buckets */
};

static uint32_t word_end(const struct level *level, uint32_t position)
{
    do
        position++;
    while (position < level->size && !(level->cells[position] & STARTS_WORD));
    return position;
}

static uint32_t before(const struct level *level, uint32_t position)
{
    return (level->cells[position] & STARTS_WORD ? word_end(level, position) : position) - 1;
}

static uint32_t symbol_at(const struct level *level, uint32_t position)
{
    return level->cells[position] >> FLAG_BITS;
}

static bool is_lms(const struct level *level, uint32_t position)
{
    const uint32_t *cell = level->cells + position;
    return (cell[0] & IS_S) && ((cell[0] & STARTS_WORD) || !(cell[-1] & IS_S));
}

static void classify(const struct level *level)
{
    bool ends_word = true, is_s = false;
    for (uint32_t position = level->size; position-- > 0;) {
        uint32_t *cell = level->cells + position;
        const uint32_t symbol = *cell >> FLAG_BITS;
        /* A Lyndon word's last symbol is greater than its first. */
        is_s = !ends_word && symbol < (cell[1] >> FLAG_BITS) + is_s;
        *cell |= (is_s ? IS_S : 0) | (ends_word && (*cell & STARTS_WORD) ? IS_ALONE : 0);
        ends_word = *cell & STARTS_WORD;
        level->ends[symbol]++;
    }
    for (uint32_t symbol = 1; symbol < level->alphabet; symbol++)
        level->ends[symbol] += level->ends[symbol - 1];
}

static void point_at_ends(const struct level *level)
{
    memcpy(level->next, level->ends, level->alphabet * sizeof *level->next);
}

static void prefetch_row(const struct level *level, uint32_t row)
{
    if (row < level->size && level->rows[row] != EMPTY)
        __builtin_prefetch(level->cells + level->rows[row]);
}

/* From the LMS positions at the ends of their buckets, to all positions. */
static void induce(const struct level *level)
{
    uint32_t *rows = level->rows, *next = level->next;
    next[0] = 0;
    memcpy(next + 1, level->ends, (level->alphabet - 1) * sizeof *next);
    for (uint32_t row = 0; row < level->size; row++) {
        prefetch_row(level, row + PREFETCH_DISTANCE);
        if (rows[row] == EMPTY)
            continue;
        const uint32_t position = before(level, rows[row]);
        if (!(level->cells[position] & IS_S))
            rows[next[symbol_at(level, position)]++] = position;
    }
    for (uint32_t position = 0; position < level->size; position++)
        if (level->cells[position] & IS_ALONE)
            rows[next[symbol_at(level, position)]++] = position;
    point_at_ends(level);
    for (uint32_t row = level->size; row-- > 0;) {
        prefetch_row(level, row - PREFETCH_DISTANCE);
        const uint32_t position = rows[row];
        if (!(level->cells[position] & STARTS_WORD) && (level->cells[position - 1] & IS_S))
            rows[--next[symbol_at(level, position - 1)]] = position - 1;
    }
}

/* `closers` has the symbol that closes each substring, at half its position. */
static bool same_lms_substring(const struct level *level, uint32_t a, uint32_t b,
                               const uint32_t *closers)
{
    for (uint32_t step = 0;; step++) {
        if (symbol_at(level, a + step) != symbol_at(level, b + step))
            return false;
        const uint32_t next_a = a + step + 1, next_b = b + step + 1;
        const bool a_ends =
            next_a == level->size || (level->cells[next_a] & STARTS_WORD) || is_lms(level, next_a);
        const bool b_ends =
            next_b == level->size || (level->cells[next_b] & STARTS_WORD) || is_lms(level, next_b);
        if (a_ends || b_ends)
            return a_ends && b_ends && closers[a / 2] == closers[b / 2];
    }
}

/* Sorts and names the LMS substrings, and leaves the reduced text at the end of the rows. */
static struct level reduce(const struct level *level)
{
    uint32_t *rows = level->rows, count = 0;
    memset(rows, 0xFF, level->size * sizeof *rows);
    point_at_ends(level);
    for (uint32_t position = 0; position < level->size; position++)
        if (is_lms(level, position))
            rows[--level->next[symbol_at(level, position)]] = position;
    induce(level);
    for (uint32_t row = 0; row < level->size; row++) {
        prefetch_row(level, row + PREFETCH_DISTANCE);
        if (is_lms(level, rows[row]))
            rows[count++] = rows[row];
    }

    /* LMS positions are at least two apart, so each has a slot here: first for the symbol that
     * closes its substring, then for its name. */
    uint32_t *slots = memset(rows + count, 0xFF, (level->size - count) * sizeof *rows);
    for (uint32_t position = 0, open = EMPTY, first = 0; position <= level->size; position++) {
        const bool is_new_word = position == level->size || (level->cells[position] & STARTS_WORD);
        if (!is_new_word && !is_lms(level, position))
            continue;
        if (open != EMPTY)
            slots[open / 2] = symbol_at(level, is_new_word ? first : position);
        first = is_new_word ? position : first;
        open = position < level->size && is_lms(level, position) ? position : EMPTY;
    }
    uint32_t names = 0;
    for (uint32_t row = 0; row < count; row++) {
        if (row + PREFETCH_DISTANCE < count) {
            prefetch_row(level, row + PREFETCH_DISTANCE);
            __builtin_prefetch(slots + rows[row + PREFETCH_DISTANCE] / 2);
        }
        const uint32_t position = rows[row], name = names;
        names += row + 1 == count || !same_lms_substring(level, position, rows[row + 1], slots);
        slots[position / 2] = name << FLAG_BITS | (level->cells[position] & STARTS_WORD);
    }
    uint32_t *reduced = rows + level->size;
    for (uint32_t slot = level->size - count; slot-- > 0;)
        if (slots[slot] != EMPTY)
            *--reduced = slots[slot];
    return (struct level){.cells = reduced, .rows = rows, .size = count, .alphabet = names};
}

/* From the order of the reduced text to the LMS positions at the ends of their buckets. */
static void expand(const struct level *level, const struct level *reduced)
{
    uint32_t *rows = level->rows, *positions = reduced->cells, count = 0;
    for (uint32_t position = 0; position < level->size; position++)
        if (is_lms(level, position))
            positions[count++] = position;
    for (uint32_t row = 0; row < count; row++)
        rows[row] = positions[rows[row]];
    memset(rows + count, 0xFF, (level->size - count) * sizeof *rows);
    point_at_ends(level);
    while (count-- > 0) {
        prefetch_row(level, count - PREFETCH_DISTANCE);
        const uint32_t position = rows[count];
        rows[count] = EMPTY;
        rows[--level->next[symbol_at(level, position)]] = position;
    }
}

static bwz_status sort_level(struct level level)
{
    if (level.size == 0)
        return BWZ_OK;
    level.ends = calloc(2 * (size_t)level.alphabet, sizeof *level.ends);
    if (!level.ends)
        return BWZ_NO_MEMORY;
    level.next = level.ends + level.alphabet;
    classify(&level);
    const struct level reduced = reduce(&level);
    bwz_status status = BWZ_OK;
    if (reduced.alphabet < reduced.size)
        status = sort_level(reduced);
    else
        for (uint32_t position = 0; position < reduced.size; position++)
            level.rows[symbol_at(&reduced, position)] = position;
    if (status == BWZ_OK) {
        expand(&level, &reduced);
        induce(&level);
    }
    free(level.ends);
    return status;
}

/* Duval's algorithm. */
static void mark_lyndon_words(struct span text, uint32_t *cells)
{
    for (size_t start = 0; start < text.size;) {
        size_t compared = start, end = start + 1;
        for (; end < text.size && text.data[compared] <= text.data[end]; end++)
            compared = text.data[compared] < text.data[end] ? start : compared + 1;
        for (; start <= compared; start += end - compared)
            cells[start] |= STARTS_WORD;
    }
}

bwz_status bwz_bijective_forward(struct span text, unsigned order, uint32_t *index,
                                 struct buffer *workspace)
{
    (void)order;
    *index = 0;
    TRY(bwz_buffer_renew(workspace, 2 * text.size * sizeof(uint32_t)));
    uint32_t *rows = (void *)workspace->data;
    const struct level level = {
        .cells = rows + text.size, .rows = rows, .size = (uint32_t)text.size, .alphabet = SYMBOLS};
    for (size_t position = 0; position < text.size; position++)
        level.cells[position] = (uint32_t)text.data[position] << FLAG_BITS;
    mark_lyndon_words(text, level.cells);
    TRY(sort_level(level));
    for (uint32_t row = 0; row < level.size; row++) {
        prefetch_row(&level, row + PREFETCH_DISTANCE);
        workspace->data[row] = (uint8_t)symbol_at(&level, before(&level, rows[row]));
    }
    return BWZ_OK;
}
