/* The filter that replaces common words by codes; see lexicon.h. It comes after the other filters.
 */
#ifndef BWZ_BLOCK_WORDS_WORDS_H
#define BWZ_BLOCK_WORDS_WORDS_H

#include "block/words/lexicon.h"

/* If that pays, shortens the text, and appends its new size and the lexicon to `description`. The
 * lexicon has entries then, and not otherwise. Free it whatever the result. */
bwz_status bwz_words_apply(struct buffer *text, struct lexicon *lexicon, struct buffer *description,
                           struct worker *worker);

/* `data` has the coded text, and room for `size` bytes and a buffer's margin. */
bwz_status bwz_words_undo(const struct lexicon *lexicon, uint8_t *data, size_t coded_size,
                          size_t size, struct buffer *workspace);

#endif
