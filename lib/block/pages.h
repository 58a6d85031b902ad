/* A whole column through the page coders, on as many threads as are free. */
#ifndef BWZ_BLOCK_PAGES_H
#define BWZ_BLOCK_PAGES_H

#include "base/pool.h"
#include "block/directory.h"

/* Codes the column at the start of the worker's workspace, and appends the directory and the pages
 * to `payload`. Gives BWZ_error_dstSize_tooSmall if that would pass `limit` bytes. column_size and
 * the cursors must be set; the caller frees the directory. */
bwz_status bwz_pages_encode(struct directory *directory, enum coder_id coder,
                            struct buffer *payload, size_t limit, struct worker *worker);

/* On success the directory's checkpoints are true of the column. */
bwz_status bwz_pages_decode(struct directory *directory, enum coder_id coder, uint8_t *column,
                            struct worker *worker);

#endif
