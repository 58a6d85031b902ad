/* In Schindler's transform the LF mapping leads only to the right group of rows. Within a group the
 * rows stand in text order, so a walk backwards through the text takes the last unused one.
 *
 * That makes the walk one chain of cache misses, which cursors cannot split. To keep it to one miss
 * a step, a small group has no counter: its rows are flagged as used, and share a cache line or
 * two. Large groups have counters, which are few and stay cached. */
#include "transform/contexts.h"
#include "transform/variants.h"

enum { LARGEST_SMALL_GROUP = 16 };

#define IS_USED (1U << 31)
#define IS_COUNTER (1U << 30)
#define TARGET_MASK (IS_COUNTER - 1)

/* A link is the last row of the group that it leads to, or the number of that group's counter. */
static void link_groups(struct span column, const uint32_t starts[SYMBOLS], const uint8_t *marks,
                        unsigned group_bit, uint32_t *links, uint32_t *counters)
{
    uint32_t next[SYMBOLS], targets[SYMBOLS] = {0}, counter_count = 0;
    memcpy(next, starts, sizeof next);
    for (size_t row = 0; row < column.size; row++) {
        const uint8_t symbol = column.data[row];
        const uint32_t first = next[symbol]++;
        if (marks[first] & group_bit) {
            uint32_t end = first + 1;
            while (end < column.size && !(marks[end] & group_bit))
                end++;
            targets[symbol] = end - 1;
            if (end - first > LARGEST_SMALL_GROUP) {
                counters[counter_count] = end - 1;
                targets[symbol] = IS_COUNTER | counter_count++;
            }
        }
        links[row] = targets[symbol];
    }
}

bwz_status bwz_st_inverse(uint8_t *column, size_t size, unsigned order, uint32_t index,
                          struct buffer *workspace)
{
    const size_t words = size + size / LARGEST_SMALL_GROUP;
    TRY(bwz_buffer_renew(workspace, words * sizeof(uint32_t) + size));
    uint32_t *links = (void *)workspace->data, *counters = links + size, starts[SYMBOLS];
    uint8_t *marks = memset(links + words, 0, size);
    const struct span given = {column, size};
    bwz_symbol_starts(given, starts);
    for (unsigned depth = 1; depth <= order; depth++)
        bwz_mark_contexts(given, starts, depth, marks);
    link_groups(given, starts, marks, depth_bit(order), links, counters);

    const uint8_t *last_bytes = memcpy(marks, column, size);
    uint32_t row = index;
    for (size_t position = size - 1;; position--) {
        column[position] = last_bytes[row];
        if (position == 0)
            return BWZ_OK;
        const uint32_t link = links[row];
        links[row] = link | IS_USED;
        row = link & TARGET_MASK;
        if (link & IS_COUNTER) {
            row = counters[row]--;
        } else {
            const uint32_t last = row;
            while (row < size && (links[row] & IS_USED))
                row = last - row < LARGEST_SMALL_GROUP ? row - 1 : UINT32_MAX;
        }
        if (UNLIKELY(row >= size))
            return BWZ_CORRUPT;
    }
}
