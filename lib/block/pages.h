/* A whole column through the page coders, on as many threads as are free. */
#ifndef BWZ_BLOCK_PAGES_H
#define BWZ_BLOCK_PAGES_H

#include "base/pool.h"
#include "block/directory.h"

/* Codes the column at the start of the worker's workspace, and leaves it there. `coded` is the
 * directory and the pages, further on in the workspace. Gives BWZ_error_dstSize_tooSmall if a page
 * grows far beyond its bytes. column_size and the cursors must be set. */
bwz_status bwz_pages_encode(struct directory *directory, enum coder_id coder, struct span *coded,
                            struct worker *worker);

/* On success the directory's checkpoints are true of the column. */
bwz_status bwz_pages_decode(struct directory *directory, enum coder_id coder, uint8_t *column,
                            struct worker *worker);

#endif
