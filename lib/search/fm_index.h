/* One coded block as an FM-index (Ferragina and Manzini). The directory gives each symbol's rank at
 * each page's start; a page is decoded, as far as needed, only when a rank inside it is asked for.
 */
#ifndef BWZ_SEARCH_FM_INDEX_H
#define BWZ_SEARCH_FM_INDEX_H

#include "base/io.h"
#include "block/payload.h"
#include "frame/record.h"

/* All zeros is a closed index. */
struct fm_index {
    struct buffer payload;
    struct payload_layout layout;
    bool is_searchable; /* if not, only the page count means anything */
    uint32_t first_rows[SYMBOLS];
    struct buffer *pages; /* the size of each is how much of it has been decoded */
    size_t pages_decoded;
    struct buffer scratch;
};

/* Reads and checks the payload. Close the index whatever the result. */
bwz_status bwz_fm_open(struct fm_index *index, const BWZ_IO *io, const struct block_place *place);
void bwz_fm_close(struct fm_index *index);

struct row_range {
    uint32_t low, high;
};

/* From the rows that start with some string to those that start with `symbol` and then it. */
bwz_status bwz_fm_narrow(struct fm_index *index, struct row_range *range, uint8_t symbol);

/* A place in the text, by its suffix's row, and the byte that was passed on the way there. */
struct walker {
    uint32_t row;
    uint8_t symbol;
};

/* Moves one walker back by a byte, and one ahead; either may be NULL. Their two pages decode faster
 * together than apart. The text's start is the primary row, and its end is row 0. */
bwz_status bwz_fm_step(struct fm_index *index, struct walker *back, struct walker *ahead);

/* NULL if the text is the content itself. */
static inline const struct lexicon *lexicon_of(const struct fm_index *index)
{
    return index->layout.lexicon.entries ? &index->layout.lexicon : NULL;
}

#endif
