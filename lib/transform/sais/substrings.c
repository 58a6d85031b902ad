/* Sorting the LMS substrings by induction.
 *
 * A pass acts only on entries whose predecessor has the type that it sorts, and testing each entry
 * would be a branch that cannot be predicted. So the positions are kept in two regions, by the type
 * of their predecessor: each pass runs through one region, and acts on every entry.
 *
 *   after an L:  for each symbol, its L positions, then its LMS positions
 *   after an S:  for each symbol, its L positions, then its other S positions
 *
 * Equal substrings are recognised on the way. A pass counts the groups of equals that it goes
 * through; two neighbours in a queue are equal exactly if they were sent there from the same group.
 */
#include "transform/sais/level.h"

struct queue {
    uint32_t next;
    uint32_t last_group;
};

/* Position 0 has no predecessor, and takes no part. */
ALWAYS_INLINE uint32_t count_and_list(const struct level *level, bool wide, uint32_t *counts,
                                      uint32_t *list_end)
{
    const void *text = level->text;
    uint32_t *list = list_end, symbol = symbol_at(text, wide, level->size - 1), is_s = 0;
    for (uint32_t position = level->size - 1; position > 0; position--) {
        if (wide)
            __builtin_prefetch(
                counts + 4 * (size_t)symbol_at(text, wide, position - MIN(position, AHEAD)), 1);
        const uint32_t before = symbol_at(text, wide, position - 1);
        const uint32_t follows_s = before < symbol + is_s;
        counts[4 * (size_t)symbol + 2 * follows_s + is_s]++;
        list[-1] = position;
        list -= is_s > follows_s;
        symbol = before;
        is_s = follows_s;
    }
    return (uint32_t)(list_end - list);
}

/* Turns the four counts of each symbol into its two queues, set for the LMS positions to be put in
 * from the back. Returns where the second region starts. */
static uint32_t lay_out(const struct level *level, uint32_t *counts, uint32_t first_symbol)
{
    uint32_t total = 0, lms_total = 0, after_l = 1, after_s = 0;
    for (uint32_t symbol = 0; symbol < level->alphabet; symbol++, counts += 4) {
        const uint32_t l_after_l = counts[0], lms = counts[1], others = counts[2] + counts[3];
        level->bucket_ends[symbol] = total += l_after_l + lms + others + (symbol == first_symbol);
        level->lms_ends[symbol] = lms_total += lms;
        counts[0] = after_l;
        counts[1] = after_l += l_after_l + lms;
        counts[2] = after_s;
        counts[3] = FLAG;
        after_s += others;
    }
    return after_l;
}

ALWAYS_INLINE void seed(const struct level *level, bool wide, const uint32_t *list,
                        struct queue (*queues)[2], uint32_t boundary)
{
    uint32_t *rows = level->rows;
    for (uint32_t i = 0; i < level->lms_count; i++) {
        if (wide)
            __builtin_prefetch(
                queues[symbol_at(level->text, wide, list[MIN(i + AHEAD, level->lms_count - 1)])],
                1);
        /* For now the groups' fields hold the back of the queue, and the flag for its last entry.
         */
        struct queue *pair = queues[symbol_at(level->text, wide, list[i])];
        rows[--pair[0].last_group] = list[i] | pair[1].last_group;
        pair[1].last_group = 0;
    }
    for (uint32_t symbol = 0; symbol < level->alphabet; symbol++) {
        queues[symbol][0].last_group = queues[symbol][1].last_group = 0;
        queues[symbol][1].next += boundary;
    }
}

/* Entries further on may not have been written yet, so they can be anything. */
ALWAYS_INLINE void look_ahead(const struct level *level, bool wide, struct queue (*queues)[2],
                              uint32_t far, uint32_t near)
{
    prefetch_symbol(level->text, wide, MIN((far & ~FLAG) - 1, level->size));
    if (wide)
        __builtin_prefetch(
            queues[symbol_at(level->text, wide, MIN((near & ~FLAG) - 1, level->size - 1))], 1);
}

