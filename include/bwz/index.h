/* An FM-index in memory, over bytes, DNA or whole numbers. It counts, locates and extracts, and
 * searches with mismatches; one over bytes can also be edited. docs/index.md has examples.
 *
 *     BWZ_Index *index;
 *     check(BWZ_Index_build(&index, BWZ_index_bytes, text, size));
 *     size_t count = check(BWZ_Index_count(index, (BWZ_Symbols){"needle", 6}));
 *     BWZ_Index_free(index);
 *
 * Results    An empty pattern, or a range outside the text, gives BWZ_error_parameter_outOfBound.
 * Only building and editing allocate, and can give BWZ_error_memory_allocation. Ownership  The
 * index keeps no pointer that it is given. Threads    Any number of queries may share an index. An
 * edit needs it alone. Every call works in the calling thread. */
#ifndef BWZ_INDEX_H
#define BWZ_INDEX_H

#include <bwz/errors.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct BWZ_Index_s BWZ_Index;

#define BWZ_INDEX_SIZE_MAX 0x7FFFFFFE
#define BWZ_INDEX_MISMATCHES_MAX 32

typedef enum {
    BWZ_index_bytes = 0,
    /* Letters, in either case. All but A, C, G and T are N. In a pattern N is a mismatch, and no
     * hit covers an N of the text, so one can separate sequences. */
    BWZ_index_dna = 1,
    BWZ_index_items = 2 /* each symbol is a uint32_t */
} BWZ_IndexKind;

/* Sizes and positions count symbols. */
typedef struct {
    const void *symbols;
    size_t size;
} BWZ_Symbols;

/* The text may be empty; more than BWZ_INDEX_SIZE_MAX symbols give BWZ_error_parameter_outOfBound.
 * Building needs about 5.3 bytes a symbol for a while; 1 more for DNA with other letters than
 * ACGTN; and 18 for items. On failure `*index` is NULL. */
size_t BWZ_Index_build(BWZ_Index **index, BWZ_IndexKind kind, const void *text, size_t size);

/* An index over bytes, from what BWZ_transformForward gives for BWZ_transform_bwt, without sorting.
 * What is no text's transform gives BWZ_error_corruption_detected. */
size_t BWZ_Index_fromTransform(BWZ_Index **index, const void *column, size_t size, size_t primary);

/* Accepts NULL. */
void BWZ_Index_free(BWZ_Index *index);

size_t BWZ_Index_size(const BWZ_Index *index);

/* The bytes of memory that it holds. */
size_t BWZ_sizeof_Index(const BWZ_Index *index);

/* Returns the number of occurrences, which may overlap. */
size_t BWZ_Index_count(const BWZ_Index *index, BWZ_Symbols pattern);

/* Returns that number too, and writes the positions of up to `capacity` of them, ascending. */
size_t BWZ_Index_locate(const BWZ_Index *index, BWZ_Symbols pattern, uint32_t *positions,
                        size_t capacity);

/* Writes `size` symbols of the text, and returns 0. DNA comes in capitals. */
size_t BWZ_Index_extract(const BWZ_Index *index, void *dst, size_t position, size_t size);

typedef struct {
    size_t pattern; /* its number */
    uint32_t position, mismatches;
} BWZ_Hit;

/* Reports each place where a pattern differs from the text in at most `mismatches` symbols, and
 * returns 0. The patterns come in order, and their places in none. A callback that returns nonzero
 * passes over the rest of that pattern's. For DNA, many patterns in one call are several times
 * quicker than one by one. */
size_t BWZ_Index_search(const BWZ_Index *index, const BWZ_Symbols *patterns, size_t count,
                        unsigned mismatches, int (*found)(void *opaque, const BWZ_Hit *hit),
                        void *opaque);

/* ---- Searches of your own ----
 *
 * The rows are the text's suffixes in order, from the empty one. Those that start with some string
 * are a range, and a search extends that string to the left. Ranges must come from these calls, or
 * lie within one that does, since the last edit. A symbol is a byte's value, or an item. */
typedef struct {
    uint32_t low, high; /* `high` is the first that is not among them */
} BWZ_Rows;

BWZ_Rows BWZ_Index_allRows(const BWZ_Index *index);

/* The rows that start with `symbol`, and then as `rows` do. */
BWZ_Rows BWZ_Index_prepend(const BWZ_Index *index, BWZ_Rows rows, uint32_t symbol);

/* Calls back for each symbol for which those are not empty. */
void BWZ_Index_branches(const BWZ_Index *index, BWZ_Rows rows,
                        void (*visit)(void *opaque, uint32_t symbol, BWZ_Rows rows), void *opaque);

/* ---- Editing ----
 *
 * These are for an index over bytes. Others give BWZ_error_parameter_unsupported. */

/* Replaces `length` bytes at `position` by `bytes`, and returns 0. It moves about as many rows as
 * the text before the position repeats; if those are too many, it sorts again. After
 * BWZ_error_memory_allocation the index may have lost its text: then its size is 0, and further
 * edits fail too. */
size_t BWZ_Index_edit(BWZ_Index *index, size_t position, size_t length, BWZ_Symbols bytes);

/* Writes the text's transform, of BWZ_Index_size bytes, and returns its primary index. */
size_t BWZ_Index_toTransform(const BWZ_Index *index, void *column);

#ifdef __cplusplus
}
#endif
#endif
