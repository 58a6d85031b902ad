/* Backward search takes the right text from its end, and gives each suffix's rank from that of the
 * next. One such chain would wait for memory at every step, so many start at once, all over the
 * text. A chain can start wherever a string begins that the left text does not have: the search for
 * that string ends in an empty range of rows, which is the rank of all that starts with it. */
#include "transform/parts/gaps.h"

#include <assert.h>

enum {
    LANES = 32, /* the chains that one thread takes by turns */
    CHAINS_PER_THREAD = 2 * LANES,
    /* For each chain, so many strings of at most this length are tried. */
    TRIES = 4,
    LONGEST_STRING = 512,
    /* Within a long repeat there is no such string. There, one chain in so many gets its rank by
     * comparisons, if the string is not too common. */
    COMPARED_SHARE = 4,
    MOST_COMPARISONS = 64,
};

/* It gives the ranks of the suffixes from `position` down to `last`. */
struct chain {
    uint32_t position, last, rank;
};

#define NO_RANK UINT32_MAX

struct search {
    struct gaps *gaps;
    struct chain chains[MOST_THREADS * CHAINS_PER_THREAD];
    size_t chain_count;
    atomic_size_t next_chain;
};

/* Of the `count` left suffixes that start like `suffix`, those that are less than it. */
static uint32_t count_lesser(struct span left, struct span suffix, uint32_t count)
{
    uint32_t lesser = 0;
    const uint8_t *end = left.data + left.size;
    for (const uint8_t *at = left.data; count > 0; count--, at++) {
        at = memmem(at, (size_t)(end - at), suffix.data, LONGEST_STRING);
        const size_t size = (size_t)(end - at);
        const int order = memcmp(at, suffix.data, MIN(size, suffix.size));
        lesser += order < 0 || (order == 0 && size < suffix.size);
    }
    return lesser;
}

static bwz_status start_chain(void *context, size_t index, struct buffer *scratch)
{
    (void)scratch;
    struct search *search = context;
    const struct gaps *gaps = search->gaps;
    const struct span text = gaps->right;
    const size_t spacing = text.size / search->chain_count;
    struct chain *chain = &search->chains[index];
    uint32_t low = 0, high = 1;
    for (size_t try = 0; try < TRIES && low < high; try++) {
        chain->position = (uint32_t)((index + 1) * spacing - try * (spacing / TRIES));
        assert(chain->position > LONGEST_STRING);
        low = 0;
        high = gaps->ranks.row_count;
        for (size_t length = 0; length < LONGEST_STRING && low < high; length++) {
            const uint8_t symbol = text.data[--chain->position];
            low = rank_with(&gaps->ranks, symbol, low);
            high = rank_with(&gaps->ranks, symbol, high);
        }
    }
    const struct span suffix = {text.data + chain->position, text.size - chain->position};
    const bool is_known =
        low == high || (index % COMPARED_SHARE == 0 && high - low <= MOST_COMPARISONS);
    chain->rank = is_known ? low + count_lesser(gaps->left, suffix, high - low) : NO_RANK;
    return BWZ_OK;
}

/* Drops the chains that could not start, and lets each go on to the next. */
static void link_chains(struct search *search)
{
    size_t kept = 0;
    for (size_t i = 0, last = 0; i < search->chain_count; i++) {
        const struct chain chain = search->chains[i];
        if (chain.rank == NO_RANK)
            continue;
        search->chains[kept++] = (struct chain){chain.position, (uint32_t)last, chain.rank};
        last = chain.position + 1;
    }
    search->chain_count = kept;
}

static bool take_chain(struct search *search, struct chain *lane)
{
    const size_t index = search->next_chain++;
    if (index < search->chain_count)
        *lane = search->chains[index];
    return index < search->chain_count;
}

/* Where a thread writes the next rank of a band. Zeros have no chunk yet. */
struct outlet {
    uint16_t *next, *end;
};

