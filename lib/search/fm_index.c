#include "search/fm_index.h"

#include <stdlib.h>

#include "block/pages.h"
#include "frame/walk.h"

enum {
    /* Ignoring case, each spelling that occurs has its own range. */
    MAX_RANGES = 64,
    /* Walking needs ranks at random places, so it makes itself checkpoints this close. */
    FINE_SPACING = 4096,
    /* A step of such a walk costs as much as inverting this many bytes. */
    BYTES_PER_STEP = 50,
};

static uint32_t count_symbol(const uint8_t *bytes, size_t size, uint8_t symbol)
{
    /* Byte-wide sums over fixed stretches are what compilers vectorise well. */
    enum { STRETCH = 240 };
    uint32_t count = 0;
    for (; size >= STRETCH; size -= STRETCH, bytes += STRETCH) {
        uint8_t sum = 0;
        for (size_t i = 0; i < STRETCH; i++)
            sum = (uint8_t)(sum + (bytes[i] == symbol));
        count += sum;
    }
    for (size_t i = 0; i < size; i++)
        count += bytes[i] == symbol;
    return count;
}

/* A place in the column. */
struct spot {
    size_t page;
    uint32_t offset; /* in the page */
};

static struct spot spot_of(const struct directory *directory, uint32_t row)
{
    const uint32_t offset = column_offset(row, directory->cursors.rows[0]);
    const size_t page =
        bwz_checkpoint_before(directory->checkpoints, directory->page_count + 1, offset);
    return (struct spot){page, offset - directory->checkpoints[page].offset};
}

/* Decodes one or two different pages up to these spots. A page that is needed again is decoded
 * whole, so no search costs more than twice the block's pages. */
static bwz_status decode_up_to(struct fm_index *index, const struct spot *spots, size_t count)
{
    struct directory *directory = &index->layout.directory;
    struct page_decoding jobs[2];
    struct buffer *pages[2];
    size_t job_count = 0;
    for (const struct spot *spot = spots; spot < spots + count; spot++) {
        struct buffer *page = &index->pages[spot->page];
        if (spot->offset <= page->size)
            continue;
        struct page_decoding *job = &jobs[job_count];
        bwz_directory_page(directory, spot->page, NULL, &job->page);
        job->coded = coded_page(directory, spot->page);
        job->wanted = page->data ? job->page.size : spot->offset;
        index->pages_decoded += !page->data;
        TRY(bwz_buffer_renew(page, job->page.size));
        job->page.data = page->data;
        pages[job_count++] = page;
    }
    if (job_count > 0)
        TRY(bwz_page_coder(index->layout.coder)->decode(jobs, job_count, &index->scratch));
    for (size_t i = 0; i < job_count; i++)
        pages[i]->size = jobs[i].wanted;
    if (job_count > 0 && directory->page_count == 1)
        memcpy(directory->checkpoints[1].before, jobs[0].page.counts, sizeof jobs[0].page.counts);
    return BWZ_OK;
}

bwz_status bwz_fm_open(struct fm_index *index, const BWZ_IO *io, const struct block_place *place)
{
    struct block_info info;
    TRY(bwz_read_block(io, place, &info, &index->payload));
    TRY(bwz_payload_read(&index->layout, &info, &index->payload));
    if (!payload_is_searchable(&index->layout))
        return BWZ_OK;
    const struct directory *directory = &index->layout.directory;
    index->pages = calloc(directory->page_count + 1, sizeof *index->pages);
    if (!index->pages)
        return BWZ_NO_MEMORY;
    /* A lone page has its counts only in itself. */
    if (directory->page_count == 1)
        TRY(decode_up_to(index, &(struct spot){0, directory->column_size}, 1));
    bwz_first_rows(symbol_totals(directory), index->first_rows);
    index->is_searchable = true;
    return BWZ_OK;
}

void bwz_fm_close(struct fm_index *index)
{
    for (size_t i = 0; index->pages && i < index->layout.directory.page_count; i++)
        bwz_buffer_free(&index->pages[i]);
    free(index->pages);
    bwz_directory_free(&index->layout.directory);
    bwz_buffer_free(&index->payload);
    bwz_buffer_free(&index->scratch);
    memset(index, 0, sizeof *index);
}

static uint32_t count_in_page(const struct directory *directory, size_t page, uint8_t symbol)
{
    const struct checkpoint *start = &directory->checkpoints[page];
    return page < directory->page_count ? start[1].before[symbol] - start[0].before[symbol] : 0;
}

/* The LF mapping for `symbol` at a spot that has been decoded. A page that was decoded in part has
 * not proved its counts, so the result is kept within them. */
static uint32_t map_spot(const struct fm_index *index, struct spot spot, uint8_t symbol)
{
    const struct directory *directory = &index->layout.directory;
    const uint32_t found = count_symbol(index->pages[spot.page].data, spot.offset, symbol);
    return index->first_rows[symbol] + directory->checkpoints[spot.page].before[symbol] +
           MIN(found, count_in_page(directory, spot.page, symbol));
}

