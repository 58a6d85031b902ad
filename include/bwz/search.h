/* Searching a compressed file. A block's directory is an FM-index, so most blocks answer by
 * decoding a page or two for each byte of the pattern. The others are decoded and scanned: answers
 * are always exact, and matches across blocks and frames count. Damage is an error.
 *
 * Blocks are searched on the threads of the reader's cache; callbacks run in the calling thread. A
 * callback that returns nonzero ends the search, with success. Results are 0 or an error. `stats`
 * may be NULL; it is added to. */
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
    uint64_t blocks, blocksDecoded;
    uint64_t pages, pagesDecoded; /* those of decoded blocks included */
} BWZ_SearchStats;

/* The number of occurrences, which may overlap. */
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
    unsigned ignoreCase; /* of ASCII letters */
    uint64_t linesBefore, linesAfter;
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

#ifdef __cplusplus
}
#endif
#endif
