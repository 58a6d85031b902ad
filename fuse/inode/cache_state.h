/* An inode's part for caches/: what the kernel may have cached of it, and its inotify watch. */
#ifndef BWZFS_INODE_CACHE_STATE_H
#define BWZFS_INODE_CACHE_STATE_H

#include <stdatomic.h>
#include <stdint.h>

/* A moment is a value of the counter in caches/watches.h. */
struct cache_state {
    /* These two change under the one lock of caches/watches.c, which also guards its table. */
    int watch;                    /* inotify's descriptor, or 0 */
    _Atomic uint64_t quiet_since; /* the moment of its start or its last event; 0 without a watch */

    /* Under no lock. */
    _Atomic unsigned news;            /* what caches/invalidation.c has still to tell the kernel */
    _Atomic uint64_t change_time;     /* when it was last looked at, in nanoseconds */
    _Atomic uint64_t lost_child;      /* the moment at which a subdirectory was last removed */
    atomic_bool has_expiring_listing; /* dropping it is in the workqueue */
    _Atomic unsigned reads_under_way;
    atomic_bool has_pages;
    atomic_bool has_pages_of_zeros; /* which a mapping may have filled, unknown to us */
};

#endif
