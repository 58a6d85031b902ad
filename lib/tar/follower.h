/* Following a frame's content as it streams by, in pieces of any size, to find its outline. Content
 * that is no tar costs one look at its first sector. */
#ifndef BWZ_TAR_FOLLOWER_H
#define BWZ_TAR_FOLLOWER_H

#include "tar/framer.h"
#include "tar/outline.h"

/* Start from zeros. */
struct follower {
    bool is_lost; /* the content is no tar, or one beyond the limits */
    bool has_entry;
    struct framer framer;
    uint64_t data_left;
    uint8_t sector[SECTOR]; /* the start of one that has not all arrived */
    size_t gathered;
    uint64_t zeros; /* sectors of them that are not yet in the outline */
    struct outline_digest digest;

    /* With `keeps_outline`: the steps, and the offset at which each part of them ends. */
    bool keeps_outline;
    struct outline_history history;
    struct buffer steps, part_ends;
    size_t part_start;
};

/* The next bytes of the content; with no `data`, zeros. Fails only for lack of memory. */
bwz_status bwz_follow(struct follower *follower, struct span bytes);

/* After the last. Unless it `is_lost` then, the content is a whole tar. */
bwz_status bwz_follow_end(struct follower *follower);

static inline size_t outline_part_count(const struct follower *follower)
{
    return follower->part_ends.size / sizeof(size_t);
}

struct span bwz_outline_part(const struct follower *follower, size_t index);

size_t bwz_follower_memory(const struct follower *follower);

/* Leaves it all zeros. */
void bwz_follower_free(struct follower *follower);

#endif
