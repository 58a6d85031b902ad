/* An inode's part for content/attributes.h: where what the mount shows differs from the backing
 * file's own attributes, and what those were when we last looked. */
#ifndef BWZFS_INODE_KNOWN_ATTRIBUTES_H
#define BWZFS_INODE_KNOWN_ATTRIBUTES_H

#include <bwz/file.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/types.h>
#include <time.h>

/* Tells whether a backing file is still the one that was seen. */
struct fingerprint {
    off_t size;
    struct timespec modified, changed;
};

enum size_source {
    SIZE_UNKNOWN,
    SIZE_OF_PLAIN, /* such a file can change through a mapping, with no event */
    SIZE_OF_COMPRESSED,
};

struct known_attributes {
    /* Held for the fields of this group, and across every change to the backing file's attributes.
     * It is never held while content is decoded, compressed or synced. */
    pthread_mutex_t lock;
    unsigned handles; /* the kernel's open files */
    unsigned writers; /* those that are open for writing */
    unsigned mappers; /* those open for reading and writing, which can back a shared mapping */

    enum size_source size_source;
    uint64_t size; /* of the content */
    struct fingerprint seen;
    bool is_unsure; /* it was seen so soon after a change that the next may get the same time */

    bool is_owned;            /* we are changing the backing file, so `seen` means nothing */
    BWZ_File *owned;          /* meanwhile, the store file that knows the size, if there is one */
    struct timespec modified; /* meanwhile, what the backing file's time is kept at */
    bool has_privileges;      /* it may have set-id bits or capabilities, which writing strips */

    struct timespec hidden_change; /* a change time that is our doing, and not the user's */
    struct timespec shown_change;  /* what the mount shows in its place */
    bool has_marked_change;        /* the backing file's mark says so too; see store/marks.h */

    struct fingerprint told; /* what the kernel has last heard */
    bool has_stale_pages;    /* the kernel has pages of an earlier content */

    /* Under no lock. */
    _Atomic pid_t opener;         /* who has just opened it, and may ask whether it has holes */
    atomic_bool has_shown_rights; /* the kernel has seen a mode other than 0, or a user's file */
};

#endif
