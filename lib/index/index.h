/* What the three kinds of index share. Each keeps its column in the form that suits it, and answers
 * a few questions; the searches are built on those.
 *
 *   bytes   a tree of leaves, which can be edited      byte_index.h
 *   DNA     one cache line for each rank, and the text dna_index.h
 *   items   a wavelet matrix, for any alphabet         item_index.c */
#ifndef BWZ_INDEX_INDEX_H
#define BWZ_INDEX_INDEX_H

#include <bwz/index.h>

#include "base/buffer.h"

typedef void branch_visitor(void *opaque, uint32_t symbol, BWZ_Rows rows);

struct index_kind {
    BWZ_Rows (*prepend)(const BWZ_Index *index, BWZ_Rows rows, uint32_t symbol);
    void (*branches)(const BWZ_Index *index, BWZ_Rows rows, branch_visitor *visit, void *opaque);
    uint32_t (*position_of)(const BWZ_Index *index, uint32_t row);
    /* The range is not empty. */
    void (*extract)(const BWZ_Index *index, void *dst, uint32_t position, uint32_t size);
    size_t (*memory)(const BWZ_Index *index);
    void (*free)(BWZ_Index *index);
};

/* The first member of each kind's own struct. */
struct BWZ_Index_s {
    const struct index_kind *answers;
    BWZ_IndexKind kind;
    uint32_t size;
};

/* A pattern's symbol, as `branches` would give it. */
static inline uint32_t symbol_of(const BWZ_Index *index, BWZ_Symbols pattern, size_t at)
{
    if (index->kind == BWZ_index_items)
        return ((const uint32_t *)pattern.symbols)[at];
    const uint8_t byte = ((const uint8_t *)pattern.symbols)[at];
    return index->kind == BWZ_index_dna ? byte & ~0x20U : byte;
}

static inline bool is_empty(BWZ_Rows rows)
{
    return rows.low >= rows.high;
}

/* What a search reports to. */
struct hit_sink {
    int (*found)(void *opaque, const BWZ_Hit *hit);
    void *opaque;
};

#endif
