/* An inode's part for packs/. Its lock is the catalog's, which a directory shares with the files
 * that lie in its packs. */
#ifndef BWZFS_INODE_PACKING_H
#define BWZFS_INODE_PACKING_H

#include <stdatomic.h>

struct packing {
    /* These are set once, and stay when the file leaves its pack. */
    struct catalog *_Atomic catalog; /* a directory's own, or that of a file's directory */
    struct packed_file *_Atomic file;

    /* Under no lock. */
    _Atomic unsigned pins;    /* by which a file keeps its pack open: if it is deleted, or may be */
    atomic_bool has_no_packs; /* a directory has been looked through, and needs no catalog */
    _Atomic double looked_at; /* when that was, or when its packs were last looked at */
};

#endif
