/* The inverse follows links from row to row, and each link is a cache miss. So the text is cut into
 * segments at the cursors, and dozens of chains walk backwards in turn, one step each. A chain
 * prefetches its next entry, which has arrived when its turn comes again.
 *
 * Segments start a power of two apart, so their outputs would fight for the same cache sets. Each
 * chain therefore collects a cache line's worth in a small tile before it writes to the text. */
#include <assert.h>

#include "transform/bwt.h"
#include "transform/links.h"

enum {
    CHAINS = 64, /* more gain nothing: the CPU's miss queues are full */
    TILE = 64,
};

struct chains {
    size_t count;
    uint32_t rows[CHAINS];
    uint8_t *ends[CHAINS]; /* each chain writes downwards from here */
    uint8_t tiles[CHAINS][TILE];
};

struct inverse {
    struct links links;
    const struct cursors *cursors;
    uint8_t *text;
    size_t size;       /* what the chains write; even when links are pairs */
    uint32_t last_row; /* the row of position `size` */
    size_t chains_per_group;
};

/* Into the second-level cache, which can wait for more lines at once than the first. */
#define PREFETCH_LINK(address) __builtin_prefetch(address, 0, 2)

static void fill_tiles_by_singles(const struct links *links, struct chains *restrict chains,
                                  size_t width)
{
    const uint32_t *entries = links->entries;
    const size_t count = chains->count;
    while (width-- > 0) {
        for (size_t i = 0; i < count; i++) {
            const uint32_t entry = entries[chains->rows[i]];
            PREFETCH_LINK(entries + (entry >> 8));
            chains->rows[i] = entry >> 8;
            chains->tiles[i][width] = (uint8_t)entry;
        }
    }
}

static void fill_tiles_by_pairs(const struct links *links, struct chains *restrict chains,
                                size_t width)
{
    const uint32_t *entries = links->entries;
    const struct pair_table *pairs = links->pairs;
    const unsigned hint_shift = pairs->hint_shift;
    const size_t count = chains->count;
    while (width > 0) {
        width -= 2;
        for (size_t i = 0; i < count; i++) {
            const uint32_t row = entries[chains->rows[i]];
            PREFETCH_LINK(entries + row);
            chains->rows[i] = row;
            memcpy(&chains->tiles[i][width], pair_of_row(pairs, hint_shift, row), 2);
        }
    }
}

static void walk(const struct links *links, struct chains *chains, size_t length)
{
    assert(!links->pairs || length % 2 == 0);
    while (length > 0 && chains->count > 0) {
        const size_t width = MIN(length, (size_t)TILE);
        if (links->pairs)
            fill_tiles_by_pairs(links, chains, width);
        else
            fill_tiles_by_singles(links, chains, width);
        for (size_t i = 0; i < chains->count; i++) {
            chains->ends[i] -= width;
            if (LIKELY(width == TILE))
                memcpy(chains->ends[i], chains->tiles[i], TILE);
            else
                memcpy(chains->ends[i], chains->tiles[i], width);
        }
        length -= width;
    }
}

static bwz_status walk_group(void *context, size_t group, struct buffer *scratch)
{
    (void)scratch;
    const struct inverse *inverse = context;
    const size_t spacing = (size_t)1 << inverse->cursors->shift;
    const size_t first = group * inverse->chains_per_group;
    const size_t segments = cursor_count(inverse->cursors, inverse->size);

    struct chains chains;
    chains.count = MIN(inverse->chains_per_group, segments - first);
    assert(chains.count >= 1 && chains.count <= CHAINS);
    size_t shortest = spacing;
    for (size_t i = 0; i < chains.count; i++) {
        const size_t start = (first + i) * spacing;
        const bool is_last = first + i + 1 == segments;
        shortest = is_last ? inverse->size - start : spacing;
        chains.rows[i] = is_last ? inverse->last_row : inverse->cursors->rows[first + i + 1];
        chains.ends[i] = inverse->text + start + shortest;
    }
    walk(&inverse->links, &chains, shortest);
    chains.count--;
    walk(&inverse->links, &chains, spacing - shortest);
    return BWZ_OK;
}

bwz_status bwz_bwt_inverse(const struct column *column, const struct cursors *cursors,
                           struct worker *worker)
{
    for (size_t i = 0; i < cursor_count(cursors, column->size); i++)
        if (cursors->rows[i] == 0 || cursors->rows[i] > column->size)
            return BWZ_CORRUPT;

    struct inverse inverse = {.cursors = cursors, .text = column->data, .size = column->size};
    TRY(bwz_links_build(&inverse.links, column, cursors->rows[0], worker));
    if (inverse.links.pairs && column->size % 2 != 0) {
        /* The odd step. Row 0 holds the last byte, whose suffix is the first of its symbol. */
        uint32_t first_rows[SYMBOLS];
        bwz_first_rows(column->checkpoints[column->checkpoint_count - 1].before, first_rows);
        inverse.last_row = first_rows[column->data[0]];
        inverse.text[--inverse.size] = column->data[0];
    }

    /* Groups of equal size; smaller ones when there are idle threads to take them. */
    const size_t segments = cursor_count(cursors, inverse.size);
    const size_t width = bwz_worker_width(worker);
    const size_t groups = MAX(divide_up(segments, CHAINS), MIN(width, segments / (CHAINS / 4)));
    inverse.chains_per_group = divide_up(segments, groups);
    return bwz_worker_loop(worker, divide_up(segments, inverse.chains_per_group), walk_group,
                           &inverse);
}
