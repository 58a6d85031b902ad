/* Page coders: each codes a stretch of bytes that is rich in runs, independently of all others. */
#ifndef BWZ_ENTROPY_PAGE_H
#define BWZ_ENTROPY_PAGE_H

#include "base/buffer.h"

/* The values are the format's. */
enum coder_id {
    CODER_FAST = 0,
    CODER_ADAPTIVE = 1,
    CODER_MIXING_LIGHT = 2,
    CODER_MIXING_MEDIUM = 3,
    CODER_MIXING_FULL = 4,
    CODER_LIST = 5,
    CODER_MIXING_WIDE = 6,
    CODER_COUNT
};

/* What both sides know of a page before it is coded. */
struct page {
    uint8_t *data;
    uint32_t size; /* at least 1 */
    /* If `counted`, how often each symbol occurs. If not, nonzero for those that do. */
    uint32_t counts[SYMBOLS];
    bool counted;
};

struct page_decoding {
    struct page page;
    /* Four bytes before it and sixteen after it must be readable. */
    struct span coded;
    /* Decoding may stop once this many bytes are out. If it is the page's size, success proves the
     * counts, and fills them in where they were not known. */
    uint32_t wanted;
};

enum { MOST_PAGES_AT_ONCE = 4 };

/* For a constant count. Unrolled, so that each page's state can stay in registers. */
#define FOR_EACH_PAGE(index, count)                                                                \
    _Pragma("GCC unroll 4") for (size_t index = 0; (index) < (count); (index)++)

struct page_coder {
    /* Fills in the page's counts. `coded` points into `scratch`. */
    bwz_status (*encode)(struct page *page, struct buffer *scratch, struct span *coded);
    /* Takes two pages, or `pages_at_once`, or fewer; they overlap their latencies. */
    bwz_status (*decode)(struct page_decoding *pages, size_t count, struct buffer *scratch);
    /* Runs in a page. More cost less overhead, and fewer make a step of a search cheaper. */
    uint32_t page_runs, page_runs_if_large;
    uint32_t pages_at_once; /* that `decode` gains from */
};

/* The best build for this CPU. */
const struct page_coder *bwz_page_coder(enum coder_id id);

/* The number of places where a byte differs from the one before. */
size_t bwz_count_changes(struct span bytes);

#endif
