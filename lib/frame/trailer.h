/* Trailers: short records that can be read from either end. One ends every frame and every update.
 */
#ifndef BWZ_FRAME_TRAILER_H
#define BWZ_FRAME_TRAILER_H

#include "frame/header.h"

/* The values are the format's. */
enum trailer_type {
    TRAILER_END = 0x10, /* of a frame with at most one block */
    TRAILER_END_INDEXED = 0x11,
    TRAILER_COMMIT = 0x12,
    TRAILER_MOVE = 0x13,
};

enum {
    TRAILER_FIELDS_MAX = 8,
    PLAIN_END_MAX = 15, /* bytes; too few to hold a block and an end */
    INDEXED_END_MAX = 38,
};

struct trailer {
    enum trailer_type type;
    /* The fields, in their order in the file. Positions count from the frame's start. */
    union {
        uint64_t fields[TRAILER_FIELDS_MAX];
        struct {
            uint64_t position; /* its own; a plain END has no other field */
            uint64_t index_distance;
            uint64_t index_check;
            uint64_t content_size;
        } end;
        struct {
            uint64_t content_size;
            uint64_t log_start;
            uint64_t unsynced;          /* all but this many bytes before it were on disk */
            uint64_t previous_distance; /* back to the commit before, or 0 */
            uint64_t previous_length;
            uint64_t touched_start; /* what the records since that one wrote lies in here */
            uint64_t touched_size;
            uint64_t untouched; /* no record of the log has written below this offset */
        } commit;
        struct {
            uint64_t body_start; /* a frame's records, to be moved up behind the header */
            uint64_t body_size;
        } move;
    };
    uint32_t check;
    struct encoded encoded;
};

static inline bool starts_trailer(uint8_t first_byte)
{
    return first_byte >= TRAILER_END && first_byte <= TRAILER_MOVE;
}

/* Fills in `check` and `encoded` from the other fields. */
void bwz_trailer_encode(struct trailer *trailer, uint64_t seed);

/* The trailer at the start, or at the end, of `bytes`. Neither verifies the check, whose seed
 * depends on the type. */
bwz_status bwz_trailer_parse(struct trailer *trailer, struct span bytes);
bwz_status bwz_trailer_parse_last(struct trailer *trailer, struct span bytes);

bool bwz_trailer_verify(const struct trailer *trailer, uint64_t seed);

/* The seed of an end: it covers the frame header, and in a plain END the block, if there is one,
 * whose check is `block_check`. */
uint64_t bwz_end_seed(const struct frame_header *header, enum trailer_type type,
                      uint32_t block_check);

/* The seed of a commit or a move: it binds them to their file and their position in it. */
static inline uint64_t update_seed(const struct frame_header *header, uint64_t position)
{
    return header->id + position;
}

#endif
