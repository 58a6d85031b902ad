/* Searching a compressed file. A block's directory is an FM-index, so most blocks answer by
 * decoding a page or two for each byte of the pattern. The others are decoded and scanned: answers
 * are always exact, and matches across blocks and frames count.
 *
 *     uint64_t count;
 *     check(BWZ_Search_count(reader, (BWZ_Pattern){"GATTACA", 7}, &count, NULL));
 *
 * Results    0 or an error: those of BWZ_Reader_pread, for damage is never "no match"; and
 *            BWZ_error_parameter_outOfBound for an empty pattern. What was reported before an error
 *            is right, but not all. A callback that returns nonzero ends the search, with success.
 * Ownership  Patterns are used only during the call. `stats` may be NULL; it is added to.
 * Threads    Any number of searches and reads may share a reader. Blocks are searched on the
 *            threads of its cache; callbacks run in the calling thread. */
#ifndef BWZ_SEARCH_H
#define BWZ_SEARCH_H

#include <bwz/reader.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Any bytes, at least one. */
typedef struct {
    const void *bytes;
    size_t size;
} BWZ_Pattern;

typedef struct {
    uint64_t blocks, blocksDecoded; /* that the search came to, and that it had to invert */
    uint64_t pages, pagesDecoded;   /* those of decoded blocks included */
} BWZ_SearchStats;

/* Returns the index of the first of the patterns that the content starts with, or `count` if there
 * is none. It asks the first block's index, which the reader then keeps for the next search. */
size_t BWZ_Search_startsWith(BWZ_Reader *reader, const BWZ_Pattern *patterns, size_t count);

/* Sets `*count` to the number of occurrences, which may overlap. */
size_t BWZ_Search_count(BWZ_Reader *reader, BWZ_Pattern pattern, uint64_t *count,
                        BWZ_SearchStats *stats);

/* Reports each occurrence's offset in the content, in ascending order. */
size_t BWZ_Search_locate(BWZ_Reader *reader, BWZ_Pattern pattern,
                         int (*found)(void *opaque, uint64_t offset), void *opaque,
                         BWZ_SearchStats *stats);

/* The lines that a line matcher needs to see: those that hold any of the patterns, and their
 * neighbours. With no patterns, that is all lines. */
typedef struct {
    const BWZ_Pattern *patterns; /* without newlines */
    size_t patternCount;
    unsigned ignoreCase;              /* of ASCII letters */
    uint64_t linesBefore, linesAfter; /* as for grep -B and -A */
} BWZ_LineFilter;

/* The next stretch of the content: its bytes, valid during the callback; or, if `bytes` is NULL,
 * the facts about a stretch that was skipped. */
typedef struct {
    const void *bytes;
    uint64_t size;
    uint64_t newlines; /* if skipped */
    unsigned hasNul;   /* if skipped */
} BWZ_Stretch;

/* Goes through the whole content in order, and skips blocks that no needed line touches. Stretches
 * do not end at newlines; a line that is partly skipped is not a needed one. */
size_t BWZ_Search_lines(BWZ_Reader *reader, const BWZ_LineFilter *filter,
                        int (*deliver)(void *opaque, const BWZ_Stretch *stretch), void *opaque,
                        BWZ_SearchStats *stats);

/* What a caller can do without. Then a block's only needed line may be read from the index, which
 * is several times quicker than decoding. */
typedef enum {
    /* The lines come in order, but a skipped stretch's size and newlines are estimates. */
    BWZ_lines_anyPlace = 1,
    /* With that: a NUL may be told of after a line that it comes before. */
    BWZ_lines_anyNul = 2,
} BWZ_LineFlag;

/* The same for `size` bytes from `offset` on, or as many as there are, as if they were all the
 * content. A block that is only partly among them is decoded. `flags` are BWZ_LineFlag. */
size_t BWZ_Search_linesIn(BWZ_Reader *reader, uint64_t offset, uint64_t size,
                          const BWZ_LineFilter *filter, unsigned flags,
                          int (*deliver)(void *opaque, const BWZ_Stretch *stretch), void *opaque,
                          BWZ_SearchStats *stats);

#ifdef __cplusplus
}
#endif
#endif
