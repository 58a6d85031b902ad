#include "matrix.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { END_MARKER = -1 };

/* A rotation of a word: of the whole text, or for the bijective transform of one Lyndon word. */
struct row {
    const int *word;
    size_t size, start;
};

static int symbol_of(const struct row *row, size_t offset)
{
    return row->word[(row->start + offset) % row->size];
}

static int compare_prefixes(const struct row *a, const struct row *b, size_t depth)
{
    for (size_t offset = 0; offset < depth; offset++)
        if (symbol_of(a, offset) != symbol_of(b, offset))
            return symbol_of(a, offset) - symbol_of(b, offset);
    return 0;
}

static int compare_rows(const void *left, const void *right, void *depth)
{
    const struct row *a = left, *b = right;
    const int order = compare_prefixes(a, b, *(const size_t *)depth);
    return order != 0 ? order : (a->start > b->start) - (a->start < b->start);
}

/* The longest prefix that is less than all its rotations. */
static size_t lyndon_prefix(const int *symbols, size_t size)
{
    size_t period = 1;
    for (size_t i = 1; i < size && symbols[i] >= symbols[i - period]; i++)
        if (symbols[i] > symbols[i - period])
            period = i + 1;
    return period;
}

static void twist(struct row *rows, size_t count, size_t depth)
{
    bool is_even = true;
    for (size_t start = 0, end = 0; start < count; start = end, is_even = !is_even) {
        while (end < count && compare_prefixes(&rows[start], &rows[end], depth) == 0)
            end++;
        for (size_t low = start, high = end - 1; is_even && low < high; low++, high--) {
            const struct row swapped = rows[low];
            rows[low] = rows[high];
            rows[high] = swapped;
        }
    }
}

static void print_row(const struct row *row)
{
    for (size_t offset = 0; offset < row->size; offset++) {
        const int symbol = symbol_of(row, offset);
        if (symbol == END_MARKER || (symbol >= ' ' && symbol <= '~'))
            putchar(symbol == END_MARKER ? '$' : symbol);
        else
            printf("\\x%02x", (unsigned)symbol);
    }
    putchar('\n');
}

void print_matrix(BWZ_Transform transform, const unsigned char *text, size_t size)
{
    static int symbols[MATRIX_LIMIT + 1];
    static struct row rows[MATRIX_LIMIT + 1];
    for (size_t i = 0; i < size; i++)
        symbols[i] = text[i];
    if (transform == BWZ_transform_bwt)
        symbols[size++] = END_MARKER;
    for (size_t first = 0, length; first < size; first += length) {
        length = transform == BWZ_transform_bijective ? lyndon_prefix(symbols + first, size - first)
                                                      : size;
        for (size_t start = 0; start < length; start++)
            rows[first + start] = (struct row){symbols + first, length, start};
    }

    const bool is_st = transform >= BWZ_transform_st1 && transform <= BWZ_transform_st8;
    size_t depth = is_st ? transform - BWZ_transform_st1 + 1 : 2 * size;
    qsort_r(rows, size, sizeof rows[0], compare_rows, &depth);
    for (depth = 1; BWZ_transform_twist1 + depth - 1 <= transform; depth++)
        twist(rows, size, depth);
    for (size_t i = 0; i < size; i++)
        print_row(&rows[i]);
}
