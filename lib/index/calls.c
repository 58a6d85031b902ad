/* The public calls, but for editing. */
#include <stdlib.h>

#include "base/cpu.h"
#include "index/backtracking.h"
#include "index/byte_index.h"
#include "index/dna_search.h"
#include "index/item_index.h"

static bwz_status check_text(const void *text, size_t size)
{
    if (size > BWZ_INDEX_SIZE_MAX)
        return BWZ_error_parameter_outOfBound;
    return text || size == 0 ? BWZ_OK : BWZ_error_srcBuffer_wrong;
}

static size_t finish_building(BWZ_Index **index, bwz_status status)
{
    if (status != BWZ_OK) {
        BWZ_Index_free(*index);
        *index = NULL;
    }
    return to_result(status);
}

size_t BWZ_Index_build(BWZ_Index **index, BWZ_IndexKind kind, const void *text, size_t size)
{
    *index = NULL;
    const bwz_status status =
        (unsigned)kind > BWZ_index_items ? BWZ_error_parameter_unsupported : check_text(text, size);
    if (status != BWZ_OK)
        return to_result(status);
    return finish_building(
        index, kind == BWZ_index_bytes ? bwz_byte_index_build(index, (struct span){text, size})
               : kind == BWZ_index_dna
                   ? bwz_dna_index_build(index, (struct span){text, size})
                   : BEST_KERNEL(bwz_item_index_build)(index, text, (uint32_t)size));
}

size_t BWZ_Index_fromTransform(BWZ_Index **index, const void *column, size_t size, size_t primary)
{
    *index = NULL;
    const bwz_status status = check_text(column, size);
    if (status != BWZ_OK || primary > size || (primary == 0 && size > 0))
        return to_result(status != BWZ_OK ? status : BWZ_CORRUPT);
    return finish_building(
        index, bwz_byte_index_adopt(index, (struct span){column, size}, (uint32_t)primary));
}

void BWZ_Index_free(BWZ_Index *index)
{
    if (index)
        index->answers->free(index);
    free(index);
}

size_t BWZ_Index_size(const BWZ_Index *index)
{
    return index->size;
}

size_t BWZ_sizeof_Index(const BWZ_Index *index)
{
    return index->answers->memory(index);
}

BWZ_Rows BWZ_Index_allRows(const BWZ_Index *index)
{
    return (BWZ_Rows){0, index->size + 1};
}

BWZ_Rows BWZ_Index_prepend(const BWZ_Index *index, BWZ_Rows rows, uint32_t symbol)
{
    return is_empty(rows) || index->size == 0 ? (BWZ_Rows){0}
                                              : index->answers->prepend(index, rows, symbol);
}

void BWZ_Index_branches(const BWZ_Index *index, BWZ_Rows rows,
                        void (*visit)(void *opaque, uint32_t symbol, BWZ_Rows rows), void *opaque)
{
    if (!is_empty(rows) && index->size > 0)
        index->answers->branches(index, rows, visit, opaque);
}

static int compare_positions(const void *a, const void *b)
{
    const uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    return (left > right) - (left < right);
}

size_t BWZ_Index_locate(const BWZ_Index *index, BWZ_Symbols pattern, uint32_t *positions,
                        size_t capacity)
{
    if (!pattern.symbols || pattern.size == 0)
        return to_result(BWZ_error_parameter_outOfBound);
    BWZ_Rows rows = BWZ_Index_allRows(index);
    for (size_t at = pattern.size; at-- > 0 && !is_empty(rows);)
        rows = BWZ_Index_prepend(index, rows, symbol_of(index, pattern, at));
    const size_t count = rows.high - rows.low, written = MIN(count, capacity);
    for (uint32_t i = 0; i < written; i++)
        positions[i] = index->answers->position_of(index, rows.low + i);
    if (written > 1)
        qsort(positions, written, sizeof *positions, compare_positions);
    return count;
}

size_t BWZ_Index_count(const BWZ_Index *index, BWZ_Symbols pattern)
{
    return BWZ_Index_locate(index, pattern, NULL, 0);
}

size_t BWZ_Index_extract(const BWZ_Index *index, void *dst, size_t position, size_t size)
{
    if (position > index->size || size > index->size - position)
        return to_result(BWZ_error_parameter_outOfBound);
    if (size > 0)
        index->answers->extract(index, dst, (uint32_t)position, (uint32_t)size);
    return 0;
}

size_t BWZ_Index_search(const BWZ_Index *index, const BWZ_Symbols *patterns, size_t count,
                        unsigned mismatches, int (*found)(void *opaque, const BWZ_Hit *hit),
                        void *opaque)
{
    bool is_valid = mismatches <= BWZ_INDEX_MISMATCHES_MAX;
    for (size_t i = 0; i < count; i++)
        is_valid &= patterns[i].symbols && patterns[i].size > 0;
    if (!is_valid || index->size == 0)
        return to_result(is_valid ? BWZ_OK : BWZ_error_parameter_outOfBound);
    const struct hit_sink sink = {found, opaque};
    if (index->kind == BWZ_index_dna)
        BEST_KERNEL(bwz_dna_search)(index, patterns, count, mismatches, sink);
    for (size_t i = 0; index->kind != BWZ_index_dna && i < count; i++)
        bwz_backtrack(index, patterns[i], i, mismatches, sink);
    return 0;
}
