/* An inode's part for content/content.h: the open backing file of a regular file. It belongs to the
 * inode, and all handles share it. */
#ifndef BWZFS_INODE_OPEN_CONTENT_H
#define BWZFS_INODE_OPEN_CONTENT_H

#include <bwz/file.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/queue.h>
#include <sys/types.h>

/* clang-format off */
/*
 *   PACKED --taken out of its pack--> CLOSED --opened--+--> EXPANDED
 *                                                      |
 *                                                      +--> STORED <-----------------+
 *                                                      |      ^                      | done
 *                                                      |      v emptied              |
 *                                                      +--> PLAIN <--given up--> CONVERTING
 *                                                                                    | failed
 *   Every open state closes to CLOSED; STORED by way of                              v
 *   DISOWNED if it must not write.                          STORED <--emptied--   BROKEN
 */
/* clang-format on */
enum content_state {
    CONTENT_CLOSED,
    CONTENT_PACKED,     /* it has no backing file; see packs/packed_files.h */
    CONTENT_PLAIN,      /* the backing file's bytes are the content */
    CONTENT_CONVERTING, /* from plain to stored, in place; `file` reads a compressed copy */
    CONTENT_STORED,     /* `file` reads and writes it */
    CONTENT_EXPANDED,   /* `reader` reads it */
    CONTENT_DISOWNED,   /* `file` is being closed, and must leave the backing file alone */
    CONTENT_BROKEN,     /* a conversion has left it in no known state, so all use gives EIO */
};

enum interruption {
    NOT_INTERRUPTED,
    INTERRUPTED_TO_WRITE, /* it gives up, unless only its last step is left */
    INTERRUPTED_TO_EMPTY, /* it gives up in any case */
};

/* The disk space of a store file that is open for writing. Under the library's lock on `file`. */
struct backing_space {
    uint64_t size;
    uint64_t reserved; /* no write below this can fail for lack of space */
    bool is_reserving; /* some has been reserved since space was last given back */
    bool has_failed;   /* reserving has failed since then, and may have taken a part all the same */
};

struct open_content {
    /* Shared to use the fields of this group; exclusive to change them. A waiter for the second
     * goes first, so a thread never takes it twice. */
    pthread_rwlock_t lock;
    _Atomic enum content_state state; /* to and from PACKED it changes under the catalog's lock */
    int fd; /* or -1. Changing it takes the attributes' lock too, so either suffices for using it.
             */
    BWZ_File *file;
    BWZ_Reader *reader;
    bool is_writable;
    bool hides_writes;  /* no user is behind them, so they must not show in the change time */
    bool has_lost_data; /* so the kernel may take it for longer than it is */
    struct backing_space space;

    /* Under the lock of content/open_list.c. */
    struct open_list *list;
    TAILQ_ENTRY(inode) link;

    /* Under no lock. */
    atomic_bool is_outdated; /* someone else has changed the backing file since it was opened */
    _Atomic unsigned change_count; /* goes up with each change, while the lock is held either way */
    _Atomic enum interruption interruption; /* of the conversion that is under way */
    atomic_bool was_flushed;       /* so further writes come from a mapping, with no flush after */
    atomic_bool awaits_checkpoint; /* one is in the workqueue */
    atomic_bool has_anticipated;   /* BWZ_File_anticipate has had its one try */
    atomic_bool was_read;          /* or prefetched, since it was last closed */
    _Atomic off_t place_after;     /* for prefetching: the next offset in its directory, or 0 */
    _Atomic uint64_t last_logged;  /* where a read last failed, so that retries are not logged */
};

#endif