static void close_outlet(struct gaps *gaps, size_t band, const struct outlet *outlet)
{
    if (!outlet->end)
        return;
    struct rank_chunk *chunk = (struct rank_chunk *)(void *)outlet->end - 1;
    chunk->count = (uint32_t)(outlet->next - chunk->ranks);
    gaps->bands[band].count += chunk->count;
    chunk->next =
        atomic_exchange(&gaps->bands[band].last_chunk, (uint32_t)(chunk - gaps->chunks) + 1);
}

ALWAYS_INLINE void note_rank(struct gaps *gaps, struct outlet *outlets, uint32_t rank)
{
    struct outlet *outlet = &outlets[rank / BAND_ROWS];
    if (UNLIKELY(outlet->next == outlet->end)) {
        close_outlet(gaps, rank / BAND_ROWS, outlet);
        outlet->next = gaps->chunks[gaps->chunk_count++].ranks;
        outlet->end = outlet->next + CHUNK_RANKS;
    }
    *outlet->next++ = (uint16_t)rank;
}

static bwz_status follow_chains(void *context, size_t index, struct buffer *scratch)
{
    (void)index;
    struct search *search = context;
    struct gaps *gaps = search->gaps;
    const struct ranks ranks = gaps->ranks;
    const uint8_t *text = gaps->right.data;
    const size_t bands = band_count(ranks.row_count);
    TRY(bwz_buffer_renew(scratch, bands * sizeof(struct outlet)));
    struct outlet *outlets = memset(scratch->data, 0, bands * sizeof *outlets);
    const uint32_t between_cursors = (1U << gaps->cursors.shift) - 1;
    struct chain lanes[LANES], *end = lanes;
    while (end < lanes + LANES && take_chain(search, end))
        end++;
    while (end > lanes) {
        for (struct chain *lane = lanes; lane < end; lane++) {
            const uint32_t position = lane->position, rank = lane->rank;
            note_rank(gaps, outlets, rank);
            if (UNLIKELY((position & between_cursors) == 0) && position < gaps->right.size)
                gaps->cursors.rows[position >> gaps->cursors.shift] = rank;
            if (UNLIKELY(position == lane->last)) {
                if (!take_chain(search, lane))
                    *lane = *--end;
                continue;
            }
            /* The left text lies before the right, so there is always a symbol to look ahead to. */
            const uint8_t *symbol = text + position - 1;
            const uint32_t next = rank_with(&ranks, *symbol, rank);
            prefetch_rank(&ranks, symbol[-1], next);
            __builtin_prefetch(symbol - RANK_LINE);
            lane->position = position - 1;
            lane->rank = next;
        }
    }
    for (size_t band = 0; band < bands; band++)
        close_outlet(gaps, band, &outlets[band]);
    return BWZ_OK;
}

bwz_status bwz_find_gaps(struct gaps *gaps, struct worker *worker)
{
    const size_t size = gaps->right.size,
                 threads = MIN(bwz_worker_width(worker), (size_t)MOST_THREADS);
    struct search search = {
        gaps, .chain_count = MIN(threads * CHAINS_PER_THREAD, size / TRIES / (LONGEST_STRING + 1))};
    assert(search.chain_count > 0);
    TRY(bwz_worker_loop(worker, search.chain_count - 1, start_chain, &search));
    /* The empty suffix is the least. */
    search.chains[search.chain_count - 1] = (struct chain){.position = (uint32_t)size, .rank = 0};
    link_chains(&search);
    return bwz_worker_loop(worker, threads, follow_chains, &search);
}

void bwz_measure_gaps(const struct gaps *gaps, size_t band, uint32_t sizes[BAND_ROWS])
{
    memset(sizes, 0, BAND_ROWS * sizeof *sizes);
    for (uint32_t next = gaps->bands[band].last_chunk; next != 0;) {
        const struct rank_chunk *chunk = &gaps->chunks[next - 1];
        next = chunk->next;
        for (size_t at = 0; next != 0 && at < sizeof *chunk; at += RANK_LINE)
            __builtin_prefetch((const uint8_t *)&gaps->chunks[next - 1] + at);
        for (size_t i = 0, count = chunk->count; i < count; i++)
            sizes[chunk->ranks[i]]++;
    }
}
