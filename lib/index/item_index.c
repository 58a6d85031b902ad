/* The column is a wavelet matrix (Claude and Navarro). An item's code is its place among the
 * distinct ones, from 1; the text's end has code 0. Level 0 holds the highest bit of each row's
 * code. The rows are then parted stably, those with a 0 first, and level 1 holds their next bit,
 * and so on. Following a row down through the levels reads its code, and ends at its place among
 * the rows with that code: which is all that the LF mapping needs. */
#include "index/item_index.h"

#include <stdlib.h>

#include "base/cpu.h"
#include "index/row_samples.h"
#include "transform/sais/sais.h"

enum { MOST_LEVELS = 31, SAMPLE_SHIFT = 5 };

struct item_index {
    BWZ_Index head;
    struct buffer items; /* the distinct ones, ascending */
    uint32_t item_count;
    struct buffer offsets; /* by code: what turns a place below the last level into a row */
    unsigned level_count;
    struct level {
        struct bit_vector bits;
        uint32_t zeros;
    } levels[MOST_LEVELS];
    struct row_samples samples;
    struct buffer rows; /* of the sampled positions */
};

static uint32_t *words_of(const struct buffer *buffer)
{
    return (void *)buffer->data;
}

static const struct item_index *whole(const BWZ_Index *head)
{
    return (const struct item_index *)head;
}

static int compare_items(const void *a, const void *b)
{
    const uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    return (left > right) - (left < right);
}

/* 0 for an item that the text lacks. */
static uint32_t code_of(const struct item_index *index, uint32_t item)
{
    const uint32_t *items = words_of(&index->items);
    if (item < index->item_count && items[item] == item)
        return item + 1;
    const uint32_t *found = bsearch(&item, items, index->item_count, sizeof item, compare_items);
    return found ? (uint32_t)(found - items) + 1 : 0;
}

ALWAYS_INLINE uint32_t descend(const struct level *level, uint32_t place, unsigned bit)
{
    const uint32_t ones = ones_before(&level->bits, place);
    return bit ? level->zeros + ones : place - ones;
}

static uint32_t descend_by_code(const struct item_index *index, uint32_t place, uint32_t code)
{
    for (unsigned i = 0; i < index->level_count; i++)
        place = descend(&index->levels[i], place, code >> (index->level_count - 1 - i) & 1);
    return place;
}

/* From a place in level `first`, whose code so far is `*code`, to the row that it maps to. */
ALWAYS_INLINE uint32_t follow_row(const struct item_index *index, unsigned first, uint32_t place,
                                  uint32_t *code)
{
    for (unsigned i = first; i < index->level_count; i++) {
        const unsigned bit = bit_at(&index->levels[i].bits, place);
        *code = *code << 1 | bit;
        place = descend(&index->levels[i], place, bit);
    }
    return place + words_of(&index->offsets)[*code];
}

static BWZ_Rows prepend(const BWZ_Index *head, BWZ_Rows rows, uint32_t item)
{
    const struct item_index *index = whole(head);
    const uint32_t code = code_of(index, item);
    for (unsigned i = 0; i < index->level_count && !is_empty(rows); i++) {
        const unsigned bit = code >> (index->level_count - 1 - i) & 1;
        rows = (BWZ_Rows){descend(&index->levels[i], rows.low, bit),
                          descend(&index->levels[i], rows.high, bit)};
    }
    const uint32_t offset = words_of(&index->offsets)[code];
    return code == 0 || is_empty(rows) ? (BWZ_Rows){0}
                                       : (BWZ_Rows){rows.low + offset, rows.high + offset};
}

struct branching {
    const struct item_index *index;
    branch_visitor *visit;
    void *opaque;
};

static void branch(const struct branching *branching, unsigned depth, BWZ_Rows places,
                   uint32_t code)
{
    const struct item_index *index = branching->index;
    const uint32_t count = places.high - places.low;
    if (count == 1 || depth == index->level_count) {
        const uint32_t row = follow_row(index, depth, places.low, &code);
        if (code != 0)
            branching->visit(branching->opaque, words_of(&index->items)[code - 1],
                             (BWZ_Rows){row, row + count});
        return;
    }
    const struct level *level = &index->levels[depth];
    const uint32_t low = ones_before(&level->bits, places.low),
                   high = ones_before(&level->bits, places.high);
    if (high - low < count)
        branch(branching, depth + 1, (BWZ_Rows){places.low - low, places.high - high}, code << 1);
    if (high > low)
        branch(branching, depth + 1, (BWZ_Rows){level->zeros + low, level->zeros + high},
               code << 1 | 1);
}

static void branches(const BWZ_Index *head, BWZ_Rows rows, branch_visitor *visit, void *opaque)
{
    branch(&(struct branching){whole(head), visit, opaque}, 0, rows, 0);
}

static uint32_t position_of(const BWZ_Index *head, uint32_t row)
{
    const struct item_index *index = whole(head);
    uint32_t steps = 0;
    for (; !bit_at(&index->samples.is_sampled, row); steps++)
        row = follow_row(index, 0, row, &(uint32_t){0});
    return *sample_of(&index->samples, row) + steps;
}

