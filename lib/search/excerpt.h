/* Reading the line around a hit out of the index. Each byte costs a page at most, where inverting
 * the block costs all pages and twice as much again. The line's place stays unknown. */
#ifndef BWZ_SEARCH_EXCERPT_H
#define BWZ_SEARCH_EXCERPT_H

#include "search/finding.h"

/* More hits than this are hardly in one line. */
enum { MAX_EXCERPT_HITS = 4 };

/* If all the findings' hits lie in one line, which is short and touches neither end of the block,
 * `line` gets it with the newlines on both sides. Otherwise it is left empty. */
bwz_status bwz_fm_excerpt(struct fm_index *index, const struct finding *findings, size_t count,
                          struct buffer *line);

#endif
