/* Writing one file of a store anew, packed or unpacked, into the work directory. */
#ifndef BWZFS_REWRITE_H
#define BWZFS_REWRITE_H

#include "common/progress.h"
#include "options/options.h"
#include "store/inventory.h"

/* What all files share. Threads only read it. */
struct rewriting {
    const struct options *options;
    BWZ_FileOptions file_options;
    struct inventory inventory;
    int work;
    const _Atomic int *stops;
};

struct rewrite {
    struct group group;
    size_t slot;
    struct progress *progress; /* may be NULL */
    uint64_t passed;           /* what that shows so far */
    /* The results. The descriptors are -1 if they are not open. */
    int old, new;
    struct stat status; /* of the old file */
    uint64_t new_size;
    bool drops_update; /* one that was never completed */
};

/* These return NULL, or why they failed. */

/* `new` stays -1 for a file that needs no change. Otherwise it is whole, but not yet synced. */
const char *rewrite_file(const struct rewriting *rewriting, struct rewrite *rewrite);

/* After the sync, and just before the new file takes the old one's place: closes it. */
const char *finish_rewrite(struct rewrite *rewrite);

void close_rewrite(struct rewrite *rewrite);

#endif
