/* An inode's part for deferral/: a plain file that waits to be compressed. */
#ifndef BWZFS_INODE_WAITING_H
#define BWZFS_INODE_WAITING_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

/* All under the one lock of deferral/queue.c. */
struct waiting {
    uint64_t bytes; /* what it counts for, of all that waits */
    bool is_queued; /* the queue then has a reference */
    bool is_taken;  /* a thread is converting it */
    bool
        is_stuck; /* it could not be converted for its writer, and stays plain until it is closed */
    double due;   /* by monotonic_seconds */
    TAILQ_ENTRY(inode) link;
};

#endif