ALWAYS_INLINE void send_l(const struct level *level, bool wide, struct queue (*queues)[2],
                          uint32_t position, uint32_t group)
{
    const uint32_t symbol = symbol_at(level->text, wide, position);
    struct queue *queue = &queues[symbol][symbol_at(level->text, wide, position - 1) < symbol];
    uint32_t *slot = level->rows + queue->next++;
    slot[-1] &= ~((uint32_t)(queue->last_group == group) << 31);
    slot[0] = position | FLAG;
    queue->last_group = group;
}

ALWAYS_INLINE void pass_from_left(const struct level *level, bool wide, struct queue (*queues)[2],
                                  uint32_t boundary)
{
    const uint32_t *rows = level->rows;
    send_l(level, wide, queues, level->size - 1, 1);
    for (uint32_t row = 1, group = 2; row < boundary; row++) {
        look_ahead(level, wide, queues, rows[row + AHEAD], rows[row + AHEAD / 2]);
        const uint32_t entry = rows[row], position = (entry & ~FLAG) - 1;
        if (LIKELY(position > 0))
            send_l(level, wide, queues, position, group);
        group += entry >> 31;
    }
}

/* The LMS positions go to the start of the rows, where the first region is no longer needed. */
static void turn_queues(const struct level *level, struct queue (*queues)[2], uint32_t boundary,
                        uint32_t first_symbol)
{
    for (uint32_t symbol = 0, lms_before = 0; symbol < level->alphabet; symbol++) {
        const uint32_t after_l = queues[symbol][0].next - 1 + level->lms_ends[symbol] - lms_before;
        const uint32_t all = level->bucket_ends[symbol] - (symbol >= first_symbol);
        queues[symbol][0] = (struct queue){lms_before = level->lms_ends[symbol], 0};
        queues[symbol][1] = (struct queue){boundary + all - after_l, 0};
    }
}

ALWAYS_INLINE void pass_from_right(const struct level *level, bool wide, struct queue (*queues)[2],
                                   uint32_t boundary)
{
    uint32_t *rows = level->rows;
    for (uint32_t row = level->size, group = 0; row-- > boundary;) {
        look_ahead(level, wide, queues, rows[row - MIN(row, AHEAD)],
                   rows[row - MIN(row, AHEAD / 2)]);
        const uint32_t entry = rows[row], position = (entry & ~FLAG) - 1;
        group += entry >> 31;
        if (UNLIKELY(position == 0))
            continue;
        const uint32_t symbol = symbol_at(level->text, wide, position);
        struct queue *queue = &queues[symbol][symbol_at(level->text, wide, position - 1) <= symbol];
        rows[--queue->next] = position | (uint32_t)(queue->last_group != group) << 31;
        queue->last_group = group;
    }
}

ALWAYS_INLINE void sort_substrings(struct level *given, bool wide)
{
    const size_t table_words = 4 * (size_t)given->alphabet;
    uint32_t *counts =
        memset(given->rows + given->room - table_words, 0, table_words * sizeof *counts);
    given->lms_count = count_and_list(given, wide, counts, given->rows + given->size);
    /* A copy, which the compiler knows that no store can change. */
    const struct level level = *given;
    const uint32_t first_symbol = symbol_at(level.text, wide, 0);
    const uint32_t boundary = lay_out(&level, counts, first_symbol);
    if (level.lms_count == 0)
        return;
    /* The list lies in the second region: each LMS position but the first has an L after an S
     * before it, and the last has one after it. */
    struct queue(*queues)[2] = (void *)counts;
    seed(&level, wide, level.rows + level.size - level.lms_count, queues, boundary);
    pass_from_left(&level, wide, queues, boundary);
    turn_queues(&level, queues, boundary, first_symbol);
    pass_from_right(&level, wide, queues, boundary);
}

void bwz_sais_sort_substrings(struct level *level)
{
    if (level->wide)
        sort_substrings(level, true);
    else
        sort_substrings(level, false);
}
