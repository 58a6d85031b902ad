/* Pages are cut to hold equal numbers of runs, not of bytes. A page's cost in time and in overhead
 * follows its runs, so this keeps threads and interleaved pairs of pages equally busy. */
#include "block/pages.h"

enum {
    STRETCH = 1024, /* pages are cut at multiples of this */
    /* A coded page may be this much larger than its bytes before the block is given up. */
    SLOT_MARGIN = 512,
};

struct coding {
    struct directory *directory;
    const struct page_coder *coder;
    uint8_t *column;
    uint8_t *slots; /* where the encoder keeps the coded pages until their sizes are known */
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
    /* An even number, since they decode in pairs. */
    const size_t count = total < page_runs ? 1 : 2 * ((total + page_runs) / (2 * page_runs));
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
    return 2 * (size_t)directory->checkpoints[page].offset + page * SLOT_MARGIN;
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

static bwz_status assemble(const struct coding *coding, struct buffer *payload, size_t limit)
{
    const struct directory *directory = coding->directory;
    const size_t coded_size = directory->coded_starts[directory->page_count];
    if (payload->size + coded_size > limit)
        return BWZ_error_dstSize_tooSmall;
    TRY(bwz_buffer_reserve(payload, payload->size + bwz_directory_bound(directory) + coded_size));
    uint8_t *pages = bwz_directory_write(directory, payload->data + payload->size);
    for (size_t page = 0; page < directory->page_count; page++) {
        const uint32_t *starts = directory->coded_starts + page;
        memcpy(pages + starts[0], coding->slots + slot_start(directory, page),
               starts[1] - starts[0]);
    }
    payload->size = (size_t)(pages - payload->data) + coded_size;
    return payload->size <= limit ? BWZ_OK : BWZ_error_dstSize_tooSmall;
}

bwz_status bwz_pages_encode(struct directory *directory, enum coder_id coder,
                            struct buffer *payload, size_t limit, struct worker *worker)
{
    /* The sort has left more room than this, unless the block is tiny. */
    const size_t size = directory->column_size, column_room = round_up(size, sizeof(uint16_t));
    worker->workspace.size = size;
    TRY(bwz_buffer_reserve(&worker->workspace, column_room + 2 * size + size / 16 + SLOT_MARGIN));
    struct coding coding = {directory, bwz_page_coder(coder), worker->workspace.data,
                            worker->workspace.data + column_room};

    TRY(cut_pages(directory, (struct span){coding.column, size}, coding.coder->page_runs,
                  (void *)coding.slots));
    TRY(bwz_worker_loop(worker, directory->page_count, encode_page, &coding));
    accumulate(directory);
    return assemble(&coding, payload, limit);
}

static bwz_status decode_pair(void *context, size_t pair, struct buffer *scratch)
{
    const struct coding *coding = context;
    struct directory *directory = coding->directory;
    struct page_decoding jobs[2];
    const size_t count = MIN(directory->page_count - 2 * pair, COUNT_OF(jobs));
    for (size_t i = 0; i < count; i++) {
        const size_t index = 2 * pair + i;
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
    struct coding coding = {directory, bwz_page_coder(coder), column, NULL};
    return bwz_worker_loop(worker, divide_up(directory->page_count, 2), decode_pair, &coding);
}
