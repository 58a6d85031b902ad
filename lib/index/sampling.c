#include "index/sampling.h"

#include <stdlib.h>

#include "transform/bwt.h"

enum { CHAINS = 64, LEG_SHIFT = 12 };

/* A walk back through the text, from a row whose position is known. */
struct leg {
    uint32_t row, position, length;
    uint32_t next; /* while exploring: the leg at whose row it has ended */
};

struct walking {
    const uint32_t *links;
    struct leg *legs;
    size_t leg_count;
    uint32_t *rows;
    unsigned shift;
};

/* For each row. The primary row leads to row 0, which closes the circle. */
static void link_rows(struct span column, uint32_t primary_row, uint32_t *links)
{
    uint32_t totals[SYMBOLS] = {0}, next[SYMBOLS];
    bwz_count_symbols(column, totals);
    bwz_first_rows(totals, next);
    for (uint32_t i = 0; i < column.size; i++)
        links[i + (i >= primary_row)] = next[column.data[i]]++;
    links[primary_row] = 0;
}

/* Exploring, a leg ends at the next row that starts one, and learns its length. Otherwise it has
 * one. */
ALWAYS_INLINE void walk(const struct walking *walking, bool explores)
{
    struct chain {
        uint32_t row, steps, position, length;
        struct leg *leg;
    } chains[CHAINS];
    const uint32_t between = (1U << walking->shift) - 1;
    for (size_t started = 0, active = 0; started < walking->leg_count || active > 0;) {
        for (; active < CHAINS && started < walking->leg_count; started++) {
            struct leg *leg = &walking->legs[started];
            chains[active++] = (struct chain){leg->row, 0, leg->position, leg->length, leg};
        }
        for (size_t i = active; i-- > 0;) {
            struct chain *chain = &chains[i];
            const uint32_t position = chain->position - chain->steps++;
            if (!explores && (position & between) == 0)
                walking->rows[position >> walking->shift] = chain->row;
            chain->row = walking->links[chain->row];
            __builtin_prefetch(walking->links + chain->row, 0, 2);
            if (LIKELY(explores ? chain->row % (1U << LEG_SHIFT) != 0
                                : chain->steps < chain->length))
                continue;
            chain->leg->length = chain->steps;
            chain->leg->next = chain->row >> LEG_SHIFT;
            *chain = chains[--active];
        }
    }
}

/* The links are a permutation, so the legs from row 0 on come back there. A text's take in all
 * rows. */
static bool explore(struct walking *walking, uint32_t size)
{
    for (size_t i = 0; i < walking->leg_count; i++)
        walking->legs[i].row = (uint32_t)i << LEG_SHIFT;
    walk(walking, true);
    uint32_t passed = 0;
    struct leg *leg = walking->legs;
    do {
        leg->position = size - passed;
        passed += leg->length;
    } while ((leg = &walking->legs[leg->next]) != walking->legs);
    return passed == size + 1;
}

static void lay_legs(struct walking *walking, const struct cursors *cursors, uint32_t size)
{
    for (size_t i = 0; i < walking->leg_count; i++) {
        const uint32_t before = i == 0 ? UINT32_MAX : walking->legs[i - 1].position;
        const bool is_last = i + 1 == walking->leg_count;
        const uint32_t position = is_last ? size : (uint32_t)i << cursors->shift;
        walking->legs[i] =
            (struct leg){is_last ? 0 : cursors->rows[i], position, position - before, 0};
    }
}

/* `cursors` may be NULL. */
static bwz_status sample(struct sampled_column *sampled, const struct cursors *cursors,
                         uint32_t *links, unsigned shift)
{
    const uint32_t size = (uint32_t)sampled->column.size;
    TRY(bwz_buffer_renew(&sampled->rows, ((size_t)(size >> shift) + 1) * sizeof(uint32_t)));
    struct walking walking = {
        links, .leg_count = (cursors ? cursor_count(cursors, size) : size >> LEG_SHIFT) + 1,
        .rows = (void *)sampled->rows.data, .shift = shift};
    walking.legs = calloc(walking.leg_count, sizeof *walking.legs);
    if (!walking.legs)
        return BWZ_NO_MEMORY;
    link_rows(sampled->column, sampled->primary_row, links);
    if (cursors)
        lay_legs(&walking, cursors, size);
    const bool is_text = cursors || explore(&walking, size);
    if (is_text)
        walk(&walking, false);
    free(walking.legs);
    return is_text ? BWZ_OK : BWZ_CORRUPT;
}

bwz_status bwz_sample_column(struct sampled_column *sampled, unsigned shift)
{
    struct buffer links = {0};
    TRY(bwz_buffer_reserve(&links, (sampled->column.size + 1) * sizeof(uint32_t)));
    const bwz_status status = sample(sampled, NULL, (void *)links.data, shift);
    bwz_buffer_free(&links);
    return status;
}

/* The links take the place in which the text has been sorted. */
bwz_status bwz_sort_and_sample(struct sampled_column *sampled, struct span text, unsigned shift)
{
    if (text.size == 0)
        return bwz_sample_column(sampled, shift);
    struct worker worker = {0};
    struct cursors cursors = {.shift = bwz_cursor_shift(text.size)};
    const bwz_status status = bwz_bwt_forward(text, BWZ_sorter_sais, &cursors, &worker);
    sampled->memory = worker.workspace;
    TRY(status);
    const size_t links_at = round_up(text.size, sizeof(uint32_t));
    sampled->memory.size = text.size;
    TRY(bwz_buffer_reserve(&sampled->memory, links_at + (text.size + 1) * sizeof(uint32_t)));
    sampled->column = buffer_span(&sampled->memory);
    sampled->primary_row = cursors.rows[0];
    TRY(sample(sampled, &cursors, (void *)(sampled->memory.data + links_at), shift));
    bwz_buffer_trim(&sampled->memory, text.size);
    return BWZ_OK;
}

void bwz_sampled_free(struct sampled_column *sampled)
{
    bwz_buffer_free(&sampled->memory);
    bwz_buffer_free(&sampled->rows);
}
