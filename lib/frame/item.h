/* The one parser for all who search a file forwards: what stands at an offset, be it a frame's
 * header, a record or a trailer. It judges the bytes alone. Whether the item belongs where it
 * stands is for scan.h to say, which knows the frame, or for salvage.h, which has to guess it. */
#ifndef BWZ_FRAME_ITEM_H
#define BWZ_FRAME_ITEM_H

#include "base/io.h"
#include "frame/record.h"
#include "frame/trailer.h"

enum item_kind { ITEM_NONE, ITEM_HEADER, ITEM_RECORD, ITEM_TRAILER };

struct item {
    enum item_kind kind;
    uint64_t offset, size; /* in the window, with the payload; the size of none is 0 */
    struct frame_header header;
    struct record record;
    struct trailer trailer;
};

static inline uint64_t item_end(const struct item *item)
{
    return item->offset + item->size;
}

static inline bool is_end(const struct trailer *trailer)
{
    return trailer->type == TRAILER_END || trailer->type == TRAILER_END_INDEXED;
}

/* Whether it is part of a store file's log, or a compaction's move. */
static inline bool is_in_log(const struct item *item)
{
    return item->kind == ITEM_TRAILER ? !is_end(&item->trailer)
                                      : item->kind == ITEM_RECORD && item->record.is_update;
}

/* A quick look, for searches. */
bool bwz_may_start_item(uint8_t first_byte);

/* Parses the start of `bytes`, which lie at `offset`. A record's header is verified with `id`; a
 * trailer is not, since its seed depends on its frame. After an error the item is none. */
bwz_status bwz_item_parse(struct item *item, struct span bytes, uint64_t offset, uint32_t id);

static inline bool is_run(const struct item *item)
{
    return item->kind == ITEM_RECORD && item->record.block.kind == BLOCK_PIECES;
}

/* For a run that has just been parsed: finds its sizes by following its pieces, which it does not
 * verify. After an error in the data, they are those of the whole pieces. */
bwz_status bwz_item_measure_run(struct window *window, struct item *item);

/* Reads the payload of a record that was found, and verifies it. */
bwz_status bwz_item_check_payload(struct window *window, const struct item *item);

#endif
