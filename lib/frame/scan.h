/* Reading a file forwards, header by header, for when its indexes cannot be used. */
#ifndef BWZ_FRAME_SCAN_H
#define BWZ_FRAME_SCAN_H

#include "frame/item.h"

/* Whether the failure is the data's, and not that of the system that tried to read it. */
static inline bool is_data_error(bwz_status status)
{
    return status != BWZ_OK && status != BWZ_error_io && status != BWZ_NO_MEMORY;
}

bwz_status bwz_read_header(struct window *window, uint64_t offset, struct frame_header *header);
bwz_status bwz_read_last_trailer(struct window *window, uint64_t end, struct trailer *trailer);

bwz_status bwz_skip_zeros(struct window *window, uint64_t *offset);
bwz_status bwz_skip_zeros_back(struct window *window, uint64_t *end);

struct scanner {
    struct window *window;
    struct frame_header header;
    uint64_t origin;     /* the offset of the frame's start */
    uint32_t last_check; /* of the last record found */
};

/* The record or trailer at `offset`, if it is valid there; payloads are not read.
 * BWZ_error_truncated if the window ends inside it. */
bwz_status bwz_scan_item(struct scanner *scanner, uint64_t offset, struct item *item);

/* The first item at or after `offset`, passing over damage. BWZ_error_truncated if there is none.
 */
bwz_status bwz_scan_next(struct scanner *scanner, uint64_t offset, struct item *item);

/* Is shown each block's record, with the header of its frame. */
struct block_visitor {
    bwz_status (*visit)(void *context, const struct frame_header *header, const struct item *item);
    void *context;
};

/* These move `*offset` from a frame's start to its end. The first takes only a skippable one, and
 * otherwise gives BWZ_error_prefix_unknown. `visitor` may be NULL. */
bwz_status bwz_pass_skippable(struct window *window, uint64_t *offset);
bwz_status bwz_pass_frame(struct window *window, uint64_t *offset,
                          const struct block_visitor *visitor);

/* Why a file that bwz_walk_file refused is not valid: a walk can only tell that it is not.
 * `visitor`, which may be NULL, gets the blocks before the fault. */
bwz_status bwz_diagnose(struct window *window, const struct block_visitor *visitor);

#endif
