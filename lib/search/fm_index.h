/* One coded block as an FM-index (Ferragina and Manzini). The directory gives each symbol's rank at
 * each page's start; a page is decoded, as far as needed, only when a rank inside it is asked for.
 */
#ifndef BWZ_SEARCH_FM_INDEX_H
#define BWZ_SEARCH_FM_INDEX_H

#include "base/io.h"
#include "block/payload.h"
#include "frame/record.h"
#include "search/needle.h"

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

struct finding {
    uint64_t count; /* when ignoring case, only whether it is 0 can be relied on */
    struct row_range rows;
    size_t head_size; /* of the longest proper suffix of the needle that the block starts with */
};

bwz_status bwz_fm_find(struct fm_index *index, const struct needle *needle,
                       struct finding *finding);

/* The byte before `*row`'s suffix; moves to the row of the suffix that starts there. From row 0 it
 * spells the block backwards. */
bwz_status bwz_fm_step(struct fm_index *index, uint32_t *row, uint8_t *symbol);

/* Whether walking from this many rows to their cursors costs less than inverting the block. */
bool bwz_fm_walking_pays(const struct fm_index *index, uint64_t count);

/* The positions of the rows, ascending. */
bwz_status bwz_fm_locate(struct fm_index *index, struct row_range rows, uint32_t *positions,
                         struct worker *worker);

#endif
