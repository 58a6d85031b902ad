/* Making sure that a change which has been accepted fits on the disk. There are two ways: to
 * reserve the most that the unwritten data can take, or to write the change through, all or
 * nothing. */
#ifndef BWZ_FILE_ROOM_H
#define BWZ_FILE_ROOM_H

#include "file/dirty.h"

/* A size of the backing file that holds all that is unwritten, and `more` bytes in a chunk of their
 * own, with the commit that ends them. */
uint64_t bwz_room_needed(const struct dirty *dirty, size_t more);

/* One change to the content. */
struct edit_through {
    uint64_t offset;
    struct span bytes;              /* go to `offset`; or, if there are none, */
    uint64_t hole_size;             /* this many zeros do, which may be none either */
    uint64_t content_size;          /* afterwards */
    bool is_raw;                    /* the bytes are left for a compaction to compress */
    const struct block_info *block; /* if not NULL, the bytes are this block's payload */
};

/* Appends and commits the change, for a file with nothing uncommitted. After a failure the file,
 * its appender and its view are as they were. */
bwz_status bwz_write_through(struct dirty *dirty, const struct edit_through *edit);

#endif
