/* A directory's catalog: its packs, and the files in them by name.
 *
 * On a writable mount only we change packs, so a directory is looked through once. On a read-only
 * one it is looked through again when it or a pack has changed. A catalog forgets nothing while it
 * lives: a pack that has gone may still be read through an open file, and a name keeps its place in
 * the listing when its file is taken out. */
#ifndef BWZFS_PACKS_CATALOG_H
#define BWZFS_PACKS_CATALOG_H

#include "common/tree.h"
#include "inode/inode.h"
#include "packs/open_packs.h"

struct listed_pack {
    struct pack pack;
    struct catalog *catalog;
    off_t first_place;  /* in the listing */
    ino_t first_number; /* of its files' inodes */
    bool is_gone, was_seen;
    struct pack_opening opening;
};

struct catalog {
    _Atomic size_t references;
    /* Shared to use what follows, and across any other change to the directory, whose time an
     * extraction puts back; exclusive to change it. Nothing that waits for the kernel is done under
     * it. */
    pthread_rwlock_t lock;
    struct listed_pack **packs;
    size_t count;
    void *by_name; /* a tsearch tree of packed_file: the one that is present, or else any */
    struct name_list entries;    /* those that are named like packs, readable or not */
    uint64_t entries_digest;     /* of their sizes and change times */
    atomic_bool has_stale_files; /* see store/stale_files.h */
    off_t next_place;
    struct listed_name **listing; /* see listing.h */
    size_t listing_count;
    atomic_bool is_unsure; /* the last look failed, or may have missed a change */
    _Atomic unsigned
        doubts; /* counts events, so that a look cannot undo one that comes meanwhile */
};

static inline struct listed_pack *listed_pack_of(const struct packed_file *file)
{
    return (struct listed_pack *)file->pack;
}

/* All of these accept NULL. */

static inline void lock_catalog_shared(struct catalog *catalog)
{
    note_sharing(RANK_CATALOG);
    if (catalog)
        pthread_rwlock_rdlock(&catalog->lock);
}

static inline void lock_catalog(struct catalog *catalog)
{
    note_locking(RANK_CATALOG);
    if (catalog)
        pthread_rwlock_wrlock(&catalog->lock);
}

static inline void unlock_catalog(struct catalog *catalog)
{
    if (catalog)
        pthread_rwlock_unlock(&catalog->lock);
    note_unlocked(RANK_CATALOG);
}

void lock_catalogs_shared(struct catalog *a, struct catalog *b);
void unlock_catalogs(struct catalog *a, struct catalog *b);
void release_catalog(struct catalog *catalog);

/* Empty, with one reference. NULL if memory is short. */
struct catalog *create_catalog(void);

/* The rest need the lock. */

/* The file of that name that is present, or else one that was, or NULL. */
struct packed_file *catalog_file(const struct catalog *catalog, const char *name);

/* These two accept NULL. A pack that cannot be read is not hidden: it shows as the file that it is,
 * in place of those that it had. */
struct packed_file *present_file(const struct catalog *catalog, const char *name);
bool catalog_hides(const struct catalog *catalog, const char *name);

/* With the lock held exclusively. These return false if memory is short. The first takes over the
 * pack, from malloc, if it succeeds; the second is for when files have become present. */
bool add_to_catalog(struct catalog *catalog, struct listed_pack *pack, ino_t directory);
bool index_catalog(struct catalog *catalog);

void drop_catalog_listing(struct catalog *catalog);

#endif
