#include "transform/collection.h"

#include <assert.h>
#include <stdlib.h>

#include "transform/column.h"
#include "transform/sais/sais.h"

/* Lines that are walked side by side, so that their cache misses overlap. */
enum { CHAINS = 32 };

/* For the newlines at the two lines' ends. The text starts with one too. */
static int compare_backwards(const void *a, const void *b, void *text)
{
    const uint8_t *left = (const uint8_t *)text + *(const uint32_t *)a - 1,
                  *right = (const uint8_t *)text + *(const uint32_t *)b - 1;
    for (; *left == *right && *left != '\n'; left--)
        right--;
    return (*left == '\n' ? -1 : *left) - (*right == '\n' ? -1 : *right);
}

bwz_status bwz_sort_lines_backwards(uint8_t *lines, size_t size, struct buffer *workspace)
{
    assert(size > 0 && lines[size - 1] == '\n');
    const size_t count = bwz_count_symbol(lines, size, '\n');
    TRY(bwz_buffer_renew(workspace, count * sizeof(uint32_t) + 1 + size));
    uint32_t *ends = (void *)workspace->data;
    uint8_t *text = (void *)(ends + count);
    text[0] = '\n';
    memcpy(text + 1, lines, size);
    for (size_t i = 0, at = 0; i < count; i++)
        ends[i] = (uint32_t)(at = (size_t)((uint8_t *)rawmemchr(text + at + 1, '\n') - text));
    qsort_r(ends, count, sizeof *ends, compare_backwards, text);
    for (size_t i = 0; i < count; i++) {
        const uint8_t *before = memrchr(text, '\n', ends[i]);
        lines = mempcpy(lines, before + 1, (size_t)(text + ends[i] - before));
    }
    return BWZ_OK;
}

/* The markers are the numbers below the count of lines, and the bytes follow. */
bwz_status bwz_collection_forward(struct span lines, struct buffer *workspace)
{
    assert(lines.size > 0 && lines.data[lines.size - 1] == '\n');
    const uint32_t size = (uint32_t)lines.size, count = bwz_count_symbol(lines.data, size, '\n');
    const size_t words = sais_words_for_numbers(size, count + SYMBOLS);
    TRY(bwz_buffer_renew(workspace, (words + size) * sizeof(uint32_t)));
    uint32_t *suffixes = (void *)workspace->data, *text = suffixes + words;
    for (uint32_t i = 0, line = 0; i < size; i++)
        text[i] = lines.data[i] == '\n' ? line++ : count + lines.data[i];
    TRY(bwz_sais_suffixes(text, size, count + SYMBOLS, suffixes));
    for (size_t row = 0; row < size; row++)
        workspace->data[row] = lines.data[(suffixes[row] ? suffixes[row] : size) - 1];
    return BWZ_OK;
}

/* The LF mapping, for all but the markers. Returns the number of those, whose rows are the first.
 */
static uint32_t link_rows(struct span column, uint32_t *links)
{
    uint32_t next[SYMBOLS] = {0};
    bwz_count_symbols(column, next);
    const uint32_t count = next['\n'];
    next['\n'] = 0;
    for (uint32_t symbol = 0, row = count; symbol < SYMBOLS; symbol++) {
        const uint32_t total = next[symbol];
        next[symbol] = row;
        row += total;
    }
    for (size_t row = 0; row < column.size; row++)
        links[row] = next[column.data[row]]++;
    return count;
}

struct walk {
    const uint8_t *column;
    const uint32_t *links;
    uint32_t count;
    uint32_t *places; /* one for each line; it goes down by one with each byte */
    uint8_t *lines;   /* NULL: only count */
};

/* Each line from its marker's row back to its start. No two rows link to the same one, and none to
 * a marker's, so every walk ends. */
static void walk_lines(const struct walk *walk)
{
    struct {
        uint32_t line, row;
    } chains[CHAINS];
    size_t active = 0;
    for (uint32_t started = 0; started < walk->count || active > 0;) {
        for (; active < CHAINS && started < walk->count; active++, started++)
            chains[active].line = chains[active].row = started;
        for (size_t i = active; i-- > 0;) {
            const uint8_t byte = walk->column[chains[i].row];
            if (byte == '\n') {
                chains[i] = chains[--active];
                continue;
            }
            const uint32_t place = --walk->places[chains[i].line], row = walk->links[chains[i].row];
            if (walk->lines)
                walk->lines[place] = byte;
            chains[i].row = row;
            __builtin_prefetch(walk->links + row);
            __builtin_prefetch(walk->column + row);
        }
    }
}

bwz_status bwz_collection_inverse(struct span column, uint8_t *lines, struct buffer *workspace)
{
    const size_t size = column.size, count = bwz_count_symbol(column.data, size, '\n');
    TRY(bwz_buffer_renew(workspace, (size + count) * sizeof(uint32_t) + size));
    uint32_t *links = (void *)workspace->data;
    struct walk walk = {.links = links, .count = link_rows(column, links)};
    walk.places = memset(links + size, 0, count * sizeof(uint32_t));
    walk.column = memcpy(walk.places + count, column.data, size);
    walk_lines(&walk);
    /* Rows that no walk reaches make the lines too short. */
    uint32_t end = 0;
    for (size_t line = 0; line < count; line++) {
        walk.places[line] = end -= walk.places[line];
        lines[end++] = '\n';
    }
    if (end != size)
        return BWZ_CORRUPT;
    walk.lines = lines;
    walk_lines(&walk);
    return BWZ_OK;
}

/* Rows with the same suffix are a group. The markers' rows are one; and those rows of a group that
 * have the same byte in the column link to the next, which is again a range of rows. */
bwz_status bwz_collection_same_as_previous(struct span column, uint8_t *bits,
                                           struct buffer *workspace)
{
    const size_t most_waiting = bwz_count_symbol(column.data, column.size, '\n') / 2 + 1;
    TRY(bwz_buffer_renew(workspace, (column.size + most_waiting) * sizeof(uint32_t)));
    uint32_t *links = (void *)workspace->data, *waiting = links + column.size;
    const uint32_t count = link_rows(column, links);
    memset(bits, 0, column.size);
    if (count < 2)
        return BWZ_OK;
    memset(bits + 1, 1, count - 1);
    /* A group is known by its first row, plus 1. */
    uint32_t last_group[SYMBOLS] = {0};
    size_t depth = 0;
    for (waiting[depth++] = 0; depth > 0;) {
        const uint32_t first = waiting[--depth];
        for (uint32_t row = first; row == first || (row < column.size && bits[row]); row++) {
            const uint8_t byte = column.data[row];
            if (byte != '\n' && last_group[byte] == first + 1) {
                bits[links[row]] = 1;
                if (!bits[links[row] - 1])
                    waiting[depth++] = links[row] - 1;
            }
            last_group[byte] = first + 1;
        }
    }
    return BWZ_OK;
}
