/* The updatable file, as the calls that change it see it. */
#ifndef BWZ_FILE_FILE_H
#define BWZ_FILE_FILE_H

#include <bwz/file.h>

#include "file/dirty.h"
#include "file/sync_watch.h"

/* `lock` guards all but the atomics. Reads share it, even while they decode. It is taken before the
 * cache's lock, and a thread never holds two files' locks. */
struct BWZ_File_s {
    pthread_rwlock_t lock;
    struct sync_watch watch;
    struct view view;
    struct appender appender;
    struct dirty dirty;
    struct dirty_owner owner;
    _Atomic uint64_t size, unwritten;
    /* The view does not match the backing file. Nothing is uncommitted then. */
    bool is_stale;
    uint64_t compact_from; /* after a failure, the backing size at which to try again */
    uint64_t size_at_checkpoint;
    /* It has been empty since the last sync, tidy or checkpoint: no promise covers its content. */
    bool is_new;
    bool secures_space;
    bool has_written_through; /* since it was empty */
    BWZ_Space space;          /* with no `reserve`, every change is written through */
};

enum { CHUNK_OVERHEAD = 512 };

static inline size_t charge_for(size_t bytes, size_t chunks)
{
    /* The content, and as much again for its payload. */
    return 2 * bytes + chunks * CHUNK_OVERHEAD;
}

/* Takes the lock exclusively, even if it fails. */
bwz_status bwz_file_lock_to_change(BWZ_File *file);

/* Every exclusive section ends here. `reserved` is what it took from the cache. Gives `status`. */
bwz_status bwz_file_unlock(BWZ_File *file, size_t reserved, bwz_status status);

/* The rest need that lock. */
bwz_status bwz_file_load(BWZ_File *file);
bwz_status bwz_file_commit(BWZ_File *file);
void bwz_file_release_space(BWZ_File *file);

/* Compacts, if there is too much waste for a file in use. */
void bwz_file_bound_waste(BWZ_File *file);

#endif
