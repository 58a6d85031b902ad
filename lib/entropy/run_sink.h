/* The decoders' last step: from runs and forward ranks back to a page's bytes. */
#ifndef BWZ_ENTROPY_RUN_SINK_H
#define BWZ_ENTROPY_RUN_SINK_H

#include "entropy/order.h"
#include "entropy/symbol_list.h"
#include "entropy/tokens.h"

/* The part that lives in memory. */
struct sink_tables {
    /* For each symbol, how many more may come. It starts at the symbol's count, or at the page's
     * size if that is not known. */
    uint32_t remaining[SYMBOLS];
    uint8_t symbols[LIST_ROOM];
};

/* The part that lives in registers. */
struct run_sink {
    struct symbol_list list;
    uint8_t *next;
    uint8_t *end;
};

ALWAYS_INLINE struct run_sink sink_open(struct sink_tables *tables, const struct page *page,
                                        struct bit_reader *reader)
{
    memset(tables->symbols, 0, sizeof tables->symbols);
    bwz_get_order(reader, page, tables->symbols);
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
        tables->remaining[symbol] = page->counted ? page->counts[symbol] : page->size;
    return (struct run_sink){list_open(tables->symbols), page->data, page->data + page->size};
}

/* Writes a run of the front symbol. Fails if the page has no room for it. */
ALWAYS_INLINE bool sink_put(struct run_sink *sink, size_t length)
{
    const size_t room = (size_t)(sink->end - sink->next);
    if (LIKELY(length + LANES <= room)) {
        list_fill_front(&sink->list, sink->next);
        if (UNLIKELY(length > LANES))
            for (size_t done = LANES; done < length; done += LANES)
                list_fill_front(&sink->list, sink->next + done);
    } else if (length <= room) {
        memset(sink->next, list_front(&sink->list), length);
    } else {
        return false;
    }
    sink->next += length;
    return true;
}

ALWAYS_INLINE void sink_advance(struct run_sink *sink, size_t rank)
{
    list_demote(&sink->list, UNLIKELY(rank == RANK_LAST) ? SYMBOLS - 1 : rank);
}

/* For a page that is full: proves its counts, or fills them in. A counter that went below zero has
 * wrapped, and cannot have come back, since the runs add up to the page's size. */
static inline bwz_status sink_close(const struct sink_tables *tables, struct page *page)
{
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++) {
        if (!page->counted)
            page->counts[symbol] = page->size - tables->remaining[symbol];
        else if (tables->remaining[symbol] != 0)
            return BWZ_CORRUPT;
    }
    return BWZ_OK;
}

#endif
