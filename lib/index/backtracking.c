#include "index/backtracking.h"

struct search {
    const BWZ_Index *index;
    BWZ_Symbols pattern;
    size_t number;
    unsigned most;
    struct hit_sink sink;
    bool is_stopped;
};

/* The pattern's symbols from `at` on have been read. */
struct fork {
    struct search *search;
    size_t at;
    unsigned mismatches;
};

static void follow(struct fork fork, BWZ_Rows rows);

static void take_branch(void *opaque, uint32_t symbol, BWZ_Rows rows)
{
    const struct fork *fork = opaque;
    const struct search *search = fork->search;
    if (symbol != symbol_of(search->index, search->pattern, fork->at - 1))
        follow((struct fork){fork->search, fork->at - 1, fork->mismatches + 1}, rows);
}

/* Goes along the pattern, and recurses only for a mismatch, so the stack stays shallow. */
static void follow(struct fork fork, BWZ_Rows rows)
{
    struct search *search = fork.search;
    const BWZ_Index *index = search->index;
    for (; fork.at > 0 && !is_empty(rows) && !search->is_stopped; fork.at--) {
        if (fork.mismatches < search->most)
            index->answers->branches(index, rows, take_branch, &fork);
        rows = index->answers->prepend(index, rows, symbol_of(index, search->pattern, fork.at - 1));
    }
    for (uint32_t row = rows.low; row < rows.high && !search->is_stopped; row++) {
        const BWZ_Hit hit = {search->number, index->answers->position_of(index, row),
                             fork.mismatches};
        search->is_stopped = search->sink.found(search->sink.opaque, &hit) != 0;
    }
}

void bwz_backtrack(const BWZ_Index *index, BWZ_Symbols pattern, size_t number, unsigned mismatches,
                   struct hit_sink sink)
{
    struct search search = {index, pattern, number, mismatches, sink, false};
    follow((struct fork){&search, pattern.size, 0}, (BWZ_Rows){0, index->size + 1});
}
