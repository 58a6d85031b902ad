/* Editing a transform (Salson, Lecroq, Leonard and Mouchard).
 *
 *     text    . . . . p | removed | . . . .
 *                     ^           ^
 *                   left         right       the rows of those two suffixes
 *
 * The suffixes from `right` on are as they were, and so is their order. The removed bytes' rows go,
 * and the new bytes get rows, from the last, each where the LF mapping puts it. The suffixes from
 * `left` back have changed. Each is moved to where the mapping now wants it, until one is there
 * already; then so are all before it. */
#include <malloc.h>
#include <stdlib.h>

#include "index/byte_index.h"
#include "transform/bwt.h"

enum {
    /* Moving a row costs as much as sorting about 150 bytes. An edit may move twice the rows that
     * it is judged by, and judging costs too. So this keeps an edit, and a judgement that ends in
     * sorting, well within a sort. */
    BYTES_PER_ROW = 1024,
    FEWEST_ROWS = 48,
};

struct edit {
    uint32_t position, length;
    struct span bytes;
    uint32_t left, right;
    uint8_t before; /* p; nothing if the position is 0 */
};

/* ---- By sorting ---- */

/* Leaves the index without a text, once it is sure to have the memory for the edited one. */
static bwz_status restore_text(struct byte_index *index, struct buffer *text, size_t capacity)
{
    const uint32_t size = index->head.size;
    TRY(bwz_buffer_reserve(text, capacity));
    struct cursors cursors = {.shift = bwz_cursor_shift(size)};
    for (uint32_t i = 0; i < cursor_count(&cursors, size); i++)
        cursors.rows[i] = bwz_row_at(index, i << cursors.shift);
    struct checkpoint checkpoints[2] = {{0}, {.offset = size}};
    for (size_t byte = 0; byte < SYMBOLS; byte++)
        checkpoints[1].before[byte] = index->first_rows[byte + 1] - index->first_rows[byte];
    bwz_copy_column(index, text->data);
    bwz_byte_index_clear(index);
    struct worker worker = {0};
    const bwz_status status =
        size > 0
            ? bwz_bwt_inverse(&(struct column){text->data, size, checkpoints, 2}, &cursors, &worker)
            : BWZ_OK;
    bwz_worker_free(&worker);
    return status;
}

static bwz_status sort_again(struct byte_index *index, const struct edit *edit)
{
    const size_t size = index->head.size, later = size - edit->position - edit->length;
    const size_t new_size = edit->position + edit->bytes.size + later;
    struct buffer text = {0};
    bwz_status status = restore_text(index, &text, MAX(size, new_size));
    if (status == BWZ_OK) {
        memmove(text.data + new_size - later, text.data + size - later, later);
        if (edit->bytes.size > 0)
            memcpy(text.data + edit->position, edit->bytes.data, edit->bytes.size);
#ifdef __GLIBC__
        /* The sorter maps its own memory, and cannot use what the tree's nodes have left. */
        malloc_trim(0);
#endif
        status = bwz_byte_index_fill(index, (struct span){text.data, new_size});
    }
    bwz_buffer_free(&text);
    return status;
}

/* ---- Row by row ---- */

/* Whether the text before the edit repeats for more than `most` bytes. A suffix that starts before
 * a repeat keeps its place; an edit can join two repeats, and no more. */
static bool repeats_beyond(const struct byte_index *index, uint32_t row, size_t most)
{
    BWZ_Rows rows = {0, index->head.size + 1};
    for (size_t length = 0; rows.high - rows.low > 1 && row != index->primary_row; length++) {
        if (length == most)
            return true;
        const uint8_t byte = bwz_tree_byte(&index->tree, row);
        rows = (BWZ_Rows){map_byte(index, rows.low, byte), map_byte(index, rows.high, byte)};
        row = map_byte(index, row, byte);
    }
    return false;
}

/* The first column is kept apart, since in mid-edit it differs from the last. */
static void count_first(struct byte_index *index, uint8_t byte, uint32_t change)
{
    for (size_t later = byte + 1U; later <= SYMBOLS; later++)
        index->first_rows[later] += change;
}

static void adjust(uint32_t *row, uint32_t changed, bool is_inserted)
{
    if (*row != NO_ROW)
        *row = is_inserted ? *row + (*row >= changed) : *row - (*row > changed);
}

static int compare_descending(const void *a, const void *b)
{
    const uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    return (left < right) - (left > right);
}

/* `rows` are those of the removed bytes' suffixes. */
static void remove_rows(struct byte_index *index, struct edit *edit, uint32_t *rows)
{
    uint8_t first = SYMBOLS - 1;
    qsort(rows, edit->length, sizeof *rows, compare_descending);
    for (const uint32_t *row = rows; row < rows + edit->length; row++) {
        while (index->first_rows[first] > *row)
            first--;
        count_first(index, first, UINT32_MAX);
        const uint32_t landmark = bwz_tree_remove(&index->tree, *row).landmark;
        if (landmark != NO_LANDMARK)
            bwz_landmark_remove(&index->landmarks, landmark);
        adjust(&edit->left, *row, false);
        adjust(&edit->right, *row, false);
        adjust(&index->primary_row, *row, false);
    }
}

