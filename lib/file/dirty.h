/* A file's unwritten data. Writes gather in a few open chunks, each a contiguous range within one
 * block's span. A chunk that is full, or in the way, is sealed: it joins a queue in which it is
 * compressed, and from which it is appended to the backing file in order. Nothing is ever read in
 * order to be written, so a small write costs its own size. */
#ifndef BWZ_FILE_DIRTY_H
#define BWZ_FILE_DIRTY_H

#include "block/job.h"
#include "file/appender.h"
#include "file/view.h"

/* So that a few writers in different parts of one file each still fill whole blocks. */
enum { OPEN_CHUNKS = 8 };

struct dirty {
    struct appender *appender;
    struct view *view; /* shows what has been appended; NULL if nobody will read it */
    struct block_method method;
    size_t block_size;
    size_t queue_limit;
    struct job_queue queue;
    struct job *open[OPEN_CHUNKS]; /* the oldest first; they do not overlap */
    size_t open_count;
    struct job_queue
        guess; /* a copy of the one open chunk, compressed in case no more is written */
};

/* The appender, the view, the method and the block size are the caller's to set. */
void bwz_dirty_init(struct dirty *dirty, const BWZ_Cache *cache);

/* How many of `size` bytes at `offset` lie in one block's span. */
static inline size_t dirty_piece(const struct dirty *dirty, uint64_t offset, uint64_t size)
{
    return (size_t)MIN(size, dirty->block_size - offset % dirty->block_size);
}

/* Takes one such piece whole, or fails and takes none of it. */
bwz_status bwz_dirty_write(struct dirty *dirty, struct span piece, uint64_t offset);

/* If one small chunk is all there is, has a thread compress it. A further write undoes that. */
void bwz_dirty_anticipate(struct dirty *dirty);

/* Lays the unwritten data over a range that was read from the view. */
void bwz_dirty_overlay(const struct dirty *dirty, uint8_t *to, size_t size, uint64_t offset);

/* Appends a block that is encoded already, ahead of all that waits. */
bwz_status bwz_dirty_append(struct dirty *dirty, uint64_t offset, const struct block_info *block,
                            struct span payload);

/* Appends the sealed chunks, and leaves the open ones. */
bwz_status bwz_dirty_append_sealed(struct dirty *dirty);

/* Appends everything. */
bwz_status bwz_dirty_drain(struct dirty *dirty);

void bwz_dirty_discard(struct dirty *dirty);

/* The bytes of content held, and the number of chunks that hold them. */
size_t bwz_dirty_size(const struct dirty *dirty, size_t *chunk_count);

#endif
