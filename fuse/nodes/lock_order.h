/* The daemon's locks, in the one order in which a thread may take them. It holds at most one of
 * each rank, and builds with assertions check both.
 *
 * The library's own locks come between CONTENT and ATTRIBUTES: it is called with the first held,
 * and its I/O takes the second. The kernel's locks come before all: it holds them while it waits
 * for our replies. So whatever waits for the kernel, as most notifications do, must hold none of
 * ours. */
#ifndef BWZFS_NODES_LOCK_ORDER_H
#define BWZFS_NODES_LOCK_ORDER_H

#include <assert.h>
#include <pthread.h>

enum lock_rank {
    RANK_CATALOG,    /* a directory's packs; a rename takes two, by their addresses */
    RANK_CONTENT,    /* an inode's open content */
    RANK_ATTRIBUTES, /* an inode's attributes */
    RANK_LISTS,      /* any one list: of open contents, of listings, of watches, of queued work */
    RANK_NODES,      /* the node table */
};

/* A bit for each rank. The second has those that are only shared. */
extern _Thread_local unsigned held_locks, shared_locks;

static inline void note_locking(enum lock_rank rank)
{
    assert(held_locks >> rank == 0);
    held_locks |= 1U << rank;
}

static inline void note_sharing(enum lock_rank rank)
{
    note_locking(rank);
    shared_locks |= 1U << rank;
}

static inline void note_unlocked(enum lock_rank rank)
{
    assert(held_locks >> rank & 1);
    held_locks &= ~(1U << rank);
    shared_locks &= ~(1U << rank);
}

static inline void lock_mutex(pthread_mutex_t *mutex, enum lock_rank rank)
{
    note_locking(rank);
    pthread_mutex_lock(mutex);
}

static inline void unlock_mutex(pthread_mutex_t *mutex, enum lock_rank rank)
{
    pthread_mutex_unlock(mutex);
    note_unlocked(rank);
}

#define ASSERT_HELD(rank) assert(held_locks >> (rank)&1)
#define ASSERT_SOLE_HOLDER(rank) assert((held_locks & ~shared_locks) >> (rank)&1)
#define ASSERT_NO_LOCK() assert(held_locks == 0)

#endif
