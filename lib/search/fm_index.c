#include "search/fm_index.h"

#include <assert.h>
#include <stdlib.h>

#include "frame/walk.h"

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
    assert(count <= 2);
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
    bwz_payload_free(&index->layout);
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
    assert(spot.offset <= index->pages[spot.page].size);
    const struct directory *directory = &index->layout.directory;
    const uint32_t found = bwz_count_symbol(index->pages[spot.page].data, spot.offset, symbol);
    return index->first_rows[symbol] + directory->checkpoints[spot.page].before[symbol] +
           MIN(found, count_in_page(directory, spot.page, symbol));
}

bwz_status bwz_fm_narrow(struct fm_index *index, struct row_range *range, uint8_t symbol)
{
    assert(index->is_searchable);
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

static uint8_t first_symbol_of(const struct fm_index *index, uint32_t row)
{
    assert(row >= index->first_rows[0]);
    unsigned symbol = SYMBOLS - 1;
    while (index->first_rows[symbol] > row)
        symbol--;
    return (uint8_t)symbol;
}

/* The page that holds the occurrence of `symbol` before which there are `rank` others. */
static size_t page_with(const struct directory *directory, uint8_t symbol, uint32_t rank)
{
    size_t low = 0, high = directory->page_count;
    while (high - low > 1) {
        const size_t middle = low + (high - low) / 2;
        if (directory->checkpoints[middle].before[symbol] <= rank)
            low = middle;
        else
            high = middle;
    }
    return low;
}

/* The offset of that occurrence within the bytes, or their size. */
static size_t select_symbol(struct span bytes, uint8_t symbol, uint32_t rank)
{
    enum { STRIDE = 960 };
    size_t at = 0;
    for (uint32_t count; bytes.size - at >= STRIDE &&
                         (count = bwz_count_symbol(bytes.data + at, STRIDE, symbol)) <= rank;
         at += STRIDE)
        rank -= count;
    while (at < bytes.size && (bytes.data[at] != symbol || rank-- > 0))
        at++;
    return at;
}

/* The inverse of the LF mapping: the k-th row that starts with a symbol comes from the symbol's
 * k-th occurrence in the column. */
struct source {
    uint8_t symbol;
    uint32_t rank;   /* in the page */
    struct spot end; /* of that page */
};

static struct source source_of(const struct fm_index *index, uint32_t row)
{
    const struct directory *directory = &index->layout.directory;
    const uint8_t symbol = first_symbol_of(index, row);
    const size_t page = page_with(directory, symbol, row - index->first_rows[symbol]);
    const struct checkpoint *start = &directory->checkpoints[page];
    return (struct source){symbol,
                           row - index->first_rows[symbol] - start->before[symbol],
                           {page, start[1].offset - start->offset}};
}

bwz_status bwz_fm_step(struct fm_index *index, struct walker *back, struct walker *ahead)
{
    assert(index->is_searchable);
    const struct directory *directory = &index->layout.directory;
    const uint32_t primary_row = directory->cursors.rows[0];
    if ((back && (back->row == primary_row || back->row > directory->column_size)) ||
        (ahead && (ahead->row == 0 || ahead->row > directory->column_size)))
        return BWZ_CORRUPT;
    const struct source source = ahead ? source_of(index, ahead->row) : (struct source){0};
    const struct spot spot = back ? spot_of(directory, back->row) : (struct spot){0};
    const bool is_covered = !back || (ahead && spot.page == source.end.page);
    const struct spot needed[] = {source.end, {spot.page, is_covered ? 0 : spot.offset + 1}};
    TRY(decode_up_to(index, needed, COUNT_OF(needed)));
    if (back) {
        back->symbol = index->pages[spot.page].data[spot.offset];
        back->row = map_spot(index, spot, back->symbol);
    }
    if (ahead) {
        const size_t page = source.end.page;
        const uint32_t offset =
            directory->checkpoints[page].offset +
            (uint32_t)select_symbol(buffer_span(&index->pages[page]), source.symbol, source.rank);
        *ahead = (struct walker){offset + (offset >= primary_row), source.symbol};
    }
    return BWZ_OK;
}
