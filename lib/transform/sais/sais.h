/* Suffix sorting by induction (SA-IS: Nong, Zhang and Chan, 2009).
 *
 * A suffix is of type S if it is less than the next one, and L if it is greater; the last is L. An
 * S position after an L is an LMS position. Suffixes that start with the same symbol form a bucket,
 * the L ones first. If the LMS suffixes are in order, one pass from the left puts the L suffixes in
 * order: each suffix met sends its predecessor, if that is L, to the front of its bucket. One pass
 * from the right then does the same for the S suffixes.
 *
 * To get the LMS suffixes in order, the substrings from each LMS position to the next are sorted
 * and named by rank. The names form a text of half the size at most, and usually a third, whose
 * suffixes sort as the LMS suffixes do. That text is sorted in the same way, inside the same array.
 *
 *   sais.c        the recursion, and naming
 *   dictionary.c  names for the substrings of bytes, by hashing
 *   substrings.c  sorting substrings by induction, where that does not serve
 *   comparison.c  sorting them by comparison, where most symbols differ
 *   induce.c      the two final passes, for names
 *   column.c      the same for bytes, where they yield the last column and the cursors */
#ifndef BWZ_TRANSFORM_SAIS_H
#define BWZ_TRANSFORM_SAIS_H

#include "base/status.h"
#include "transform/column.h"

/* The words of memory that sorting `size` bytes needs. */
static inline size_t sais_words(size_t size)
{
    /* A word and a byte for each position. Small texts repeat less, and need a larger dictionary.
     */
    return size + size / 4 + MIN(size, 64 * KIB) + 8 * (size_t)SYMBOLS;
}

/* Leaves the last column at the start of `words`, and fills in the cursors' rows. A rare text needs
 * more memory, and gets BWZ_NO_MEMORY. */
bwz_status bwz_sais_column(struct span text, uint32_t *words, struct cursors *cursors);

/* The same for `size` whole numbers below `alphabet`. */
static inline size_t sais_words_for_numbers(size_t size, size_t alphabet)
{
    /* With six words for each symbol, substrings are sorted by induction. A level below may have
     * half as many symbols as this one has positions, and needs a word for each. */
    enum { READ_AHEAD = 128 };
    return size + MAX(size / 2, MIN(6 * alphabet, size + alphabet)) + 2 * alphabet + READ_AHEAD;
}

/* Leaves the suffix array at the start of `words`: the positions, in the order of their suffixes.
 * `size` is from 1 to 2^31 - 2. */
bwz_status bwz_sais_suffixes(const uint32_t *text, uint32_t size, uint32_t alphabet,
                             uint32_t *words);

#endif
