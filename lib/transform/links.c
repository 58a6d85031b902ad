/* The i-th occurrence of a symbol in the last column is its i-th occurrence in the first. So one
 * pass with a counter for each symbol maps every row to the row of the suffix that starts one
 * position earlier (the LF mapping).
 *
 * The same holds for pairs. While the pass runs, the rows that it maps to advance in order within
 * each symbol's range, so reading the column there is 256 sequential streams, and a counter for
 * each pair gives the row two positions earlier. That table takes longer to build, but halves the
 * cache misses of the walk. */
#include "transform/links.h"

#include <assert.h>

/* From this size on, the walk's misses cost more than the table of pairs. Single links could serve
 * up to 16 MiB, where rows outgrow 24 bits. */
#define PAIRS_FROM (6 * MIB)
static_assert(PAIRS_FROM < 1 << 24, "a single link holds a row and a symbol");

/* Each part has to set up its own counters, so more parts than threads is a loss. */
enum { MAX_PARTS = 8 };

struct build {
    const struct column *column;
    struct links links;
    uint32_t primary_row;
    uint32_t first_rows[SYMBOLS];
    size_t part_starts[MAX_PARTS + 1]; /* checkpoint numbers */
};

struct counters {
    uint32_t single[SYMBOLS];
    uint32_t (*pair)[SYMBOLS]; /* by later symbol, then earlier symbol */
};

/* Bytes are taken eight at a time. Where all are the same, their links are consecutive, and need
 * not wait for each other's increments. */
enum { GROUP = 8 };

ALWAYS_INLINE bool is_uniform(uint64_t bytes)
{
    return bytes == (bytes << 8 | bytes >> 56);
}

ALWAYS_INLINE void fill_group(uint32_t *entries, uint32_t first, uint32_t step)
{
    for (uint32_t i = 0; i < GROUP; i++)
        entries[i] = first + i * step;
}

static void link_singles(const uint8_t *column, size_t count, uint32_t *restrict entries,
                         uint32_t *restrict next)
{
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
        next[symbol] = next[symbol] << 8 | symbol;
    size_t i = 0;
    for (; i + GROUP <= count; i += GROUP) {
        uint64_t bytes = load64(column + i);
        if (is_uniform(bytes)) {
            fill_group(entries + i, next[bytes & 255], 1 << 8);
            next[bytes & 255] += GROUP << 8;
            continue;
        }
        for (size_t j = 0; j < GROUP; j++, bytes >>= 8)
            entries[i + j] = (next[bytes & 255] += 1 << 8) - (1 << 8);
    }
    for (; i < count; i++)
        entries[i] = (next[column[i]] += 1 << 8) - (1 << 8);
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
        next[symbol] >>= 8;
}

static void link_pairs(const struct build *build, struct span part, uint32_t *restrict entries,
                       struct counters *counters)
{
    const uint8_t *column = build->column->data;
    const uint32_t primary_row = build->primary_row;
    uint32_t *restrict single = counters->single;
    uint32_t(*restrict pair)[SYMBOLS] = counters->pair;
    for (size_t i = 0; i < part.size; i += GROUP) {
        const size_t count = MIN(part.size - i, (size_t)GROUP);
        const uint8_t first = part.data[i];
        const uint32_t first_row = single[first];
        const uint8_t *source = column + column_offset(first_row, primary_row);
        __builtin_prefetch(source + 128);
        if (count == GROUP && is_uniform(load64(part.data + i)) &&
            primary_row - first_row >= GROUP) {
            uint64_t earlier = load64(source);
            uint32_t *next = pair[first];
            single[first] = first_row + GROUP;
            if (is_uniform(earlier)) {
                fill_group(entries + i, next[earlier & 255], 1);
                next[earlier & 255] += GROUP;
                continue;
            }
            for (size_t j = 0; j < GROUP; j++, earlier >>= 8)
                entries[i + j] = next[earlier & 255]++;
            continue;
        }
        for (size_t j = i; j < i + count; j++) {
            const uint8_t later = part.data[j];
            const uint32_t row = single[later]++;
            if (UNLIKELY(row == primary_row))
                entries[j] = 0;
            else
                entries[j] = pair[later][column[column_offset(row, primary_row)]]++;
        }
    }
}

