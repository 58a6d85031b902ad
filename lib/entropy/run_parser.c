#include "entropy/run_parser.h"

#include <assert.h>

/* Writes up to 32 entries beyond the last run. */
static size_t find_starts(const struct page *page, uint32_t *starts)
{
    const uint8_t *data = page->data;
    size_t count = 1;
    uint32_t at = 1;
    starts[0] = 0;
    for (; at + LANES <= page->size; at += LANES) {
        uint64_t changes = differing_bytes(data + at, data + at - 1);
        uint32_t *next = starts + count;
        count += count_ones(changes);
        /* Eight at a time, needed or not: a loop of the exact length would be mispredicted. */
        while (changes) {
            for (unsigned i = 0; i < 8; i++) {
                *next++ = at + (uint32_t)__builtin_ctzll(changes | (uint64_t)1 << LANES);
                changes &= changes - 1;
            }
        }
    }
    for (; at < page->size; at++) {
        starts[count] = at;
        count += data[at] != data[at - 1];
    }
    starts[count] = page->size;
    return count;
}

/* Forward ranks are move-to-front run backwards. Each move waits for the one before, so the runs
 * are cut into parts whose moves take turns. A part starts with the list that the later parts would
 * have left: their symbols, in the order in which they first occur. */
enum { PARTS = 4, FEWEST_RUNS_IN_PARTS = 4096, NEVER = INT32_MAX };

/* Counts the symbols of these runs, and notes where each first occurs. */
static void survey_runs(const struct runs *runs, size_t from, size_t to, struct page *page,
                        uint32_t first_runs[SYMBOLS])
{
    const uint8_t *data = page->data;
    const uint32_t *starts = runs->starts;
    uint8_t *symbols = runs->ranks;
    for (size_t run = to; run-- > from;) {
        const uint8_t symbol = symbols[run] = data[starts[run]];
        page->counts[symbol] += starts[run + 1] - starts[run];
        first_runs[symbol] = (uint32_t)run;
    }
}

/* Puts the symbols that occur first, in that order, and returns how many they are. */
static size_t order_symbols(const uint32_t first_runs[SYMBOLS], uint8_t order[LIST_ROOM])
{
    size_t seen = 0, unseen = SYMBOLS;
    memset(order, 0, LIST_ROOM);
    for (unsigned symbol = SYMBOLS; symbol-- > 0;) {
        size_t at = first_runs[symbol] == NEVER ? --unseen : seen++;
        for (; at < seen && at > 0 && first_runs[order[at - 1]] > first_runs[symbol]; at--)
            order[at] = order[at - 1];
        order[at] = (uint8_t)symbol;
    }
    return seen;
}

/* Replaces the run's symbol by its rank. */
ALWAYS_INLINE void rank_run(uint8_t *run, struct symbol_list *list, size_t *seen)
{
    const size_t rank = list_promote(list, *run);
    *run = (uint8_t)rank;
    if (UNLIKELY(rank >= *seen)) {
        *run = RANK_LAST;
        ++*seen;
    }
}

static void find_ranks(struct runs *runs, struct page *page)
{
    uint32_t first_runs[SYMBOLS];
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
        first_runs[symbol] = NEVER;
    memset(page->counts, 0, sizeof page->counts);
    /* The first part also takes what is left over. */
    const size_t length = runs->count < FEWEST_RUNS_IN_PARTS ? 0 : runs->count / PARTS;
    uint8_t orders[PARTS - 1][LIST_ROOM], *ends[PARTS];
    struct symbol_list lists[PARTS];
    size_t seen[PARTS];
#pragma GCC unroll 4
    for (size_t part = PARTS; part-- > 0;) {
        const size_t end = runs->count - (PARTS - 1 - part) * length;
        uint8_t *order = part > 0 ? orders[part - 1] : runs->order;
        seen[part] = order_symbols(first_runs, order);
        lists[part] = list_open(order);
        ends[part] = runs->ranks + end;
        survey_runs(runs, part > 0 ? end - length : 0, end, page, first_runs);
    }
    for (size_t back = 1; back <= length; back++) {
#pragma GCC unroll 4
        for (size_t part = 0; part < PARTS; part++)
            rank_run(ends[part] - back, &lists[part], &seen[part]);
    }
    for (uint8_t *run = ends[0] - length; run > runs->ranks;)
        rank_run(--run, &lists[0], &seen[0]);
    list_close(&lists[0]);
}

bwz_status KERNEL(bwz_parse_runs)(struct runs *runs, struct page *page, size_t fixed,
                                  size_t per_run, struct buffer *scratch)
{
    const size_t count = 1 + bwz_count_changes((struct span){page->data, page->size});
    const size_t starts_size = (count + 1 + LANES) * sizeof(uint32_t);
    TRY(bwz_buffer_renew(scratch, starts_size + count + TABLE_ALIGNMENT + fixed + count * per_run));
    runs->starts = (void *)scratch->data;
    runs->ranks = scratch->data + starts_size;
    runs->spare = align_for_tables(runs->ranks + count);
    runs->count = find_starts(page, runs->starts);
    assert(runs->count == count);
    find_ranks(runs, page);
    token_tables_init(&runs->tokens);
    return BWZ_OK;
}
