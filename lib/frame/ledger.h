/* The state of a frame in progress, which determines what its next record must look like. Writers
 * compose records from it; the stream decoder keeps one too, and compares.
 *
 * Composing changes nothing. Only `note` moves on, so a failed write can be tried again. */
#ifndef BWZ_FRAME_LEDGER_H
#define BWZ_FRAME_LEDGER_H

#include "frame/index.h"
#include "frame/trailer.h"

struct ledger {
    struct frame_header header;
    uint64_t position; /* of the next record */
    uint64_t content_size, text_size;
    bool has_outline;
    bool awaits_text; /* the last block was a segment's copies */
    uint32_t last_check;
    uint64_t index_position; /* of the last index, or 0 */
    uint32_t index_check;
    size_t entry_count; /* blocks since then */
    struct buffer entries;
};

/* Starts a frame after its header. The ledger is zeroed or was used before; free `entries` last. */
void bwz_ledger_start(struct ledger *ledger, const struct frame_header *header);

/* Whether an index must come before another block or, if `ending`, before the end. */
bool bwz_ledger_needs_index(const struct ledger *ledger, bool ending);

/* Completes a record whose `block`, `flush` and `purpose` are set, and the rest zero. */
bwz_status bwz_ledger_compose_block(struct ledger *ledger, struct record *record);

/* Returns the payload, which is valid until the next block is composed. */
struct span bwz_ledger_compose_index(const struct ledger *ledger, struct record *record);

void bwz_ledger_compose_end(const struct ledger *ledger, struct trailer *end);

/* `record` is the one last composed. */
void bwz_ledger_note(struct ledger *ledger, const struct record *record);

#endif
