#include "index/byte_index.h"

#include <stdlib.h>

#include "index/sampling.h"
#include "transform/column.h"

static const struct byte_index *whole(const BWZ_Index *head)
{
    return (const struct byte_index *)head;
}

static BWZ_Rows prepend(const BWZ_Index *head, BWZ_Rows rows, uint32_t symbol)
{
    if (symbol >= SYMBOLS)
        return (BWZ_Rows){0};
    return (BWZ_Rows){map_byte(whole(head), rows.low, (uint8_t)symbol),
                      map_byte(whole(head), rows.high, (uint8_t)symbol)};
}

static void branches(const BWZ_Index *head, BWZ_Rows rows, branch_visitor *visit, void *opaque)
{
    /* Reading this many rows costs less than asking for the bytes that they lack. */
    enum { FEW_ROWS = 1024 };
    const struct byte_index *index = whole(head);
    const uint32_t count = rows.high - rows.low;
    uint8_t bytes[FEW_ROWS];
    bool is_there[SYMBOLS] = {0};
    if (count <= FEW_ROWS)
        bwz_tree_copy(&index->tree, rows.low, count, bytes);
    for (uint32_t i = 0; count <= FEW_ROWS && i < count; i++)
        is_there[bytes[i]] = true;
    for (uint32_t byte = 0; byte < SYMBOLS; byte++) {
        const bool may_be_there = count <= FEW_ROWS
                                      ? is_there[byte]
                                      : index->first_rows[byte] < index->first_rows[byte + 1];
        const BWZ_Rows longer = may_be_there ? prepend(head, rows, byte) : (BWZ_Rows){0};
        if (!is_empty(longer))
            visit(opaque, byte, longer);
    }
}

static uint32_t position_of(const BWZ_Index *head, uint32_t row)
{
    const struct byte_index *index = whole(head);
    uint32_t steps = 0;
    for (; row != index->primary_row; steps++, row = row_before(index, row)) {
        const uint32_t landmark = bwz_tree_landmark(&index->tree, row);
        if (landmark != NO_LANDMARK)
            return bwz_landmark_position(&index->landmarks, landmark) + steps;
    }
    return steps;
}

uint32_t bwz_row_at(const struct byte_index *index, uint32_t position)
{
    const uint32_t landmark = bwz_landmark_from(&index->landmarks, position);
    uint32_t row = bwz_tree_row_of(&index->tree, landmark);
    for (uint32_t at = bwz_landmark_position(&index->landmarks, landmark); at > position; at--)
        row = row_before(index, row);
    return row;
}

static void extract(const BWZ_Index *head, void *dst, uint32_t position, uint32_t size)
{
    const struct byte_index *index = whole(head);
    uint8_t *bytes = dst;
    for (uint32_t row = bwz_row_at(index, position + size); size-- > 0;)
        row = map_byte(index, row, bytes[size] = bwz_tree_byte(&index->tree, row));
}

void bwz_copy_column(const struct byte_index *index, uint8_t *to)
{
    const uint32_t primary_row = index->primary_row;
    bwz_tree_copy(&index->tree, 0, primary_row, to);
    bwz_tree_copy(&index->tree, primary_row + 1, index->head.size - primary_row, to + primary_row);
}

static size_t memory(const BWZ_Index *head)
{
    return sizeof(struct byte_index) + bwz_tree_memory(&whole(head)->tree) +
           whole(head)->landmarks.memory.capacity;
}

void bwz_byte_index_clear(struct byte_index *index)
{
    bwz_tree_free(&index->tree);
    bwz_buffer_free(&index->landmarks.memory);
    index->head.size = index->primary_row = 0;
}

static void free_index(BWZ_Index *head)
{
    bwz_byte_index_clear((struct byte_index *)head);
}

/* ---- Building ---- */

static bwz_status take_column(struct byte_index *index, const struct sampled_column *sampled)
{
    const struct span column = sampled->column;
    const uint32_t size = (uint32_t)column.size, primary_row = sampled->primary_row;
    const uint32_t count = (uint32_t)divide_up(size, LANDMARK_STEP) + 1;
    uint32_t totals[SYMBOLS] = {0};
    bwz_count_symbols(column, totals);
    bwz_first_rows(totals, index->first_rows);
    index->first_rows[SYMBOLS] = size + 1;
    TRY(bwz_landmarks_build(&index->landmarks, count, LANDMARK_STEP, size));
    TRY(bwz_tree_build(
        &index->tree, (struct span){column.data, primary_row},
        (struct span){size > 0 ? column.data + primary_row : NULL, size - primary_row}));
    for (uint32_t i = 0; i < count; i++)
        TRY(bwz_tree_set_landmark(&index->tree, i + 1 < count ? sampled_rows(sampled)[i] : 0,
                                  i + 1));
    index->head.size = size;
    index->primary_row = primary_row;
    return BWZ_OK;
}

/* `status` is that of the sampling. */
static bwz_status finish(struct byte_index *index, struct sampled_column *sampled,
                         bwz_status status)
{
    if (status == BWZ_OK)
        status = take_column(index, sampled);
    if (status != BWZ_OK)
        bwz_byte_index_clear(index);
    bwz_sampled_free(sampled);
    return status;
}

bwz_status bwz_byte_index_fill(struct byte_index *index, struct span text)
{
    struct sampled_column sampled = {0};
    return finish(index, &sampled, bwz_sort_and_sample(&sampled, text, LANDMARK_SHIFT));
}

static struct byte_index *create(BWZ_Index **made)
{
    static const struct index_kind answers = {prepend, branches, position_of,
                                              extract, memory,   free_index};
    struct byte_index *index = calloc(1, sizeof *index);
    if (index) {
        index->head = (BWZ_Index){&answers, BWZ_index_bytes, 0};
        index->tree.landmarks = &index->landmarks;
        *made = &index->head;
    }
    return index;
}

bwz_status bwz_byte_index_build(BWZ_Index **made, struct span text)
{
    struct byte_index *index = create(made);
    return index ? bwz_byte_index_fill(index, text) : BWZ_NO_MEMORY;
}

bwz_status bwz_byte_index_adopt(BWZ_Index **made, struct span column, uint32_t primary_row)
{
    struct byte_index *index = create(made);
    struct sampled_column sampled = {.column = column, .primary_row = primary_row};
    return index ? finish(index, &sampled, bwz_sample_column(&sampled, LANDMARK_SHIFT))
                 : BWZ_NO_MEMORY;
}
