/* A directory's shelf: its packs, and the files in them by name.
 *
 * On a writable mount only we change packs, so a directory is looked through once. On a read-only
 * one it is looked through again when it has changed. A shelf forgets nothing while it lives: a
 * pack that has gone may still be read through an open file, and a name keeps its place in the
 * listing when its file is taken out. */
#ifndef BWZFS_SHELF_H
#define BWZFS_SHELF_H

#include "inodes/inode.h"
#include "inodes/open_packs.h"

struct shelved_pack {
    struct pack pack;
    struct shelf *shelf;
    off_t first_place;  /* in the listing */
    ino_t first_number; /* of its files' inodes */
    bool is_gone, was_seen;
    struct pack_opening opening;
};

struct shelf {
    _Atomic size_t references;
    /* Shared to use what follows, and across any other change to the directory, whose time a thaw
     * puts back; exclusive to change it. Nothing that waits for the kernel is done under it. */
    pthread_rwlock_t lock;
    struct shelved_pack **packs;
    size_t count;
    void *by_name; /* a tsearch tree of packed_file: the one that is present, or else any */
    off_t next_place;
    struct listed_name **listing; /* see shelf_listing.h */
    size_t listing_count;
    atomic_bool is_unsure; /* the last look failed, or may have missed a change */
};

static inline struct shelved_pack *shelved_pack_of(const struct packed_file *file)
{
    return (struct shelved_pack *)file->pack;
}

/* All of these accept NULL. */

static inline void share_shelf(struct shelf *shelf)
{
    note_locking(RANK_SHELF);
    if (shelf)
        pthread_rwlock_rdlock(&shelf->lock);
}

static inline void seize_shelf(struct shelf *shelf)
{
    note_locking(RANK_SHELF);
    if (shelf)
        pthread_rwlock_wrlock(&shelf->lock);
}

static inline void unlock_shelf(struct shelf *shelf)
{
    if (shelf)
        pthread_rwlock_unlock(&shelf->lock);
    note_unlocked(RANK_SHELF);
}

void share_shelves(struct shelf *a, struct shelf *b);
void unlock_shelves(struct shelf *a, struct shelf *b);
void release_shelf(struct shelf *shelf);

/* Empty, with one reference. NULL if memory is short. */
struct shelf *create_shelf(void);

/* The rest need the lock. */

/* The file of that name that is present, or else one that was, or NULL. */
struct packed_file *shelved_file(const struct shelf *shelf, const char *name);

/* These two accept NULL. A pack that cannot be read is not hidden: it shows as the file that it is,
 * in place of those that it had. */
struct packed_file *present_file(const struct shelf *shelf, const char *name);
bool shelf_hides(const struct shelf *shelf, const char *name);

/* With the lock held exclusively. These return false if memory is short. The first takes over the
 * pack, from malloc, if it succeeds; the second is for when files have become present. */
bool shelve_pack(struct shelf *shelf, struct shelved_pack *pack, ino_t directory);
bool index_shelf(struct shelf *shelf);

void drop_shelf_listing(struct shelf *shelf);

#endif
