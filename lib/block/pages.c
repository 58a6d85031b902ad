/* Pages are cut to hold equal numbers of runs, not of bytes. A page's cost in time and in overhead
 * follows its runs, so this keeps threads and interleaved pairs of pages equally busy. */
#include "block/pages.h"

enum {
    STRETCH = 1024, /* pages are cut at multiples of this */
    /* A coded page may be half as large again as its bytes, and this much more, before the block is
       given up. */
    SLOT_MARGIN = 512,
};

/* From this size on, a search decodes only a small share of a block's pages. */
#define LARGE_BLOCK (8 * MIB)

struct coding {
    struct directory *directory;
    const struct page_coder *coder;
    uint8_t *column;
    size_t group_size; /* the pages that the decoder takes at once */
    uint8_t *slots;    /* where the encoder keeps the coded pages until their sizes are known */
};

static size_t runs_in_stretch(struct span column, size_t start)
{
    const size_t from = start - (start > 0), to = MIN(start + STRETCH, column.size);
    return bwz_count_changes((struct span){column.data + from, to - from});
}

/* `stretch_runs` has room for a number for each stretch. */
static bwz_status cut_pages(struct directory *directory, struct span column, size_t page_runs,
                            uint16_t *stretch_runs)
{
    const size_t stretches = divide_up(column.size, STRETCH);
    uint64_t total = 0;
    for (size_t i = 0; i < stretches; i++) {
        stretch_runs[i] = (uint16_t)runs_in_stretch(column, i * STRETCH);
        total += stretch_runs[i];
    }
    /* An even number, since they decode in pairs, or on two cores. */
    const size_t count = MAX((total / MAX(page_runs, 1) + 1) / 2 * 2, 1);
    TRY(bwz_directory_allocate(directory, MIN(count, (size_t)MAX_PAGES)));

    uint64_t runs = 0;
    size_t stretch = 0;
    for (size_t page = 1; page < directory->page_count; page++) {
        while (runs < total * page / directory->page_count)
            runs += stretch_runs[stretch++];
        directory->checkpoints[page].offset = (uint32_t)(stretch * STRETCH);
    }
    directory->checkpoints[directory->page_count].offset = (uint32_t)column.size;
    return BWZ_OK;
}

static size_t slot_start(const struct directory *directory, size_t page)
{
    const size_t offset = directory->checkpoints[page].offset;
    return offset + offset / 2 + page * SLOT_MARGIN;
}

/* Leaves the page's own counts and coded size in the directory's next entries. */
static bwz_status encode_page(void *context, size_t index, struct buffer *scratch)
{
    const struct coding *coding = context;
    struct directory *directory = coding->directory;
    struct checkpoint *end = &directory->checkpoints[index + 1];
    const uint32_t start = directory->checkpoints[index].offset;
    struct page page = {.data = coding->column + start,
                        .size = end->offset - start,
                        .counted = directory->page_count > 1};

    struct span coded;
    TRY(coding->coder->encode(&page, scratch, &coded));
    if (coded.size > slot_start(directory, index + 1) - slot_start(directory, index))
        return BWZ_error_dstSize_tooSmall;
    memcpy(coding->slots + slot_start(directory, index), coded.data, coded.size);
    memcpy(end->before, page.counts, sizeof page.counts);
    directory->coded_starts[index + 1] = (uint32_t)coded.size;
    return BWZ_OK;
}

static void accumulate(struct directory *directory)
{
    for (size_t page = 1; page <= directory->page_count; page++) {
        directory->coded_starts[page] += directory->coded_starts[page - 1];
        for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
            directory->checkpoints[page].before[symbol] +=
                directory->checkpoints[page - 1].before[symbol];
    }
}

/* Closes up the pages behind the directory. */
static struct span assemble(const struct coding *coding, uint8_t *start)
{
    const struct directory *directory = coding->directory;
    uint8_t *pages = bwz_directory_write(directory, start);
    for (size_t page = 0; page < directory->page_count; page++) {
        const uint32_t *starts = directory->coded_starts + page;
        memmove(pages + starts[0], coding->slots + slot_start(directory, page),
                starts[1] - starts[0]);
    }
    return (struct span){start,
                         (size_t)(pages - start) + directory->coded_starts[directory->page_count]};
}

static bwz_status encode_pages(struct coding *coding, struct span *coded, struct worker *worker)
{
    /* The sort has left more room than is asked for here, unless the block is tiny. */
    struct directory *directory = coding->directory;
    struct buffer *workspace = &worker->workspace;
    const size_t size = directory->column_size, column_room = round_up(size, sizeof(uint16_t));
    workspace->size = size;
    TRY(bwz_buffer_reserve(workspace, column_room + divide_up(size, STRETCH) * sizeof(uint16_t)));
    const size_t page_runs =
        size >= LARGE_BLOCK ? coding->coder->page_runs_if_large : coding->coder->page_runs;
    TRY(cut_pages(directory, buffer_span(workspace), page_runs,
                  (void *)(workspace->data + column_room)));

    const size_t slots_offset = size + bwz_directory_bound(directory);
    TRY(bwz_buffer_reserve(workspace, slots_offset + slot_start(directory, directory->page_count)));
    coding->column = workspace->data;
    coding->slots = workspace->data + slots_offset;
    TRY(bwz_worker_loop(worker, directory->page_count, encode_page, coding));
    accumulate(directory);
    *coded = assemble(coding, workspace->data + size);
    return BWZ_OK;
}

bwz_status bwz_pages_encode(struct directory *directory, enum coder_id coder, struct span *coded,
                            struct worker *worker)
{
    struct coding coding = {.directory = directory, .coder = bwz_page_coder(coder)};
    const bwz_status status = encode_pages(&coding, coded, worker);
    bwz_directory_free(directory);
    return status;
}

static bwz_status decode_some(void *context, size_t step, struct buffer *scratch)
{
    const struct coding *coding = context;
    struct directory *directory = coding->directory;
    struct page_decoding jobs[MOST_PAGES_AT_ONCE];
    const size_t first = step * coding->group_size;
    const size_t count = MIN(directory->page_count - first, coding->group_size);
    for (size_t i = 0; i < count; i++) {
        const size_t index = first + i;
        bwz_directory_page(directory, index, coding->column + directory->checkpoints[index].offset,
                           &jobs[i].page);
        jobs[i].coded = coded_page(directory, index);
        jobs[i].wanted = jobs[i].page.size;
    }
    TRY(coding->coder->decode(jobs, count, scratch));
    if (directory->page_count == 1)
        memcpy(directory->checkpoints[1].before, jobs[0].page.counts, sizeof jobs[0].page.counts);
    return BWZ_OK;
}

bwz_status bwz_pages_decode(struct directory *directory, enum coder_id coder, uint8_t *column,
                            struct worker *worker)
{
    struct coding coding = {
        .directory = directory, .coder = bwz_page_coder(coder), .column = column};
    const size_t share = divide_up(directory->page_count, bwz_worker_width(worker));
    coding.group_size = MIN(coding.coder->pages_at_once, share);
    return bwz_worker_loop(worker, divide_up(directory->page_count, coding.group_size), decode_some,
                           &coding);
}
