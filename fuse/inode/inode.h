/* All that the daemon keeps of an inode beside its node: what it knows of the attributes, and for a
 * regular file its open content. Both belong to the inode, not to a handle. */
#ifndef BWZFS_INODE_INODE_H
#define BWZFS_INODE_INODE_H

#include <bwz/file.h>
#include <pthread.h>
#include <stdatomic.h>

#include "nodes/lock_order.h"
#include "nodes/nodes.h"

/* Tells whether a backing file is still the one that was seen. */
struct fingerprint {
    off_t size;
    struct timespec modified, changed;
};

/* The space of a backing file that is open for writing. Under the library's lock on that file. */
struct backing_space {
    uint64_t size;
    uint64_t reserved; /* no write below this can fail for lack of space */
    /* Since space was last given back: */
    bool is_reserving;
    bool has_failed; /* to reserve, which may have taken a part all the same */
};

struct watch {
    int number;                   /* inotify's, or 0; under the watches' lock */
    _Atomic uint64_t quiet_since; /* the moment of its start or its last event; 0 without a watch */
    _Atomic unsigned news;        /* what invalidation.c has still to do */
    _Atomic uint64_t change_time; /* when it was last looked at, in nanoseconds */
    _Atomic uint64_t lost_child;  /* the moment at which a subdirectory was last removed */
};

struct inode {
    struct node node;
    struct watch watch;
    atomic_bool awaits_checkpoint, has_expiring_listing; /* work is on its way */

    /* Shared to use what follows; exclusive to change it. A waiter for the second goes first, so a
     * thread never takes it twice. */
    pthread_rwlock_t content_lock;
    BWZ_File *file;     /* a store file */
    BWZ_Reader *reader; /* an expanded one; with neither, the file is plain */
    bool is_writable;
    bool is_broken;     /* a conversion has failed and left it in no known state */
    bool is_disowned;   /* it is being closed, and the backing file is to be left alone */
    bool is_converting; /* from plain, in place */
    bool has_lost_data; /* so the kernel may take it for longer than it is */
    struct backing_space space;

    /* Held across every change to the backing file's attributes, and for reading them. It is never
     * held while content is decoded, compressed or synced. */
    pthread_mutex_t attribute_lock;
    int fd; /* of the open content, or -1. To change it takes both locks. */
    unsigned handles, writers, mappers; /* all; those that write; those that also read */
    bool is_owned;       /* we are changing the backing file, so its fingerprint means nothing */
    BWZ_File *owned;     /* meanwhile, if it has the size */
    bool has_privileges; /* may have set-id bits or capabilities, which writing strips */
    bool knows_size;
    bool is_plain;  /* as its size was found. It can change through a mapping, with no event. */
    bool is_unsure; /* it was seen so soon after a change that the next may get the same time */
    bool has_stale_pages; /* in the kernel */
    uint64_t size;        /* of the content */
    struct fingerprint seen;
    struct timespec modified;      /* while it is owned: what the backing file's time is kept at */
    struct timespec hidden_change; /* a change time that is our doing */
    struct timespec shown_change;  /* the one before that */
    struct fingerprint told;       /* what the kernel has last heard */

    atomic_bool is_outdated;   /* the open content is not that of the backing file any more */
    atomic_bool was_flushed;   /* so further writes come from a mapping, and no flush will follow */
    _Atomic pid_t opener;      /* who has just opened it, and may ask whether it has holes */
    _Atomic off_t place_after; /* a hint: the next offset in its directory's listing, or 0 */
    atomic_bool has_shown_rights; /* the kernel has been given a mode other than 0, or an owner
                                     other than root */
    atomic_bool has_anticipated;
    atomic_bool was_read; /* or read ahead, since the content was last closed */
    atomic_bool has_pages, has_pages_of_zeros; /* the kernel may have */
    _Atomic uint64_t last_logged;

    /* In a solid store. A directory may have a catalog; a file that is or was packed refers to its
     * directory's. They are set once, and `is_packed` changes under the catalog's lock. */
    struct catalog *_Atomic catalog;
    struct packed_file *_Atomic packed;
    atomic_bool is_packed, pins_pack;
    atomic_bool has_no_packs; /* a directory has been looked through */

    /* Under the lock of the list of open contents. */
    struct open_list *list;
    TAILQ_ENTRY(inode) link;
};

static inline struct inode *inode_of(struct node *node)
{
    return (struct inode *)node;
}

/* For node_settings. */
void inode_prepare(struct node *node);

static inline void lock_content_shared(struct inode *inode)
{
    note_locking(RANK_CONTENT);
    pthread_rwlock_rdlock(&inode->content_lock);
}

static inline void lock_content(struct inode *inode)
{
    note_locking(RANK_CONTENT);
    pthread_rwlock_wrlock(&inode->content_lock);
}

static inline void unlock_content(struct inode *inode)
{
    pthread_rwlock_unlock(&inode->content_lock);
    note_unlocked(RANK_CONTENT);
}

static inline void lock_attributes(struct inode *inode)
{
    lock_mutex(&inode->attribute_lock, RANK_ATTRIBUTES);
}

static inline void unlock_attributes(struct inode *inode)
{
    unlock_mutex(&inode->attribute_lock, RANK_ATTRIBUTES);
}

/* Whether a second change could still get this time: a filesystem counts seconds, or ticks. */
bool is_recent(struct timespec changed);

static inline bool is_same_time(struct timespec a, struct timespec b)
{
    return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

#endif
