/* The merged column takes turns: a gap's worth of the right's rows, then one of the left's. The
 * left's suffixes that start within the overlap are dropped, since the right has them too.
 *
 *   the left's memory:   | marks, and then the merged column ... | its column |
 *   the right's memory:  | tables for bands | stops | chunks ... | its column |
 *
 * Here a column has a byte for the primary row too, so that a row is an offset. */
#include "transform/parts/merge.h"

#include <assert.h>
#include <stdlib.h>

#include "transform/parts/gaps.h"

/* A left row that needs more than a turn: that of a cursor, or one to drop. */
struct stop {
    uint32_t row, cursor;
};

#define DROPPED UINT32_MAX

/* Where the work on a band of the left's rows starts. */
struct band {
    uint32_t first_stop, right_row, merged_row;
};

struct merge {
    struct part *left;
    const struct part *parts[2];
    uint8_t *columns[2];
    struct gaps gaps;
    struct stop *stops;
    size_t stop_count;
    struct band *bands; /* and one more, for the end */
};

static size_t column_room(const struct part *part)
{
    return band_count(part->text.size + 1) * BAND_ROWS;
}

/* Moves a column to the end of its memory, and makes a place for the primary row. */
static bwz_status move_column(void *context, size_t index, struct buffer *scratch)
{
    (void)scratch;
    struct merge *merge = context;
    const struct part *part = merge->parts[index];
    const size_t primary = part->cursors.rows[0], size = part->text.size;
    uint8_t *column = merge->columns[index] = part->memory + part->memory_size - column_room(part);
    memcpy(column, part->memory, primary);
    column[primary] = index == 0 ? 0 : part->text.data[-1];
    memcpy(column + primary + 1, part->memory + primary, size - primary);
    memset(column + size + 1, 0, column_room(part) - size - 1);
    return BWZ_OK;
}

static void *carve(uint8_t **memory, size_t size)
{
    *memory += round_up(size, PART_ALIGNMENT);
    return *memory - round_up(size, PART_ALIGNMENT);
}

static void lay_out(struct merge *merge)
{
    const struct part *left = merge->parts[0], *right = merge->parts[1];
    const size_t rows = left->text.size + 1, bands = band_count(rows);
    struct gaps *gaps = &merge->gaps;
    uint8_t *free = right->memory;
    gaps->left = left->text;
    gaps->right = right->text;
    gaps->cursors.shift = right->cursors.shift;
    gaps->ranks =
        (struct ranks){merge->columns[0],     (uint32_t)rows,
                       left->cursors.rows[0], bands,
                       (void *)left->memory,  carve(&free, bands * sizeof(uint32_t[SYMBOLS]))};
    gaps->bands = memset(carve(&free, bands * sizeof *gaps->bands), 0, bands * sizeof *gaps->bands);
    merge->bands = carve(&free, (bands + 1) * sizeof *merge->bands);
    merge->stops = carve(&free, (MAX_CURSORS + OVERLAP + 1) * sizeof *merge->stops);
    gaps->chunks = carve(&free, most_chunks(gaps) * sizeof *gaps->chunks);
    assert(free <= merge->columns[1]);
    assert(left->memory + MAX(marks_size(rows), rows + right->text.size) <= merge->columns[0]);
}

static int compare_stops(const void *a, const void *b)
{
    const struct stop *first = a, *second = b;
    return (first->row > second->row) - (first->row < second->row);
}

/* The right's cursors are settled here too: each goes down by the left rows that stay above it. */
static void list_stops(struct merge *merge)
{
    struct part *left = merge->left;
    const struct part *right = merge->parts[1];
    const struct gaps *gaps = &merge->gaps;
    const size_t own_cursors = (left->text.size - OVERLAP) >> left->cursors.shift;
    struct stop *next = merge->stops;
    for (uint32_t length = 0, row = 0; length <= OVERLAP; length++) {
        *next++ = (struct stop){row, DROPPED};
        row = rank_with(&gaps->ranks, merge->columns[0][row], row);
    }
    for (size_t i = 0; i < cursor_count(&right->cursors, right->text.size); i++) {
        uint32_t dropped = 0;
        for (const struct stop *drop = merge->stops; drop < next; drop++)
            dropped += drop->row < gaps->cursors.rows[i];
        left->cursors.rows[own_cursors + i] =
            right->cursors.rows[i] + gaps->cursors.rows[i] - dropped;
    }
    for (uint32_t i = 0; i < own_cursors; i++)
        *next++ = (struct stop){left->cursors.rows[i], i};
    merge->stop_count = (size_t)(next - merge->stops);
    qsort(merge->stops, merge->stop_count, sizeof *next, compare_stops);
}