/* From the rows that start with some string to those that start with `symbol` and then it. */
static bwz_status narrow(struct fm_index *index, struct row_range *range, uint8_t symbol)
{
    const struct directory *directory = &index->layout.directory;
    struct spot spots[] = {spot_of(directory, range->low), spot_of(directory, range->high)};
    for (size_t i = 0; i < COUNT_OF(spots); i++)
        if (count_in_page(directory, spots[i].page, symbol) == 0)
            spots[i].offset = 0;
    const size_t skipped = spots[0].page == spots[1].page;
    TRY(decode_up_to(index, spots + skipped, COUNT_OF(spots) - skipped));
    *range =
        (struct row_range){map_spot(index, spots[0], symbol), map_spot(index, spots[1], symbol)};
    return BWZ_OK;
}

bwz_status bwz_fm_find(struct fm_index *index, const struct needle *needle, struct finding *finding)
{
    const struct directory *directory = &index->layout.directory;
    const uint32_t primary_row = directory->cursors.rows[0];
    struct row_range ranges[2 * MAX_RANGES] = {{0, directory->column_size + 1}};
    size_t count = 1;
    *finding = (struct finding){0};
    for (size_t left = needle->bytes.size; left-- > 0 && count > 0 && count <= MAX_RANGES;) {
        const uint8_t byte = needle->bytes.data[left], twin = twin_of(needle, byte);
        const size_t tried = twin == byte ? count : 2 * count, first_twin = count;
        memcpy(ranges + count, ranges, count * sizeof ranges[0]);
        count = 0;
        for (size_t i = 0; i < tried; i++) {
            struct row_range range = ranges[i];
            TRY(narrow(index, &range, i < first_twin ? byte : twin));
            if (range.low < range.high)
                ranges[count++] = range;
            /* The primary row is the whole block. */
            if (left > 0 && range.low <= primary_row && primary_row < range.high)
                finding->head_size = needle->bytes.size - left;
        }
    }
    for (size_t i = 0; i < count; i++)
        finding->count += ranges[i].high - ranges[i].low;
    finding->rows = ranges[0];
    return BWZ_OK;
}

bwz_status bwz_fm_step(struct fm_index *index, uint32_t *row, uint8_t *symbol)
{
    const struct directory *directory = &index->layout.directory;
    if (*row == directory->cursors.rows[0] || *row > directory->column_size)
        return BWZ_CORRUPT;
    const struct spot spot = spot_of(directory, *row);
    TRY(decode_up_to(index, &(struct spot){spot.page, spot.offset + 1}, 1));
    *symbol = index->pages[spot.page].data[spot.offset];
    *row = map_spot(index, spot, *symbol);
    return BWZ_OK;
}

bool bwz_fm_walking_pays(const struct fm_index *index, uint64_t count)
{
    /* A walk is half the spacing long on average. It soon visits every page, as the inverse does.
     */
    const struct directory *directory = &index->layout.directory;
    return (count << directory->cursors.shift) / 2 * BYTES_PER_STEP < directory->column_size;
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
                                  const struct checkpoint *fine, struct row_range rows,
                                  uint32_t *positions)
{
    const struct cursors *cursors = &index->layout.directory.cursors;
    const size_t count = cursor_count(cursors, index->layout.directory.column_size);
    uint64_t sorted[MAX_CURSORS];
    for (size_t i = 0; i < count; i++)
        sorted[i] = (uint64_t)cursors->rows[i] << 32 | i;
    qsort(sorted, count, sizeof sorted[0], compare_cursors);

    for (uint32_t start = rows.low; start < rows.high; start++) {
        uint32_t row = start, steps = 0;
        const uint64_t *cursor;
        while (!(cursor = bsearch(&(uint64_t){(uint64_t)row << 32}, sorted, count, sizeof sorted[0],
                                  compare_cursors))) {
            if (++steps >> cursors->shift)
                return BWZ_CORRUPT;
            const uint32_t offset = column_offset(row, cursors->rows[0]);
            const struct checkpoint *point = &fine[offset / FINE_SPACING];
            const uint8_t symbol = column[offset];
            row = index->first_rows[symbol] + point->before[symbol] +
                  count_symbol(column + point->offset, offset - point->offset, symbol);
        }
        positions[start - rows.low] = ((uint32_t)*cursor << cursors->shift) + steps;
    }
    qsort(positions, rows.high - rows.low, sizeof *positions, compare_positions);
    return BWZ_OK;
}

bwz_status bwz_fm_locate(struct fm_index *index, struct row_range rows, uint32_t *positions,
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
    return walk_to_cursors(index, column, fine, rows, positions);
}
