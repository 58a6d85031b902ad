#include "block/directory.h"

#include <stdlib.h>

#include "base/bits.h"

enum {
    SHIFT_BITS = 5,
    GROUP = 16, /* the alphabet is a bit for each group of symbols, then a map of each group */
    NUMBER_BOUND = 6, /* bytes */
};

bwz_status bwz_directory_allocate(struct directory *directory, size_t page_count)
{
    directory->page_count = page_count;
    directory->checkpoints = calloc(page_count + 1, sizeof *directory->checkpoints);
    directory->coded_starts = calloc(page_count + 1, sizeof *directory->coded_starts);
    return directory->checkpoints && directory->coded_starts ? BWZ_OK : BWZ_NO_MEMORY;
}

void bwz_directory_free(struct directory *directory)
{
    free(directory->checkpoints);
    free(directory->coded_starts);
    directory->checkpoints = NULL;
    directory->coded_starts = NULL;
}

void bwz_directory_page(const struct directory *directory, size_t index, uint8_t *data,
                        struct page *page)
{
    const struct checkpoint *start = &directory->checkpoints[index], *end = start + 1;
    page->data = data;
    page->size = end->offset - start->offset;
    page->counted = directory->page_count > 1;
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
        page->counts[symbol] = end->before[symbol] - start->before[symbol];
}

/* A number is its bit length, relative to that of the same number in the page before, and then its
 * bits below the leading one. */
static void put_number(struct bit_writer *writer, uint32_t value, uint8_t *previous_length)
{
    const unsigned length = bit_length(value);
    put_signed(writer, (int32_t)length - *previous_length);
    if (length > 1)
        put_bits(writer, low_bits(value, length - 1), length - 1);
    *previous_length = (uint8_t)length;
}

/* Gives 2^31, which no valid number reaches, for a bit length out of range. */
static uint32_t get_number(struct bit_reader *reader, uint8_t *previous_length)
{
    const int64_t length = *previous_length + get_signed(reader);
    if (length < 0 || length > 31)
        return 1U << 31;
    *previous_length = (uint8_t)length;
    return length == 0 ? 0 : 1U << (length - 1) | get_bits(reader, (unsigned)length - 1);
}

static void put_alphabet(struct bit_writer *writer, const uint32_t totals[SYMBOLS])
{
    for (unsigned first = 0; first < SYMBOLS; first += GROUP) {
        unsigned map = 0;
        for (unsigned i = 0; i < GROUP; i++)
            map |= (unsigned)(totals[first + i] != 0) << i;
        put_bits(writer, map != 0, 1);
        if (map != 0)
            put_bits(writer, map, GROUP);
    }
}

static void get_alphabet(struct bit_reader *reader, uint32_t present[SYMBOLS])
{
    for (unsigned first = 0; first < SYMBOLS; first += GROUP) {
        const uint32_t map = get_bits(reader, 1) ? get_bits(reader, GROUP) : 0;
        for (unsigned i = 0; i < GROUP; i++)
            present[first + i] = map >> i & 1;
    }
}

size_t bwz_directory_bound(const struct directory *directory)
{
    return 64 + 4 * cursor_count(&directory->cursors, directory->column_size) +
           directory->page_count * (SYMBOLS + 1) * NUMBER_BOUND;
}

uint8_t *bwz_directory_write(const struct directory *directory, uint8_t *out)
{
    struct bit_writer writer = {.next = out};
    put_bits(&writer, directory->cursors.shift, SHIFT_BITS);
    for (size_t i = 0; i < cursor_count(&directory->cursors, directory->column_size); i++)
        put_bits(&writer, directory->cursors.rows[i], bit_length(directory->column_size));
    const uint32_t *totals = symbol_totals(directory);
    put_alphabet(&writer, totals);
    put_gamma(&writer, (uint32_t)directory->page_count - 1);
    if (directory->page_count == 1)
        return finish_bits(&writer);

    uint8_t size_length = 0, count_lengths[SYMBOLS] = {0};
    for (size_t index = 0; index < directory->page_count; index++) {
        const struct checkpoint *start = &directory->checkpoints[index], *end = start + 1;
        const uint32_t *coded = directory->coded_starts + index;
        put_number(&writer, coded[1] - coded[0], &size_length);
        for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
            if (totals[symbol] != 0)
                put_number(&writer, end->before[symbol] - start->before[symbol],
                           &count_lengths[symbol]);
    }
    return finish_bits(&writer);
}

static bwz_status get_pages(struct bit_reader *reader, const uint32_t present[SYMBOLS],
                            struct directory *directory)
{
    uint8_t size_length = 0, count_lengths[SYMBOLS] = {0};
    for (size_t index = 0; index < directory->page_count; index++) {
        const uint64_t coded_end =
            (uint64_t)directory->coded_starts[index] + get_number(reader, &size_length);
        struct checkpoint *start = &directory->checkpoints[index], *end = start + 1;
        uint64_t offset = start->offset;
        for (unsigned symbol = 0; symbol < SYMBOLS; symbol++) {
            const uint32_t count = present[symbol] ? get_number(reader, &count_lengths[symbol]) : 0;
            end->before[symbol] = start->before[symbol] + count;
            offset += count;
        }
        if (offset == start->offset || offset > directory->column_size ||
            coded_end > reader->bytes.size)
            return BWZ_CORRUPT;
        end->offset = (uint32_t)offset;
        directory->coded_starts[index + 1] = (uint32_t)coded_end;
    }
    return BWZ_OK;
}

static bwz_status get_cursors(struct bit_reader *reader, struct cursors *cursors, uint32_t size)
{
    cursors->shift = get_bits(reader, SHIFT_BITS);
    const size_t count = cursor_count(cursors, size);
    if (cursors->shift == 0 || cursors->shift > 30 || count > MAX_CURSORS)
        return BWZ_CORRUPT;
    for (size_t i = 0; i < count; i++) {
        cursors->rows[i] = get_bits(reader, bit_length(size));
        if (cursors->rows[i] == 0 || cursors->rows[i] > size)
            return BWZ_CORRUPT;
    }
    return BWZ_OK;
}

bwz_status bwz_directory_read(struct directory *directory, struct span bytes)
{
    struct bit_reader reader = {.bytes = bytes};
    TRY(get_cursors(&reader, &directory->cursors, directory->column_size));
    uint32_t present[SYMBOLS];
    get_alphabet(&reader, present);
    const size_t page_count = (size_t)get_gamma(&reader) + 1;
    if (page_count > MAX_PAGES || page_count > bytes.size)
        return BWZ_CORRUPT;
    TRY(bwz_directory_allocate(directory, page_count));
    if (page_count > 1)
        TRY(get_pages(&reader, present, directory));
    if (bits_overrun(&reader))
        return BWZ_CORRUPT;

    directory->pages = bytes.data + bytes_consumed(&reader);
    const size_t coded_size = bytes.size - bytes_consumed(&reader);
    struct checkpoint *last = &directory->checkpoints[page_count];
    if (page_count == 1) {
        last->offset = directory->column_size;
        memcpy(last->before, present, sizeof present);
        directory->coded_starts[1] = (uint32_t)coded_size;
    }
    const bool adds_up =
        last->offset == directory->column_size && directory->coded_starts[page_count] == coded_size;
    return adds_up ? BWZ_OK : BWZ_CORRUPT;
}