static void place_bands(struct merge *merge, size_t count)
{
    struct band at = merge->bands[0] = (struct band){0};
    for (size_t band = 1, dropped = 0; band <= count; band++) {
        const size_t end = band * BAND_ROWS;
        at.right_row += merge->gaps.bands[band - 1].count;
        while (at.first_stop < merge->stop_count && merge->stops[at.first_stop].row < end)
            dropped += merge->stops[at.first_stop++].cursor == DROPPED;
        at.merged_row = at.right_row + (uint32_t)(MIN(end, merge->gaps.ranks.row_count) - dropped);
        merge->bands[band] = at;
    }
    assert(at.right_row == merge->gaps.right.size + 1);
}

/* A band's two readers and its writer. Beyond `limit` another thread writes. */
struct turns {
    const uint32_t *sizes;
    const uint8_t *left, *right;
    uint8_t *to, *limit;
};

/* Takes the band's left rows from `row` to `end`, each with the gap before it. */
static void take_turns(struct turns *turns, size_t row, size_t end)
{
    enum { SHORT_GAP = 16 };
    const uint32_t *sizes = turns->sizes;
    const uint8_t *left = turns->left, *right = turns->right;
    uint8_t *to = turns->to;
    for (const uint8_t *limit = turns->limit; row < end; row++) {
        const size_t size = sizes[row];
        if (LIKELY(size <= SHORT_GAP && to + SHORT_GAP <= limit))
            memcpy(to, right, SHORT_GAP);
        else
            memcpy(to, right, size);
        right += size;
        to += size;
        *to++ = left[row];
    }
    turns->right = right;
    turns->to = to;
}

static void take_right(struct turns *turns, size_t count)
{
    turns->to = mempcpy(turns->to, turns->right, count);
    turns->right += count;
}

static bwz_status merge_band(void *context, size_t index, struct buffer *scratch)
{
    const struct merge *merge = context;
    const struct band *band = &merge->bands[index];
    const size_t start = index * BAND_ROWS, row_count = merge->gaps.ranks.row_count;
    if (start > row_count)
        return BWZ_OK;
    TRY(bwz_buffer_renew(scratch, BAND_ROWS * sizeof(uint32_t)));
    uint32_t *sizes = (void *)scratch->data;
    bwz_measure_gaps(&merge->gaps, index, sizes);
    uint8_t *merged = merge->left->memory;
    struct turns turns = {sizes, merge->columns[0] + start, merge->columns[1] + band->right_row,
                          merged + band->merged_row, merged + band[1].merged_row};
    size_t row = 0;
    for (size_t i = band->first_stop; i < band[1].first_stop; i++) {
        const struct stop stop = merge->stops[i];
        take_turns(&turns, row, stop.row - start);
        row = stop.row - start;
        if (stop.cursor == DROPPED)
            take_right(&turns, sizes[row++]);
        else
            merge->left->cursors.rows[stop.cursor] = (uint32_t)(turns.to - merged) + sizes[row];
    }
    take_turns(&turns, row, MIN(row_count - start, (size_t)BAND_ROWS));
    if (row_count - start < BAND_ROWS)
        take_right(&turns, sizes[row_count - start]);
    assert(turns.to == turns.limit);
    return BWZ_OK;
}

bwz_status bwz_merge_parts(struct part *left, const struct part *right, struct worker *worker)
{
    assert(left->text.data + left->text.size - OVERLAP == right->text.data);
    struct merge merge = {.left = left, .parts = {left, right}};
    const size_t bands = band_count(left->text.size + 1);
    TRY(bwz_worker_loop(worker, COUNT_OF(merge.parts), move_column, &merge));
    lay_out(&merge);
    bwz_ranks_count(&merge.gaps.ranks, worker);
    TRY(bwz_find_gaps(&merge.gaps, worker));
    list_stops(&merge);
    place_bands(&merge, bands);
    TRY(bwz_worker_loop(worker, bands, merge_band, &merge));

    left->text.size += right->text.size - OVERLAP;
    left->memory_size += right->memory_size;
    const size_t primary = left->cursors.rows[0];
    memmove(left->memory + primary, left->memory + primary + 1, left->text.size - primary);
    return BWZ_OK;
}
