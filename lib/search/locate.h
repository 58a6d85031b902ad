/* The places of a block's few hits: each walks back to a cursor, whose place is known. */
#ifndef BWZ_SEARCH_LOCATE_H
#define BWZ_SEARCH_LOCATE_H

#include "search/finding.h"

/* Whether that is possible, and costs less than inverting the block. */
bool bwz_fm_walking_pays(const struct fm_index *index, const struct finding *finding);

/* The hits' offsets in the block's content, ascending. */
bwz_status bwz_fm_locate(struct fm_index *index, const struct finding *finding, uint32_t *positions,
                         struct worker *worker);

#endif
