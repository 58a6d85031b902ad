/* One chain would wait for a cache miss at every step. So every 1024th row is made a post, and many
 * chains at once measure the legs from post to post. Adding up legs then tells where in the text
 * each belongs, and a second round of chains writes them. Only the stretch from a cycle's start to
 * its first post, and cycles with no post, are walked alone. */
#include "transform/cycles.h"

#include "transform/column.h"
#include "transform/variants.h"

enum { POST_SHIFT = 10, CHAINS = 64 };

#define IS_SEEN (1U << 31)

struct leg {
    uint32_t length; /* rows, from its post up to the next */
    uint32_t next;
    uint32_t lowest_row;
    uint32_t text_end; /* 0 if the leg is not to be written */
};

struct speller {
    uint32_t *links;
    uint8_t *symbols;
    size_t row_count;
    struct leg *legs;
    uint32_t leg_count;
    uint8_t *text;
};

static bool is_post(uint32_t row)
{
    return row % (1U << POST_SHIFT) == 0;
}

struct chain {
    struct leg *leg;
    uint32_t row;
};

/* These take one step, and return whether the leg goes on. */
ALWAYS_INLINE bool measure_step(const struct speller *speller, struct chain *chain)
{
    struct leg *leg = chain->leg;
    leg->length++;
    leg->lowest_row = MIN(leg->lowest_row, chain->row);
    const uint32_t next = speller->links[chain->row];
    speller->links[chain->row] = next | IS_SEEN;
    chain->row = next;
    leg->next = next >> POST_SHIFT;
    return !is_post(next);
}

ALWAYS_INLINE bool write_step(const struct speller *speller, struct chain *chain)
{
    struct leg *leg = chain->leg;
    if (leg->text_end == 0 || leg->length == 0)
        return false;
    leg->length--;
    speller->text[--leg->text_end] = speller->symbols[chain->row];
    chain->row = speller->links[chain->row] & ~IS_SEEN;
    __builtin_prefetch(speller->symbols + chain->row, 0, 2);
    return true;
}

ALWAYS_INLINE void walk_legs(const struct speller *speller,
                             bool (*step)(const struct speller *, struct chain *))
{
    struct chain chains[CHAINS];
    size_t count = 0;
    for (uint32_t started = 0; started < speller->leg_count || count > 0;) {
        for (; count < CHAINS && started < speller->leg_count; started++)
            chains[count++] = (struct chain){&speller->legs[started], started << POST_SHIFT};
        for (size_t i = 0; i < count; i++) {
            if (step(speller, &chains[i]))
                __builtin_prefetch(speller->links + chains[i].row, 0, 2);
            else
                chains[i] = chains[--count];
        }
    }
}

/* Leaves each cycle's lowest row as its only unseen one, or one of them. */
static void expose_lowest_rows(const struct speller *speller)
{
    for (uint32_t first = 0; first < speller->leg_count; first++) {
        uint32_t lowest = UINT32_MAX;
        for (struct leg *leg = &speller->legs[first]; leg->lowest_row != UINT32_MAX;
             leg = &speller->legs[leg->next]) {
            lowest = MIN(lowest, leg->lowest_row);
            leg->lowest_row = UINT32_MAX;
        }
        if (lowest != UINT32_MAX)
            speller->links[lowest] &= ~IS_SEEN;
    }
}

/* Gives the cycle its place below `end`, and returns where that begins. */
static uint32_t place_cycle(const struct speller *speller, uint32_t start, uint32_t end)
{
    uint32_t row = start, walked = 0;
    do {
        speller->text[end - ++walked] = speller->symbols[row];
        speller->links[row] |= IS_SEEN;
        row = speller->links[row] & ~IS_SEEN;
    } while (row != start && !is_post(row));
    end -= walked;
    if (row == start)
        return end;
    for (struct leg *leg = &speller->legs[row >> POST_SHIFT];; leg = &speller->legs[leg->next]) {
        /* The last leg runs through the start, and over what has just been written. */
        const bool is_last = leg->next == row >> POST_SHIFT;
        leg->length -= is_last ? walked : 0;
        leg->text_end = end;
        end -= leg->length;
        if (is_last)
            return end;
    }
}

static void link_rows(const struct speller *speller, struct span column, uint32_t primary_row)
{
    uint32_t totals[SYMBOLS] = {0}, next[SYMBOLS];
    bwz_count_symbols(column, totals);
    bwz_first_rows(totals, next);
    const uint32_t absent_marker = primary_row == NO_END_MARKER;
    for (size_t row = 0, offset = 0; row < speller->row_count; row++) {
        const bool is_primary = row == primary_row && !absent_marker;
        const uint8_t symbol = is_primary ? 0 : column.data[offset++];
        speller->symbols[row] = symbol;
        speller->links[row] = is_primary ? 0 : next[symbol]++ - absent_marker;
    }
}

bwz_status bwz_spell_cycles(uint8_t *column, size_t size, uint32_t primary_row, int64_t first,
                            size_t *length, struct buffer *workspace)
{
    const size_t rows = size + (primary_row != NO_END_MARKER);
    const size_t legs = divide_up(rows, 1U << POST_SHIFT);
    TRY(bwz_buffer_renew(workspace, legs * sizeof(struct leg) + rows * (sizeof(uint32_t) + 1)));
    struct speller speller = {.legs = (void *)workspace->data,
                              .leg_count = (uint32_t)legs,
                              .row_count = rows,
                              .text = column};
    speller.links = (void *)(speller.legs + legs);
    speller.symbols = (void *)(speller.links + rows);
    for (size_t i = 0; i < legs; i++)
        speller.legs[i] = (struct leg){.lowest_row = UINT32_MAX};
    link_rows(&speller, (struct span){column, size}, primary_row);
    walk_legs(&speller, measure_step);

    uint32_t end = (uint32_t)rows;
    if (first == ALL_CYCLES) {
        expose_lowest_rows(&speller);
        for (uint32_t row = 0; row < rows; row++)
            if (!(speller.links[row] & IS_SEEN))
                end = place_cycle(&speller, row, end);
    } else {
        end = place_cycle(&speller, (uint32_t)first, end);
    }
    walk_legs(&speller, write_step);
    *length = rows - end;
    return BWZ_OK;
}

bwz_status bwz_bwt_inverse_without_cursors(uint8_t *column, size_t size, uint32_t primary_row,
                                           struct buffer *workspace)
{
    /* From the primary row, the marker is spelled first: it lands in the buffer's margin. */
    size_t length;
    TRY(bwz_spell_cycles(column, size, primary_row, primary_row, &length, workspace));
    return length == size + 1 ? BWZ_OK : BWZ_CORRUPT;
}

bwz_status bwz_bijective_inverse(uint8_t *column, size_t size, unsigned order, uint32_t index,
                                 struct buffer *workspace)
{
    (void)order;
    (void)index;
    /* Each cycle is a Lyndon word, which is its own lowest rotation; the last word is the least. */
    size_t length;
    return bwz_spell_cycles(column, size, NO_END_MARKER, ALL_CYCLES, &length, workspace);
}