static void extract(const BWZ_Index *head, void *dst, uint32_t position, uint32_t size)
{
    const struct item_index *index = whole(head);
    const uint64_t sampled = round_up((size_t)position + size, 1 << SAMPLE_SHIFT);
    uint32_t row = sampled > head->size ? 0 : words_of(&index->rows)[sampled >> SAMPLE_SHIFT];
    for (uint32_t at = (uint32_t)MIN(sampled, head->size); at-- > position;) {
        uint32_t code = 0;
        row = follow_row(index, 0, row, &code);
        if (at - position < size)
            ((uint32_t *)dst)[at - position] = words_of(&index->items)[code - 1];
    }
}

static size_t memory(const BWZ_Index *head)
{
    const struct item_index *index = whole(head);
    size_t total = sizeof *index + index->items.capacity + index->offsets.capacity +
                   index->rows.capacity + row_samples_memory(&index->samples);
    for (unsigned i = 0; i < index->level_count; i++)
        total += index->levels[i].bits.memory.capacity;
    return total;
}

static void free_index(BWZ_Index *head)
{
    struct item_index *index = (struct item_index *)head;
    bwz_buffer_free(&index->items);
    bwz_buffer_free(&index->offsets);
    bwz_buffer_free(&index->rows);
    free_row_samples(&index->samples);
    for (unsigned i = 0; i < index->level_count; i++)
        bwz_buffer_free(&index->levels[i].bits.memory);
}

/* ---- Building ---- */

static bwz_status list_items(struct item_index *index, const uint32_t *items, uint32_t *spare)
{
    const uint32_t size = index->head.size;
    qsort(memcpy(spare, items, size * sizeof *items), size, sizeof *items, compare_items);
    for (uint32_t i = 0; i < size; i++)
        if (i == 0 || spare[i] != spare[index->item_count - 1])
            spare[index->item_count++] = spare[i];
    return bwz_buffer_append(
        &index->items, (struct span){(const void *)spare, index->item_count * sizeof *spare}, 0);
}

/* Turns the suffix array into the column, with row 0 before it, and notes the sampled rows. */
static bwz_status make_column(struct item_index *index, const uint32_t *codes, uint32_t *suffixes)
{
    const uint32_t size = index->head.size, between = (1U << SAMPLE_SHIFT) - 1;
    TRY(bwz_buffer_renew(&index->rows, ((size_t)(size >> SAMPLE_SHIFT) + 1) * sizeof(uint32_t)));
    for (uint32_t row = size + 1; row-- > 0;) {
        const uint32_t position = row > 0 ? suffixes[row - 1] : size;
        if ((position & between) == 0)
            words_of(&index->rows)[position >> SAMPLE_SHIFT] = row;
        suffixes[row] = position > 0 ? codes[position - 1] : 0;
    }
    return make_row_samples(&index->samples, words_of(&index->rows), size, SAMPLE_SHIFT);
}

/* Both arrays have a word for each row, and are used up. */
static bwz_status make_levels(struct item_index *index, uint32_t *column, uint32_t *spare)
{
    const uint32_t rows = index->head.size + 1, code_count = index->item_count + 1;
    TRY(bwz_buffer_renew(&index->offsets, code_count * sizeof(uint32_t)));
    uint32_t *offsets = memset(index->offsets.data, 0, code_count * sizeof(uint32_t));
    for (uint32_t row = 0; row < rows; row++)
        offsets[column[row]]++;
    index->level_count = bit_length(index->item_count);
    for (unsigned i = 0; i < index->level_count; i++) {
        struct level *level = &index->levels[i];
        TRY(start_bits(&level->bits, rows));
        for (uint32_t row = 0, ones = 0; row < rows; row++) {
            if (column[row] >> (index->level_count - 1 - i) & 1) {
                set_bit(&level->bits, row);
                spare[ones++] = column[row];
            } else {
                column[level->zeros++] = column[row];
            }
        }
        memcpy(column + level->zeros, spare, finish_bit_vector(&level->bits) * sizeof *spare);
    }
    for (uint32_t code = 0, first_row = 0; code < code_count; code++) {
        const uint32_t count = offsets[code];
        offsets[code] = first_row - descend_by_code(index, 0, code);
        first_row += count;
    }
    return BWZ_OK;
}

static bwz_status fill(struct item_index *index, const uint32_t *items, struct buffer *codes,
                       struct buffer *suffixes)
{
    const uint32_t size = index->head.size;
    TRY(bwz_buffer_renew(codes, ((size_t)size + 1) * sizeof *items));
    TRY(list_items(index, items, words_of(codes)));
    for (uint32_t i = 0; i < size; i++)
        words_of(codes)[i] = code_of(index, items[i]);
    TRY(bwz_buffer_renew(suffixes,
                         sais_words_for_numbers(size, index->item_count + 1) * sizeof *items));
    TRY(bwz_sais_suffixes(words_of(codes), size, index->item_count + 1, words_of(suffixes)));
    TRY(make_column(index, words_of(codes), words_of(suffixes)));
    return make_levels(index, words_of(suffixes), words_of(codes));
}

bwz_status KERNEL(bwz_item_index_build)(BWZ_Index **made, const uint32_t *items, uint32_t size)
{
    static const struct index_kind answers = {prepend, branches, position_of,
                                              extract, memory,   free_index};
    struct item_index *index = calloc(1, sizeof *index);
    if (!index)
        return BWZ_NO_MEMORY;
    index->head = (BWZ_Index){&answers, BWZ_index_items, size};
    *made = &index->head;
    struct buffer codes = {0}, suffixes = {0};
    const bwz_status status = size > 0 ? fill(index, items, &codes, &suffixes) : BWZ_OK;
    bwz_buffer_free(&codes);
    bwz_buffer_free(&suffixes);
    return status;
}
