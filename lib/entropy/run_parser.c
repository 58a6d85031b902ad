#include "entropy/run_parser.h"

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

/* Forward ranks are move-to-front run backwards. */
static void find_ranks(struct runs *runs, struct page *page)
{
    const uint8_t *data = page->data;
    memset(page->counts, 0, sizeof page->counts);
    memset(runs->order, 0, sizeof runs->order);
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
        runs->order[symbol] = (uint8_t)symbol;
    const uint32_t *starts = runs->starts;
    uint8_t *ranks = runs->ranks;
    struct symbol_list list = list_open(runs->order);
    size_t seen = 0;
    for (size_t run = runs->count; run-- > 0;) {
        const uint8_t symbol = data[starts[run]];
        page->counts[symbol] += starts[run + 1] - starts[run];
        const size_t rank = list_promote(&list, symbol);
        ranks[run] = (uint8_t)rank;
        if (UNLIKELY(rank >= seen)) {
            ranks[run] = RANK_LAST;
            seen++;
        }
    }
    list_close(&list);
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
    find_ranks(runs, page);
    token_tables_init(&runs->tokens);
    return BWZ_OK;
}