static bwz_status insert_rows(struct byte_index *index, struct edit *edit)
{
    for (size_t i = edit->bytes.size; i-- > 0;) {
        const uint8_t byte = edit->bytes.data[i];
        bwz_tree_set_byte(&index->tree, edit->right, byte);
        uint32_t row = map_byte(index, edit->right, byte);
        /* The left row is there, though its byte is missing from the last column for now. */
        row += edit->position > 0 && byte == edit->before && edit->left < row;
        TRY(bwz_tree_insert(&index->tree, row, (struct row){0, NO_LANDMARK}));
        count_first(index, byte, 1);
        adjust(&edit->left, row, true);
        adjust(&index->primary_row, row, true);
        edit->right = row;
    }
    bwz_tree_set_byte(&index->tree, edit->right, edit->before);
    if (edit->position == 0)
        index->primary_row = edit->right;
    return BWZ_OK;
}

static bwz_status move_rows(struct byte_index *index, const struct edit *edit)
{
    for (uint32_t row = edit->left, wanted = row_before(index, edit->right); row != wanted;) {
        const uint32_t next = row_before(index, row);
        const bool is_primary = row == index->primary_row;
        TRY(bwz_tree_insert(&index->tree, wanted, bwz_tree_remove(&index->tree, row)));
        adjust(&index->primary_row, row, false);
        adjust(&index->primary_row, wanted, true);
        index->primary_row = is_primary ? wanted : index->primary_row;
        row = next;
        wanted = row_before(index, wanted);
    }
    return BWZ_OK;
}

/* Puts landmarks into the gap before this one, if that has grown long. */
static bwz_status fill_gap(struct byte_index *index, uint32_t landmark)
{
    while (landmark_at(&index->landmarks, landmark)->gap >= 2 * LANDMARK_STEP) {
        uint32_t row = bwz_tree_row_of(&index->tree, landmark);
        for (size_t i = 0; i < LANDMARK_STEP; i++)
            row = row_before(index, row);
        TRY(bwz_landmark_add(&index->landmarks, landmark, LANDMARK_STEP, &landmark));
        TRY(bwz_tree_set_landmark(&index->tree, row, landmark));
    }
    return BWZ_OK;
}

static bwz_status change_rows(struct byte_index *index, struct edit *edit, uint32_t *removed)
{
    const uint32_t growth = (uint32_t)edit->bytes.size - edit->length;
    const uint32_t landmark = bwz_landmark_from(&index->landmarks, edit->position + edit->length);
    const uint32_t its_place = bwz_landmark_position(&index->landmarks, landmark) + growth;
    if (edit->position == 0)
        index->primary_row = NO_ROW;
    remove_rows(index, edit, removed);
    TRY(insert_rows(index, edit));
    TRY(move_rows(index, edit));
    index->head.size += growth;
    bwz_landmark_shift(&index->landmarks, landmark,
                       its_place - bwz_landmark_position(&index->landmarks, landmark));
    return fill_gap(index, landmark);
}

static bwz_status apply(struct byte_index *index, struct edit *edit, struct buffer *removed)
{
    const size_t most = MAX(index->head.size / BYTES_PER_ROW, FEWEST_ROWS),
                 changed = edit->length + edit->bytes.size;
    if (changed > most || bwz_tree_is_hollow(&index->tree, index->head.size))
        return sort_again(index, edit);
    TRY(bwz_buffer_reserve(removed, edit->length * sizeof(uint32_t)));
    uint32_t *rows = (void *)removed->data;
    uint32_t row = edit->right = bwz_row_at(index, edit->position + edit->length);
    for (size_t i = 0; i < edit->length; i++)
        row = rows[i] = row_before(index, row);
    if (repeats_beyond(index, row, most))
        return sort_again(index, edit);
    edit->before = bwz_tree_byte(&index->tree, row);
    edit->left = row_before(index, row);
    const bwz_status status = change_rows(index, edit, rows);
    if (status != BWZ_OK)
        bwz_byte_index_clear(index);
    return status;
}

size_t BWZ_Index_edit(BWZ_Index *index, size_t position, size_t length, BWZ_Symbols bytes)
{
    if (index->kind != BWZ_index_bytes)
        return to_result(BWZ_error_parameter_unsupported);
    struct byte_index *whole = (struct byte_index *)index;
    if (!whole->tree.root)
        return to_result(BWZ_NO_MEMORY);
    if (position > index->size || length > index->size - position ||
        bytes.size > BWZ_INDEX_SIZE_MAX - (index->size - length))
        return to_result(BWZ_error_parameter_outOfBound);
    if (!bytes.symbols && bytes.size > 0)
        return to_result(BWZ_error_srcBuffer_wrong);
    struct edit edit = {(uint32_t)position, (uint32_t)length, .bytes = {bytes.symbols, bytes.size}};
    struct buffer removed = {0};
    const bwz_status status = length + bytes.size > 0 ? apply(whole, &edit, &removed) : BWZ_OK;
    bwz_buffer_free(&removed);
    return to_result(status);
}

size_t BWZ_Index_toTransform(const BWZ_Index *index, void *column)
{
    if (index->kind != BWZ_index_bytes)
        return to_result(BWZ_error_parameter_unsupported);
    const struct byte_index *whole = (const struct byte_index *)index;
    if (!whole->tree.root)
        return to_result(BWZ_NO_MEMORY);
    if (index->size > 0)
        bwz_copy_column(whole, column);
    return whole->primary_row;
}
