#include "search/locate.h"

#include <stdlib.h>

#include "block/pages.h"

enum {
    /* Walking needs ranks at random places, so it makes itself checkpoints this close. */
    FINE_SPACING = 4096,
    /* A step of such a walk costs as much as inverting this many bytes. */
    BYTES_PER_STEP = 50,
};

bool bwz_fm_walking_pays(const struct fm_index *index, const struct finding *finding)
{
    /* A walk is half the spacing long on average. It soon visits every page, as the inverse does.
     */
    const struct directory *directory = &index->layout.directory;
    const struct lexicon *lexicon = lexicon_of(index);
    return finding->count <= MAX_HITS &&
           (finding->count << directory->cursors.shift) / 2 * BYTES_PER_STEP <
               directory->column_size &&
           (!lexicon ||
            lexicon->mark_count == cursor_count(&directory->cursors, directory->column_size));
}

/* Pairs of a row, in the high half, and its cursor's number. */
static int compare_cursors(const void *a, const void *b)
{
    const uint64_t left = *(const uint64_t *)a >> 32, right = *(const uint64_t *)b >> 32;
    return (left > right) - (left < right);
}

static int compare_positions(const void *a, const void *b)
{
    const uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    return (left > right) - (left < right);
}

static bwz_status walk_to_cursors(const struct fm_index *index, const uint8_t *column,
                                  const struct checkpoint *fine, const struct finding *finding,
                                  uint32_t *positions)
{
    const struct cursors *cursors = &index->layout.directory.cursors;
    const size_t count = cursor_count(cursors, index->layout.directory.column_size);
    uint64_t sorted[MAX_CURSORS];
    for (size_t i = 0; i < count; i++)
        sorted[i] = (uint64_t)cursors->rows[i] << 32 | i;
    qsort(sorted, count, sizeof sorted[0], compare_cursors);

    const struct lexicon *lexicon = lexicon_of(index);
    for (size_t i = 0; i < finding->count; i++) {
        uint32_t row = finding->hits[i].row, steps = 0, distance = finding->hits[i].skip;
        uint8_t later = 0;
        const uint64_t *cursor;
        while (!(cursor = bsearch(&(uint64_t){(uint64_t)row << 32}, sorted, count, sizeof sorted[0],
                                  compare_cursors))) {
            if (++steps >> cursors->shift)
                return BWZ_CORRUPT;
            const uint32_t offset = column_offset(row, cursors->rows[0]);
            const struct checkpoint *point = &fine[offset / FINE_SPACING];
            const uint8_t symbol = column[offset];
            row = index->first_rows[symbol] + point->before[symbol] +
                  bwz_count_symbol(column + point->offset, offset - point->offset, symbol);
            distance += lexicon ? plain_size_of(lexicon, symbol, later) : 1;
            later = symbol;
        }
        const uint32_t number = (uint32_t)*cursor;
        positions[i] = (lexicon ? lexicon->marks[number] : number << cursors->shift) + distance;
    }
    qsort(positions, (size_t)finding->count, sizeof *positions, compare_positions);
    return BWZ_OK;
}

bwz_status bwz_fm_locate(struct fm_index *index, const struct finding *finding, uint32_t *positions,
                         struct worker *worker)
{
    struct directory *directory = &index->layout.directory;
    const size_t size = directory->column_size, fine_count = divide_up(size, FINE_SPACING);
    TRY(bwz_buffer_renew(&worker->workspace, fine_count * sizeof(struct checkpoint) + size));
    struct checkpoint *fine = (void *)worker->workspace.data;
    uint8_t *column = (void *)(fine + fine_count);
    TRY(bwz_pages_decode(directory, index->layout.coder, column, worker));
    index->pages_decoded = directory->page_count;

    fine[0] = (struct checkpoint){0};
    for (size_t i = 1; i < fine_count; i++) {
        fine[i] = fine[i - 1];
        bwz_count_symbols((struct span){column + fine[i].offset, FINE_SPACING}, fine[i].before);
        fine[i].offset += FINE_SPACING;
    }
    return walk_to_cursors(index, column, fine, finding, positions);
}
