/* The sort of rotations, and Chapin and Tate's twists of it. */
#include <divsufsort.h>

#include "transform/contexts.h"
#include "transform/cycles.h"
#include "transform/variants.h"

/* Finds where the least rotation starts, and the text's period as a cycle. Two candidates race; a
 * mismatch after k equal bytes rules out k + 1 starts for the greater. */
static size_t least_rotation(struct span text, size_t *period)
{
    const size_t size = text.size;
    size_t low = 0, high = 1, equal = 0;
    while (high < size && equal < size) {
        const size_t a = low + equal, b = high + equal;
        const int order = text.data[a < size ? a : a - size] - text.data[b < size ? b : b - size];
        if (order == 0) {
            equal++;
            continue;
        }
        if (order > 0) {
            const size_t beyond = MAX(low + equal, high) + 1;
            low = high;
            high = beyond;
        } else {
            high += equal + 1;
        }
        equal = 0;
    }
    *period = high < size ? high - low : size;
    return low;
}

/* The least rotation is a power of a Lyndon word, whose rotations sort as its suffixes do. */
static bwz_status sort_rotations(struct span text, uint32_t *index, struct buffer *workspace)
{
    size_t period;
    const size_t least = least_rotation(text, &period);
    const size_t start = least % period, copies = text.size / period;
    int32_t *suffixes = (void *)workspace->data;
    uint8_t *column = workspace->data, *word = workspace->data + text.size * sizeof *suffixes;
    memcpy(word, text.data + start, period - start);
    memcpy(word + period - start, text.data, start);
    if (divsufsort(word, suffixes, (saidx_t)period) != 0)
        return BWZ_NO_MEMORY;
    for (size_t row = 0; row < period; row++) {
        __builtin_prefetch(word + suffixes[MIN(row + 32, period - 1)]);
        const size_t position = (size_t)suffixes[row];
        if (position == (period - start) % period)
            *index = (uint32_t)(row * copies);
        column[row] = word[(position ? position : period) - 1];
    }
    for (size_t row = period; copies > 1 && row-- > 0;)
        memset(column + row * copies, column[row], copies);
    return BWZ_OK;
}

static void reverse(uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size / 2; i++) {
        const uint8_t byte = bytes[i];
        bytes[i] = bytes[size - 1 - i];
        bytes[size - 1 - i] = byte;
    }
}

struct rows {
    uint8_t *marks;
    uint8_t *column; /* may be NULL */
    size_t size;
    uint32_t index;
};

/* Reverses groups 0, 2, 4... of this depth. The marks between a group's rows turn with them, and
 * those between groups stay; so a twist undoes itself. */
static void twist(struct rows *rows, unsigned depth)
{
    const unsigned group_bit = depth_bit(depth);
    bool is_even = true;
    for (size_t start = 0, end; start < rows->size; start = end, is_even = !is_even) {
        for (end = start + 1; end < rows->size && !(rows->marks[end] & group_bit);)
            end++;
        if (!is_even)
            continue;
        reverse(rows->marks + start + 1, end - start - 1);
        if (rows->column)
            reverse(rows->column + start, end - start);
        if (rows->index >= start && rows->index < end)
            rows->index = (uint32_t)(start + end - 1 - rows->index);
    }
}

bwz_status bwz_twist_forward(struct span text, unsigned order, uint32_t *index,
                             struct buffer *workspace)
{
    TRY(bwz_buffer_renew(workspace, text.size * (sizeof(int32_t) + 1)));
    TRY(sort_rotations(text, index, workspace));
    const struct span column = {workspace->data, text.size};
    struct rows rows = {memset(workspace->data + text.size, 0, text.size), workspace->data,
                        text.size, *index};
    uint32_t starts[SYMBOLS];
    bwz_symbol_starts(column, starts);
    for (unsigned depth = 1; depth <= order; depth++)
        bwz_mark_contexts(column, starts, depth, rows.marks);
    for (unsigned depth = 1; depth <= order; depth++)
        twist(&rows, depth);
    *index = rows.index;
    return BWZ_OK;
}

/* Later twists move rows only within the groups of earlier ones. So undoing just the twists that
 * are known puts those groups in order, which is all that the next depth's marks need. */
static uint32_t untwist(uint8_t *column, size_t size, unsigned order, uint32_t index,
                        uint8_t *spare)
{
    uint8_t *marks = memset(spare, 0, size), *attempt = memcpy(spare + size, column, size);
    uint32_t starts[SYMBOLS];
    bwz_symbol_starts((struct span){column, size}, starts);
    struct rows rows = {marks, NULL, size, index};
    for (unsigned known = 1; known <= order; known++) {
        bwz_mark_contexts((struct span){attempt, size}, starts, known, marks);
        rows.column = NULL;
        for (unsigned depth = 1; depth < known; depth++)
            twist(&rows, depth);
        /* The deepest twist turns no mark that is known yet. */
        rows.column = known < order ? memcpy(attempt, column, size) : column;
        rows.index = index;
        for (unsigned depth = known; depth > 0; depth--)
            twist(&rows, depth);
    }
    return rows.index;
}

bwz_status bwz_twist_inverse(uint8_t *column, size_t size, unsigned order, uint32_t index,
                             struct buffer *workspace)
{
    TRY(bwz_buffer_renew(workspace, 2 * size));
    index = untwist(column, size, order, index, workspace->data);
    size_t period;
    TRY(bwz_spell_cycles(column, size, NO_END_MARKER, index, &period, workspace));
    for (size_t position = size - period; position-- > 0;)
        column[position] = column[position + period];
    return size % period == 0 ? BWZ_OK : BWZ_CORRUPT;
}
