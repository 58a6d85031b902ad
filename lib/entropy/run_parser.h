/* The encoders' first step: from a page's bytes to its runs and their forward ranks. */
#ifndef BWZ_ENTROPY_RUN_PARSER_H
#define BWZ_ENTROPY_RUN_PARSER_H

#include "base/cpu.h"
#include "entropy/page.h"
#include "entropy/symbol_list.h"
#include "entropy/tokens.h"

struct runs {
    size_t count;
    uint32_t *starts; /* count + 1 of them */
    uint8_t *ranks;
    struct token_tables tokens;
    /* The rest of the scratch memory, aligned for tables: `fixed` bytes, then `per_run` bytes for
     * each run. */
    uint8_t *spare;
    uint8_t order[LIST_ROOM]; /* the symbols, by first occurrence */
};

/* Also fills in the page's counts. */
bwz_status KERNEL(bwz_parse_runs)(struct runs *runs, struct page *page, size_t fixed,
                                  size_t per_run, struct buffer *scratch);

ALWAYS_INLINE uint32_t run_length(const struct runs *runs, size_t run)
{
    return runs->starts[run + 1] - runs->starts[run];
}

#endif
