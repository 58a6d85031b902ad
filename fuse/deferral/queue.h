/* The plain files that wait to be compressed, the first due first, and the space that they take.
 *
 * The queue has a limit. A file that finds it full is only counted, as *left over*, and a later
 * walk through the store finds it again. So does one whose conversion has failed. */
#ifndef BWZFS_DEFERRAL_QUEUE_H
#define BWZFS_DEFERRAL_QUEUE_H

#include "inode/inode.h"

/* Of all that waits: the files that are queued, left over, being written or being converted. */
uint64_t waiting_bytes(void);

/* For a file that is being written. */
void count_more(struct inode *inode, uint64_t bytes);
void count_anew(struct inode *inode, uint64_t bytes);

/* Whether converting it for its writer has failed, since it was last queued. */
bool is_stuck(const struct inode *inode);
void note_stuck(struct inode *inode);

/* Puts a closed file in, or moves it to the end. */
void queue_file(struct inode *inode, uint64_t bytes, double due);

/* For one that a walk has found: it keeps its place if it has one, and comes first if it is due. */
void queue_found_file(struct inode *inode, uint64_t bytes, double due);

/* For one that is deleted, or no longer plain. */
void unqueue_file(struct inode *inode);

/* The first, if it is due by that time, with a reference; or NULL. */
struct inode *take_due_file(double time);
bool has_due_file(double time);

enum outcome {
    OUTCOME_DONE,
    OUTCOME_DISTURBED, /* it still counts, until its writer closes it */
    OUTCOME_FAILED,    /* it is left over */
};
void give_back_file(struct inode *inode, enum outcome outcome);

bool is_queue_half_empty(void);

/* Whether a file has found the queue full since the last walk began. */
bool has_overflowed(void);
bool has_left_overs(void);

/* A walk counts the files that are left over anew. */
void note_walk_start(void);
void note_walk_end(void);

#endif