static void start_pair_counters(const struct build *build, struct counters *counters)
{
    struct checkpoint point = {0};
    for (unsigned later = 0; later < SYMBOLS; later++) {
        bwz_column_seek(build->column, &point,
                        column_offset(counters->single[later], build->primary_row));
        for (unsigned earlier = 0; earlier < SYMBOLS; earlier++)
            counters->pair[later][earlier] = build->first_rows[earlier] + point.before[earlier];
    }
}

/* `counters` are those of the column's start: the first row of each pair. */
static void fill_pair_table(struct pair_table *pairs, const struct counters *counters,
                            uint32_t last_row)
{
    size_t count = 0;
    for (unsigned pair = 0; pair < PAIRS; pair++) {
        const unsigned next = pair + 1;
        const uint32_t end = next < PAIRS ? counters->pair[next & 255][next >> 8] : UINT32_MAX;
        if (end == counters->pair[pair & 255][pair >> 8])
            continue;
        pairs->ends[count] = end;
        pairs->symbols[count][0] = (uint8_t)(pair >> 8);
        pairs->symbols[count++][1] = (uint8_t)pair;
    }
    pairs->hint_shift = bit_length(last_row >> PAIR_HINT_BITS);
    size_t range = 0;
    for (uint32_t hint = 0; hint <= last_row >> pairs->hint_shift; hint++) {
        while (hint << pairs->hint_shift >= pairs->ends[range])
            range++;
        pairs->hints[hint] = (uint16_t)range;
    }
}

/* The column's bytes from `from` to `to` lie on one side of the primary row. */
static void link_range(const struct build *build, uint32_t from, uint32_t to,
                       struct counters *counters)
{
    const struct span part = {build->column->data + from, to - from};
    uint32_t *entries = build->links.entries + from + (from >= build->primary_row);
    if (build->links.pairs)
        link_pairs(build, part, entries, counters);
    else
        link_singles(part.data, part.size, entries, counters->single);
}

static bwz_status link_part(void *context, size_t part, struct buffer *scratch)
{
    const struct build *build = context;
    const struct checkpoint *start = &build->column->checkpoints[build->part_starts[part]];
    const uint32_t end = build->column->checkpoints[build->part_starts[part + 1]].offset;

    struct counters counters = {0};
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
        counters.single[symbol] = build->first_rows[symbol] + start->before[symbol];
    if (build->links.pairs) {
        TRY(bwz_buffer_renew(scratch, PAIRS * sizeof(uint32_t)));
        counters.pair = (void *)scratch->data;
        start_pair_counters(build, &counters);
        if (part == 0)
            fill_pair_table(build->links.pairs, &counters, (uint32_t)build->column->size);
    }
    const uint32_t split = MIN(MAX(start->offset, build->primary_row), end);
    link_range(build, start->offset, split, &counters);
    link_range(build, split, end, &counters);
    return BWZ_OK;
}

bwz_status bwz_links_build(struct links *links, const struct column *column, uint32_t primary_row,
                           struct worker *worker)
{
    assert(primary_row >= 1 && primary_row <= column->size);
    assert(column->checkpoints[column->checkpoint_count - 1].offset == column->size);
    const bool by_pairs = column->size >= PAIRS_FROM;
    const size_t entry_bytes = (column->size + 1) * sizeof(uint32_t);
    TRY(bwz_buffer_renew(&worker->workspace,
                         entry_bytes + (by_pairs ? sizeof(struct pair_table) : 0)));
    links->entries = (void *)worker->workspace.data;
    links->pairs = by_pairs ? (void *)(worker->workspace.data + entry_bytes) : NULL;
    links->entries[primary_row] = 0;

    struct build build = {.column = column, .links = *links, .primary_row = primary_row};
    const size_t last = column->checkpoint_count - 1;
    bwz_first_rows(column->checkpoints[last].before, build.first_rows);
    const size_t width = bwz_worker_width(worker);
    const size_t parts = MIN(MIN(width, last), (size_t)MAX_PARTS);
    for (size_t part = 1; part <= parts; part++)
        build.part_starts[part] =
            bwz_checkpoint_before(column->checkpoints, column->checkpoint_count,
                                  (uint32_t)((uint64_t)column->size * part / parts));
    return bwz_worker_loop(worker, parts, link_part, &build);
}
